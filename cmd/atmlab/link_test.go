package main

import (
	"crypto/sha256"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

func linkFrom(t *testing.T, stdin io.Reader, args ...string) *process {
	cmd := atmlabCommand(t, append([]string{"link"}, args...)...)
	cmd.Stdin = stdin
	return startProcess(t, cmd)
}

// typedLink starts a link whose stdin stays open.
func typedLink(t *testing.T, args ...string) (*process, io.WriteCloser) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { r.Close(); w.Close() })
	return linkFrom(t, r, args...), w
}

func listeningLink(t *testing.T, args ...string) *process {
	p := linkFrom(t, nil, append(args, "--listen")...)
	p.stderr.await("waiting for the peer")
	return p
}

func TestLinkMoves100MBIntact(t *testing.T) {
	size := int64(100e6)
	if testing.Short() {
		size = 2e6
	}
	for _, kind := range []string{"udp", "sscop-udp"} {
		a, b := cable(t, kind)
		sent, received := sha256.New(), sha256.New()
		cmd := atmlabCommand(t, "link", b, "--listen", "--framing", "raw")
		cmd.Stdout = received
		listener := startProcess(t, cmd)
		listener.stderr.await("waiting for the peer")
		linkFrom(t, io.TeeReader(io.LimitReader(rand.NewChaCha8([32]byte{}), size), sent), a, "--framing", "raw").exits(0)
		if listener.exits(0); !slices.Equal(sent.Sum(nil), received.Sum(nil)) {
			t.Errorf("%s: the data changed", kind)
		}
	}
}

func TestLinkEchoes(t *testing.T) {
	for _, sscf := range []string{"uni", "none", "nni"} {
		t.Run(sscf, func(t *testing.T) {
			t.Parallel()
			a, b := cable(t, "udp")
			const text = "first line\nsecond line\n"
			listener := listeningLink(t, b, "--sscf", sscf, "--echo", "--timer-no-response", "30s")
			caller, stdin := typedLink(t, a, "--sscf", sscf, "--timer-no-response", "30s")
			fmt.Fprint(stdin, text)
			caller.stdout.await("second line")
			stdin.Close()
			if there, back := listener.exits(0).stdout.String(), caller.exits(0).stdout.String(); there != text || back != text {
				t.Errorf("got %q and %q", there, back)
			}
		})
	}
}

func TestLinkWithNoPeerCountsItsInput(t *testing.T) {
	a, _ := cable(t, "udp")
	linkFrom(t, strings.NewReader("a\nb\nc\n"), a, "--timer-cc", "100ms").exits(1).
		stderr.await(`no answer from the peer.*\n.*3 messages not acknowledged`)
}

func TestLinkReportsAKilledPeer(t *testing.T) {
	a, b := cable(t, "udp")
	listener := listeningLink(t, b)
	caller, stdin := typedLink(t, a, "--timer-poll", "20ms", "--timer-no-response", "3s")
	fmt.Fprintln(stdin, "one")
	listener.stdout.await("one")
	listener.kill()
	fmt.Fprintln(stdin, "two\nthree")
	// The first was acknowledged only if a POLL came before the kill.
	caller.exits(1).stderr.await(`stopped answering polls.*\n.*[23] messages not acknowledged`)
}

func TestLinkRefusesALongMessageAndSendsTheRest(t *testing.T) {
	a, b := cable(t, "sscop-udp")
	listener := listeningLink(t, b)
	longest := strings.Repeat("x", 4096) + "\n"
	caller := linkFrom(t, strings.NewReader(longest+"y"+longest+"last\n"), a).exits(1)
	caller.stderr.await("line 2 refused: a message of 4097 bytes is too long: the limit is 4096")
	caller.stderr.await("1 message not acknowledged")
	listener.exits(1).stderr.await("the peer aborted")
	if got := listener.stdout.String(); got != longest+"last\n" {
		t.Errorf("got %d bytes", len(got))
	}
}

func TestCtrlCReleasesTheLink(t *testing.T) {
	a, b := cable(t, "udp")
	listener := listeningLink(t, b)
	caller, _ := typedLink(t, a)
	caller.stderr.await("link established")
	caller.interrupt().exits(0)
	listener.exits(0).stderr.await("the peer released")
}

func TestListenerServesACallerThatRestarts(t *testing.T) {
	a, b := cable(t, "udp")
	listener := listeningLink(t, b, "--timer-no-response", "1m")
	first, stdin := typedLink(t, a)
	fmt.Fprintln(stdin, "before")
	listener.stdout.await("before")
	first.kill()
	linkFrom(t, strings.NewReader("after\n"), a).exits(0)
	if got := listener.exits(1).stdout.String(); got != "before\nafter\n" {
		t.Errorf("got %q", got)
	}
	listener.stderr.await("messages may be lost: the peer began a new connection")
	listener.stderr.await("in mid-stream")
}

func TestLinkReconnects(t *testing.T) {
	a, b := cable(t, "udp")
	caller := linkFrom(t, strings.NewReader("patience\n"), a, "--reconnect", "--timer-cc", "200ms")
	caller.stderr.await("trying again")
	listeningLink(t, b).stdout.await("patience")
	caller.exits(0)
}

func TestInterruptedReconnectReportsTheFailure(t *testing.T) {
	a, _ := cable(t, "udp")
	caller := linkFrom(t, nil, a, "--reconnect", "--timer-cc", "200ms")
	caller.stderr.await("trying again.*\n.*trying again")
	caller.interrupt().exits(1).stderr.await("^atmlab: cannot establish the link")
}

func TestLinkCountsWhatItsOutputDidNotTake(t *testing.T) {
	for _, blocked := range []bool{false, true} {
		a, b := cable(t, "udp")
		r, w, err := os.Pipe()
		if err != nil {
			t.Fatal(err)
		}
		defer r.Close()
		cmd := atmlabCommand(t, "link", b, "--listen")
		cmd.Stdout = w
		listener := startProcess(t, cmd)
		w.Close()
		listener.stderr.await("waiting for the peer")
		linkFrom(t, strings.NewReader(strings.Repeat(strings.Repeat("x", 4000)+"\n", 100)), a).exits(0)
		if blocked {
			listener.interrupt()
		} else {
			r.Close()
		}
		listener.exits(1).stderr.await(`[1-9]\d messages received but not written`)
	}
}

func TestNNILinkAnswersLinkTests(t *testing.T) {
	a, b := cable(t, "udp")
	listener := listeningLink(t, b, "--sscf", "nni", "--emergency", "--framing", "hex", "--point-code", "1", "--timer-no-response", "30s")
	caller, stdin := typedLink(t, a, "--sscf", "nni", "--framing", "hex", "--timer-no-response", "30s")
	fmt.Fprintln(stdin, "81 01800000 11 20 abcd\n83 01800000 ff")
	caller.stdout.await("^81024000002120abcd$")
	stdin.Close()
	caller.exits(0)
	if got := listener.exits(0).stdout.String(); got != "8301800000ff\n" {
		t.Errorf("the listener printed %q", got)
	}
}

func TestFileFromTheListenerToTheCaller(t *testing.T) {
	t.Parallel()
	for listen, dial := range map[string]string{"link --listen": "link", "answer": "call +1"} {
		a, b := cable(t, "udp")
		command := func(words, bearer string, flags ...string) *exec.Cmd {
			return atmlabCommand(t, slices.Concat(slices.Insert(strings.Fields(words), 1, bearer), flags, []string{"--framing", "raw"})...)
		}
		sending := command(listen, a, "--release")
		sending.Stdin = strings.NewReader("the file")
		sender := startProcess(t, sending)
		sender.stderr.await("waiting for")
		if got := startProcess(t, command(dial, b, "--stay")).exits(0).stdout.String(); got != "the file" {
			t.Errorf("%s got %q", dial, got)
		}
		sender.exits(0)
	}
}

func TestListenerThatStays(t *testing.T) {
	t.Parallel()
	a, b := cable(t, "udp")
	listener := listeningLink(t, b, "--stay")
	for range 2 {
		linkFrom(t, strings.NewReader("again\n"), a).exits(0)
	}
	if got := listener.interrupt().exits(0).stdout.String(); got != "again\nagain\n" {
		t.Errorf("got %q", got)
	}
}

func TestUNIListenerNamesAnNNICaller(t *testing.T) {
	t.Parallel()
	a, b := cable(t, "udp")
	listener := listeningLink(t, b)
	linkFrom(t, nil, a, "--sscf", "nni", "--max-cc", "300")
	listener.exits(1).stderr.await("the same --sscf")
}

func TestLinkUsage(t *testing.T) {
	a, _ := cable(t, "udp")
	for args, want := range map[string]string{
		"--sscf isdn":                   "want uni, nni or none",
		"--framing words":               "want line, hex or raw",
		"--stay --release":              "cannot go with --release",
		"--window 0":                    "--window must be more than zero",
		"--timer-cc -1s":                "--timer-cc must be more than zero",
		"--max-stat 4":                  "must be odd",
		"--emergency":                   "--emergency needs --sscf nni",
		"--sscf nni --point-code 9-9-9": "point code",
		"--sscf nni --ansi --t2 30s":    "ends before proving",
	} {
		linkFrom(t, nil, append(strings.Fields(args), a)...).exits(2).stderr.await(want)
	}
}
