package main

import (
	"strings"
	"testing"
)

func TestAimedFaultsInALabFile(t *testing.T) {
	t.Parallel()
	a, west := cable(t, "udp")
	b, east := cable(t, "udp")
	lab := func(aimed string) string {
		return scriptFile(t, "version = 1\n[port.west]\nbearer = '"+west+"'\nfaults.aim = "+aimed+"\nfaults_out.aim = 'drop BGAK'\n"+
			"[port.east]\nbearer = '"+east+"'\n[[connection]]\nfrom = 'west 0/5'\nto = 'east 0/5'\n")
	}
	atmlab(t, "switch", lab("['drop SD', 'lose SD']")).exits(1).stderr.await(`:4: aim: want drop, delay`)

	sw, listener := atmlab(t, "switch", lab("['drop SD N(S)=1']")), atmlab(t, "link", b, "--listen")
	listener.stderr.await("waiting for the peer")
	caller := atmlabCommand(t, "link", a, "--max-cc", "60")
	caller.Stdin = strings.NewReader("0\n1\n2\n")
	startProcess(t, caller).exits(0)
	listener.exits(0).stdout.await("^0\n1\n2$")
	sw.stderr.await(`(?s)hit BGAK N\(MR\)=128 \(port west, direction out\).*hit SD N\(S\)=1 "1" \(port west, direction in\)`)
}
