package main

import (
	"bytes"
	"encoding/hex"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/atmstack/atmstack/internal/testenv"
	"github.com/atmstack/atmstack/q2931"
	"github.com/atmstack/atmstack/sscop"
)

// prints requires each phrase in what a command prints, or with "not " before it, its absence.
func prints(t *testing.T, r result, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if rest, absent := strings.CutPrefix(phrase, "not "); strings.Contains(r.stdout+r.stderr, rest) == absent {
			t.Errorf("want %q in:\n%s%s", phrase, r.stdout, r.stderr)
		}
	}
}

func TestVerdictsOnImperfectCaptures(t *testing.T) {
	bothCalls := []string{"Calls: 1 completed, 1 refused", "on VC 0/32", "by port 1: normal call clearing (cause 16)", "not !", "not retransmission\n", "not retransmission,", "not not captured"}
	clean := append(slices.Clip(bothCalls), "refused by port 1: user busy (cause 17)")
	for _, c := range []struct {
		file, command string
		status        int
		want          []string
	}{
		{"control-two-ports.pcap", "stats", 0, append(slices.Clip(clean), "not one port")},
		{"gns3-calls.pcap", "stats", 0, append(slices.Clip(clean), "both directions on one port", "not only port 0")},
		{"gns3-calls.pcap", "stats --keep-ports", 0, []string{"both directions", "no verdict", "not unanswered"}},
		{"gns3-calls.pcap", "stats --port 1", 0, []string{"--port picked from inferred ports"}},
		{"gns3-calls.pcap", "decode", 0, []string{"1  0/5          16  SD N(S)=1  Q.2931 CONNECT call", "inferred"}},
		{"gns3-recorded-call.pcap", "stats", 0, append(slices.Clip(bothCalls), "(cause 88)", "port 0 may hold both directions of this VC")},
		{"gns3-recorded-call.pcap", "report", 0, []string{"1 completed, 1 refused", "both directions on one port"}},
		{"one-direction.pcap", "stats", 0, []string{"Calls: 1 completed, 1 unknown", "connected and cleared", "only port 0", "not !"}},
		{"control-two-ports.pcap", "stats --port 0", 0, []string{"Calls: 1 completed, 1 unknown", "not !"}},
		{"control-two-ports.pcap", "stats --port 1", 0, []string{"Calls: 1 completed, 1 released", "(cause 17)", "not !"}},
		{"begun-and-ended-mid-frame.erf", "stats --json", 0, []string{`"frames":2,`, `"errors":0,"faults":{"no_end":1,"no_start":1}`, "not problem", "not warning"}},
		{"begun-and-ended-mid-frame.erf", "decode", 0, []string{"first cells were not captured", "ends before its last cell", "not ERROR"}},
		{"begun-and-ended-mid-frame.erf", "convert --format erf", 0, []string{"lacks some of their cells: 2"}},
		{"snap68.pcap", "decode", 0, []string{"SETUP call 1", "SETUP call 2", "cut short", "not data", "not malformed"}},
		{"snap68.pcap", "decode --json --type SETUP", 0, []string{`"fault":"truncated"`, `"q2931":{"type":"SETUP","call_ref":2`}},
		{"snap68.pcap", "stats", 0, clean},
		{"begun-mid-call.pcap", "stats", 0, []string{"1 refused, 1 released", "call 1 on port 0 (SETUP not seen)", "released by port 1: normal call clearing (cause 16)", "not !"}},
		{"any-seen-twice.pcap", "stats", 0, append(slices.Clip(clean), "18 duplicate packets")},
		{"two-links-merged.pcapng", "stats", 0, []string{"two links or copies of one share a port", "mergecap -I none", "Calls: 2 unknown", "not needless", "not !!"}},
		{"two-links-merged.pcapng", "report", 0, []string{`data-marks="none"`}},
		{"udp-snap96.pcap", "decode", 1, []string{"the snap length cut all 18 datagrams"}},
	} {
		t.Run(c.file+" "+c.command, func(t *testing.T) {
			r := run(nil, append(strings.Fields(c.command), testenv.Testdata(t, "imperfect/"+c.file))...)
			if prints(t, r, c.want...); r.status != c.status {
				t.Errorf("status %d", r.status)
			}
		})
	}
}

func TestInferredPortsAreTheTrueOnes(t *testing.T) {
	ports := func(name string) (ports []int) {
		for _, o := range decodeJSON(t, name) {
			ports = append(ports, o.Port)
		}
		return ports
	}
	mixed, converted := testenv.Testdata(t, "imperfect/gns3-calls.pcap"), filepath.Join(t.TempDir(), "out.pcap")
	atmpcap(t, "convert", mixed, "-o", converted)
	if want := ports(testenv.Testdata(t, "imperfect/control-two-ports.pcap")); !slices.Equal(ports(mixed), want) || !slices.Equal(ports(converted), want) {
		t.Errorf("ports %v, and %v when converted; want %v", ports(mixed), ports(converted), want)
	}
	if piped := run(bytes.NewBuffer(contents(t, mixed)), "-"); piped.stdout != atmpcap(t, mixed) {
		t.Errorf("from a pipe: %+v", piped)
	}
}

func TestAFilterThatKeepsNothingSaysSo(t *testing.T) {
	for _, command := range []string{"decode", "decode --cells", "stats", "report", "convert"} {
		for _, filter := range []string{"--vc 0/33", "--port 2", "--from 99", "--vc 0/32 --to 1"} {
			r := run(nil, append(strings.Fields(command+" "+filter), call(t))...)
			if want := "nothing matches " + filter + "; the capture has VC 0/5, 0/32 on port 0, 1, over 14"; r.status != 0 || !strings.Contains(r.stderr, want) {
				t.Errorf("%s %s: status %d, %q", command, filter, r.status, r.stderr)
			}
		}
		prints(t, run(nil, append(strings.Fields(command), "--vc", "0/32", call(t))...), "not nothing matches")
	}
}

func TestCallsAreListedFromBareMessages(t *testing.T) {
	var text strings.Builder
	for _, o := range decodeJSON(t, testenv.Testdata(t, "imperfect/control-two-ports.pcap"), "--type", "SD") {
		const trailer, padShift = 4, 6
		pdu, _ := hex.DecodeString(o.Payload)
		text.WriteString(o.Payload[:2*(len(pdu)-trailer-int(pdu[len(pdu)-trailer]>>padShift))] + "\n")
	}
	prints(t, run(strings.NewReader(text.String()), "stats", "-"), "Calls: 1 completed, 1 refused", "refused by the called side: user busy")
}

func TestConvertedBareMessagesGiveTheSameCalls(t *testing.T) {
	converted := filepath.Join(t.TempDir(), "out.pcap")
	run(nil, "convert", sampleFile(t, "bare-q2931.hex"), "-o", converted)
	prints(t, run(nil, "stats", converted), "Calls: 1 completed, 1 refused")
}

func TestTheEndOfAConnectionOnOnePortGetsNoVerdict(t *testing.T) {
	var text strings.Builder
	for _, p := range []sscop.PDU{
		{Type: sscop.BGN, NSQ: 1, NMR: 9}, {Type: sscop.BGAK, NMR: 9},
		{Type: sscop.SD, Data: []byte("ping")}, {Type: sscop.SD, Data: []byte("pong")},
		{Type: sscop.POLL, NPS: 1, NS: 1}, {Type: sscop.STAT, NPS: 1, NR: 1, NMR: 10}, {Type: sscop.END}, {Type: sscop.ENDAK},
	} {
		text.WriteString(hex.EncodeToString(p.Append(nil)) + "\n")
	}
	prints(t, run(strings.NewReader(text.String()), "stats", "-"), "does not show whether the last SDs", "not not acknowledged when")
}

// Each of these SDs could be from either end, so the CONNECT may answer a call from before the capture.
func TestALateCaptureOnOnePortGivesOnlyTheLikelyOutcome(t *testing.T) {
	message := func(n sscop.Seq, kind q2931.MessageType, fromCallee bool) sscop.PDU {
		data, _ := q2931.Message{Type: kind, Ref: q2931.CallRef{Value: 1, FromCallee: fromCallee}}.AppendBinary(nil)
		return sscop.PDU{Type: sscop.SD, NS: n, Data: data}
	}
	polls := func(n, next sscop.Seq) []sscop.PDU {
		return []sscop.PDU{
			{Type: sscop.POLL, NPS: n, NS: next}, {Type: sscop.STAT, NPS: n, NR: next, NMR: next + 9},
			{Type: sscop.POLL, NPS: n + 50, NS: next}, {Type: sscop.STAT, NPS: n + 50, NR: next, NMR: next + 9},
		}
	}
	var text strings.Builder
	for _, p := range slices.Concat(polls(7, 3), polls(8, 3), []sscop.PDU{
		message(3, q2931.Setup, false), message(3, q2931.CallProceeding, true), message(4, q2931.Connect, true), message(4, q2931.ConnectAcknowledge, false),
	}, polls(9, 5)) {
		text.WriteString(hex.EncodeToString(p.Append(nil)) + "\n")
	}
	prints(t, run(strings.NewReader(text.String()), "stats", "-"), "Calls: 1 unknown", "unseen call with this reference: connected, and still up")
	prints(t, run(strings.NewReader(text.String()), "stats", "--json", "-"), "likely_outcome")
}
