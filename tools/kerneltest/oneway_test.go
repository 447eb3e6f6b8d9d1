//go:build linux

package kerneltest

import (
	"fmt"
	"io"
	"testing"
)

func TestOneWayQoSOverPVCSockets(t *testing.T) {
	a, b := plugPair(t)
	answer := start(t, "atmlab", "answer", fmt.Sprint("pvc:", pvc(a, 5)))
	answer.WaitFor("waiting for a call")
	call := start(t, "atmlab", "call", fmt.Sprint("pvc:", pvc(b, 5)), callsLinux.String(), "--qos", "ubr:sdu=40,rx:none")
	must(io.WriteString(call.Stdin, "hello\n"))(t)
	call.Stdin.Close()
	if call.Wait() != 0 || answer.Wait() != 0 || answer.Stdout.String() != "hello\n" {
		t.Error("the call did not end well")
	}
}
