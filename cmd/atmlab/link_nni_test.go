package main

import (
	"fmt"
	"testing"
)

func TestTRAFollowsTheFirstLinkTestOfEachConnection(t *testing.T) {
	t.Parallel()
	a, b := cable(t, "udp")
	listeningLink(t, b, "--sscf", "nni", "--emergency", "--point-code", "1", "--tra", "--stay", "--t1", "100ms", "--timer-no-response", "30s")
	for range 2 {
		caller, stdin := typedLink(t, a, "--sscf", "nni", "--framing", "hex", "--t1", "100ms", "--timer-no-response", "30s")
		fmt.Fprintln(stdin, "81 01800050 11 10 aa\n81 01800050 11 10 bb")
		caller.stdout.await("bb$")
		stdin.Close()
		if got := caller.exits(0).stdout.String(); got != "81024000502110aa\n800240000017\n81024000502110bb\n" {
			t.Errorf("the caller got %q", got)
		}
	}
}

func TestFailedProvingNamesTheRate(t *testing.T) {
	t.Parallel()
	a, wireA := cable(t, "udp")
	b, wireB := cable(t, "udp")
	atmlab(t, "wire", wireA, wireB, "--loss", "0.1", "--seed", "1")
	listeningLink(t, b, "--sscf", "nni", "--max-nrp", "100000", "--timer-no-response", "30s", "--t1", "100ms")
	linkFrom(t, nil, a, "--sscf", "nni", "--t1", "1m", "--t2", "5s", "--max-cc", "100", "--timer-no-response", "30s").exits(1).stderr.await("proving failed.*--rate")
}
