package main

import (
	"strings"
	"testing"
)

func TestVerboseLinkPrintsPDUs(t *testing.T) {
	t.Parallel()
	cmd := atmlabCommand(t, "link", echoDevice(t), "-v")
	cmd.Stdin = strings.NewReader("hello\n")
	caller := startProcess(t, cmd).exits(0)
	caller.stderr.await(`^ +1 +0\.000000 +1  0/5 +8  BGN N\(SQ\)=1 N\(MR\)=128$`)
	caller.stderr.await(` 0  0/5 +12  SD N\(S\)=0  "hello"$`)
	if got := caller.stdout.String(); got != "hello\n" {
		t.Errorf("stdout has %q", got)
	}
}
