package main

import (
	"strings"
	"testing"
)

func rawWith(t *testing.T, stdin string, args ...string) *process {
	cmd := atmlabCommand(t, append([]string{"raw", "--linger", "1ms"}, args...)...)
	cmd.Stdin = strings.NewReader(stdin)
	return startProcess(t, cmd)
}

func rawReceiver(t *testing.T, args ...string) *process {
	p := rawWith(t, "", append(args, "--stay")...)
	p.stderr.await("receiving on")
	return p
}

func TestRawFramesAllLeaveASlowLine(t *testing.T) {
	t.Parallel()
	a, b := cable(t, "udp")
	text := "first\n" + strings.Repeat("x", 5000) + "\nlast\n"
	receiver := rawReceiver(t, a, "--vc", "1/100")
	rawWith(t, text, b, "--vc", "1/100", "--rate", "200cps").exits(0)
	receiver.stdout.await("^last$")
	if got := receiver.interrupt().exits(0).stdout.String(); got != text {
		t.Errorf("got %.100q", got)
	}
}

func TestRawCells(t *testing.T) {
	t.Parallel()
	a, b := cable(t, "udp")
	payload := strings.Repeat("6a", 48)
	receiver := rawReceiver(t, a, "--cells")
	// A wrong HEC goes out as it is. That of an idle cell is 52.
	sender := rawWith(t, "00000001ff"+payload+"\n00000001"+payload+"\n0102\n"+payload+"\n", b, "--cells", "--vc", "0/5").exits(1)
	sender.stderr.await("input line 3 refused")
	receiver.stdout.await("^00000001ff" + payload + "\n0000000152" + payload + "\n00000050e2" + payload + "$")
}

func TestRawReportsADamagedFrame(t *testing.T) {
	t.Parallel()
	a, b := cable(t, "udp")
	receiver := rawReceiver(t, a)
	rawWith(t, "00000052"+strings.Repeat("00", 48), b, "--cells").exits(0)
	rawWith(t, "good", b).exits(0)
	receiver.stdout.await("good")
	receiver.interrupt().exits(1).stderr.await("1 damaged")
}

func TestRawUsage(t *testing.T) {
	t.Parallel()
	a, _ := cable(t, "sscop-udp")
	atmlab(t, "raw", a, "--cells").exits(2)
	atmlab(t, "raw", a, "--max-sdu", "0").exits(2)
}
