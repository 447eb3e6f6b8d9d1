package analysis

import (
	"bytes"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/testenv"
	"github.com/atmstack/atmstack/q2931"
	"github.com/atmstack/atmstack/sscop"
)

// A step is a PDU on a port. Steps are 10 ms apart.
type step struct {
	port capture.Port
	pdu  sscop.PDU
}

type seq = sscop.Seq

func send(n seq) step { return step{0, sscop.PDU{Type: sscop.SD, NS: n, Data: []byte("hello")}} }

func ask(ps, s seq) step { return step{0, sscop.PDU{Type: sscop.POLL, NPS: ps, NS: s}} }

func stat(ps, r, mr seq, list ...seq) step {
	return step{1, sscop.PDU{Type: sscop.STAT, NPS: ps, NR: r, NMR: mr, List: list}}
}

func ustat(r, mr, from, to seq) step {
	return step{1, sscop.PDU{Type: sscop.USTAT, NR: r, NMR: mr, List: []seq{from, to}}}
}

func control(port capture.Port, t sscop.Type, sq uint8, mr seq) step {
	return step{port, sscop.PDU{Type: t, NSQ: sq, NMR: mr}}
}

func connected(window seq, steps ...step) []step {
	return append([]step{control(0, sscop.BGN, 1, window), control(1, sscop.BGAK, 0, window)}, steps...)
}

func play(t *testing.T, steps []step) *Summary {
	var file bytes.Buffer
	w := capture.NewWriter(&file, capture.Pcap)
	for i, s := range steps {
		_ = w.WriteFrame(&capture.Frame{Time: time.UnixMilli(1e12 + int64(i)*10), Port: s.port, VC: cell.SignallingVC(), Data: s.pdu.Append(nil)})
	}
	if err := w.Flush(); err != nil {
		t.Fatal(err)
	}
	return analyse(t, file.Bytes())
}

// says requires each phrase in the text of s, or with "not " before it, its absence.
func says(t *testing.T, s *Summary, phrases ...string) {
	t.Helper()
	var text strings.Builder
	if err := s.WriteText(&text); err != nil {
		t.Fatal(err)
	}
	for _, phrase := range phrases {
		if rest, absent := strings.CutPrefix(phrase, "not "); strings.Contains(text.String(), rest) == absent {
			t.Errorf("want %q in:\n%s", phrase, &text)
		}
	}
}

func TestFindings(t *testing.T) {
	const top = 1<<24 - 1
	abort := step{0, sscop.PDU{Type: sscop.END, Source: sscop.SourceSSCOP}}
	bgn := control(0, sscop.BGN, 1, 9)
	for name, c := range map[string]struct {
		steps []step
		want  []string
	}{
		"a gap": {connected(9, send(0), send(2), ustat(1, 9, 1, 2), send(1), ask(1, 3), stat(1, 3, 12)),
			[]string{"1 SD was lost of 3 sent (33.3%), leaving 1 gap", "1 retransmission, none needless", "round trip of 10 ms"}},
		"a STAT that crossed the retransmission": {connected(9, send(0), send(1), ask(1, 2), ustat(0, 9, 0, 1), send(0), stat(1, 0, 9, 0, 1, 2), send(0)),
			[]string{"1 SD was lost of 2", "2 retransmissions, 1 needless", "(see frame 9)"}},
		"resent after its acknowledgement": {connected(9, send(0), ask(1, 1), stat(1, 1, 9), send(0), control(1, sscop.ER, 1, 9), control(0, sscop.ERAK, 0, 9), send(0)),
			[]string{"1 retransmission, 1 needless", "probably the duplicate SD", "1 error recovery"}},
		"the wrap, in mid-stream": {[]step{send(top - 1), send(0), ustat(top, 9, top, 0), send(top), ask(7, 1), stat(7, 1, 9)},
			[]string{"1 SD was lost of 3", "not jump", "not not acknowledged"}},
		"a credit stall": {connected(2, send(0), send(1), ask(1, 2), stat(1, 2, 2), ask(2, 2), stat(2, 2, 4)),
			[]string{"1 credit stall, 40 ms in all"}},
		"the largest window": {connected(top, send(0), ask(1, 1), stat(1, 1, 0)), []string{"not stall", "no loss"}},
		"a drop by the capture": {connected(9, send(0), send(2), ask(1, 3), stat(1, 3, 12)),
			[]string{"1 SD was acknowledged but not captured", "not lost"}},
		"a resynchronization": {connected(9, send(0), ask(1, 1), stat(1, 1, 9), control(0, sscop.RS, 2, 9), stat(1, 1, 9), control(1, sscop.RSAK, 0, 9), send(0)),
			[]string{"1 resynchronization", "not retransmission"}},
		"a lost BGAK": {[]step{control(1, sscop.BGN, 1, 9), control(0, sscop.BGAK, 0, 9), send(0), control(1, sscop.BGN, 1, 9), control(0, sscop.BGAK, 0, 9), ask(1, 1), stat(1, 0, 9, 0, 1), send(0)},
			[]string{"1 followed a lost BGAK", "1 retransmission, none needless", "not restarted"}},
		"a restart": {connected(9, send(0), bgn, control(1, sscop.BGAK, 0, 9), send(0)), []string{"may have restarted", "not retransmission"}},
		"silence": {connected(9, send(0), ask(1, 1), ask(2, 1), abort),
			[]string{"no STAT came for 2 POLLs in 20 ms (Timer_NO-RESPONSE, or its user aborted); 1 SD was not acknowledged"}},
		"an abort with a POLL on its way": {connected(9, ask(1, 0), stat(1, 0, 9), ask(2, 0), abort),
			[]string{"port 0 aborted the connection", "not NO-RESPONSE"}},
		"a POLL that crossed the END": {connected(9, send(0), abort, step{1, sscop.PDU{Type: sscop.POLL, NPS: 1}}, control(1, sscop.ENDAK, 0, 0)),
			[]string{"1 SD was not acknowledged when the connection ended", "not END was not captured", "not capture ends before"}},
		"a STAT that crossed the END": {connected(9, send(0), ask(1, 1), abort, stat(1, 1, 1), control(1, sscop.ENDAK, 0, 0)), []string{"not stall"}},
		"a stall, in a capture that begins with a retransmission": {[]step{send(0), send(3), ask(1, 4), stat(1, 0, 9, 0, 1, 4), ask(2, 4), stat(2, 0, 9, 0, 1, 4), send(0), ask(3, 4), stat(3, 4, 4), ask(4, 4), stat(4, 4, 9)},
			[]string{"1 credit stall"}},
		"no peer":                     {[]step{bgn, bgn, bgn, bgn, abort}, []string{"4 BGNs went unanswered"}},
		"a refusal":                   {[]step{bgn, {1, sscop.PDU{Type: sscop.BGREJ, Data: []byte("busy\x1b")}}}, []string{`port 1 refused the connection, saying "busy\x1b"`}},
		"a release":                   {connected(9, step{1, sscop.PDU{Type: sscop.END}}), []string{"port 1 released the connection because its user asked to"}},
		"one port for both":           {[]step{ask(1, 0), ask(1, 5), ask(2, 0), ask(2, 5), ask(3, 0), ask(3, 5)}, []string{"both directions", "not lost"}},
		"a gap that nothing explains": {connected(9, send(0), send(2)), []string{"1 SD was not captured", "not lost", "not !"}},
		"a gap that is filled, from one direction":   {[]step{bgn, send(0), send(2), send(1)}, []string{"1 SD was lost of 3", "1 retransmission", "not needless"}},
		"a new connection, from one direction":       {[]step{control(0, sscop.BGAK, 0, 9), send(0), send(1), control(0, sscop.BGAK, 0, 9), send(0)}, []string{"not retransmission"}},
		"a report that the capture may have dropped": {connected(9, send(0), stat(1, 0, 9), ask(2, 1), send(0)), []string{"1 retransmission", "not needless"}},
		"POLLs without an answer":                    {connected(9, slices.Concat([]step{ask(1, 0)}, slices.Repeat([]step{{1, sscop.PDU{Type: sscop.UD}}}, 100), []step{ask(2, 0)})...), []string{"! port 0: 2 POLLs were never answered"}},
		"answers that are still on their way":        {slices.Concat([]step{ask(5, 0)}, slices.Repeat([]step{{1, sscop.PDU{Type: sscop.UD}}}, 100), []step{stat(4, 0, 9), ask(6, 0)}), []string{"no answer to 2 POLLs was captured", "not !"}},
		"a POLL at the very end":                     {connected(9, send(0), ask(1, 1)), []string{"no answer to 1 POLL was captured", "not !"}},
		"other data under one number":                {connected(9, send(0), step{0, sscop.PDU{Type: sscop.SD, Data: []byte("other")}}), []string{"two links", "not needless"}},
		"the whole number space":                     {connected(9, send(0), ask(1, 1<<22), stat(1, 0, 9, 0, top)), []string{"1 jump"}},
	} {
		t.Run(name, func(t *testing.T) { says(t, play(t, c.steps), c.want...) })
	}
}

func TestRecordedCalls(t *testing.T) {
	for _, name := range []string{"call-uni31.erf", "call-uni40.pcap"} {
		file, err := os.ReadFile(testenv.Testdata(t, "recorded/"+name))
		if err != nil {
			t.Fatal(err)
		}
		says(t, analyse(t, file), "Calls: 1 completed, 1 refused", "on VC 0/32", "by port 1: normal call clearing", "refused by port 1: incompatible destination",
			"BGNs of both ends crossed", "VC 0/32: user data", "not !")
	}
}

func TestCallOutcomes(t *testing.T) {
	var next [2]seq
	message := func(port capture.Port, kind q2931.MessageType, ref uint32, fromCallee bool, values ...q2931.Value) step {
		data, _ := q2931.Message{Type: kind, Ref: q2931.CallRef{Value: ref, FromCallee: fromCallee}, Elements: q2931.Elements(values...)}.AppendBinary(nil)
		next[port]++
		return step{port, sscop.PDU{Type: sscop.SD, NS: next[port] - 1, Data: data}}
	}
	first := message(0, q2931.Setup, 1, false)
	summary := play(t, connected(99,
		first, message(1, q2931.Setup, 1, false), message(0, q2931.Connect, 1, true), message(0, q2931.Release, 1, false), first,
		message(0, q2931.Setup, 2, false), message(1, q2931.Connect, 2, true), message(1, q2931.Status, 2, true, q2931.StateNull),
		message(0, q2931.Restart, 0, false, q2931.RestartAll),
		message(0, q2931.Setup, 3, false), message(0, q2931.Setup, 3, false), message(0, q2931.Setup, 4, false), message(1, q2931.Connect, 4, true)))
	says(t, summary, "Calls: 2 completed, 1 abandoned, 1 active, 1 unanswered", "by port 1 with a STATUS", "by port 0 with a RESTART")
}

func TestFollowingIsBounded(t *testing.T) {
	s := Sender{a: &Analyzer{frame: new(capture.Frame)}}
	s.sd(&sscop.PDU{})
	s.a.tracked += maxTracked - 10 // as if other links held the rest
	s.sd(&sscop.PDU{NS: maxWindow})
	followed := s.window.Len()
	if s.end(); followed != 10 || s.Absent != maxWindow-1 {
		t.Errorf("%d SDs followed, %d absent", followed, s.Absent)
	}
}
