package main

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/atmpcap/internal/analysis"
	"github.com/atmstack/atmstack/q2931"
)

type faults []string

func (f *faults) unless(ok bool, format string, args ...any) {
	if !ok {
		*f = append(*f, fmt.Sprintf(format, args...))
	}
}

// counts are those of one sender, or of both where the ports may be exchanged.
type counts struct{ sent, missed, lost, resent int64 }

// portsHold reports whether the ports of the capture are the sides of the link.
func (tr *trial) portsHold() bool { return !tr.shared && !tr.packaging.oneWay && !tr.packaging.anyPort }

func (tr *trial) counts(v *verdict) (got, want [2]counts) {
	place := func(side int) int {
		if tr.portsHold() {
			return side
		}
		return 0
	}
	for _, d := range v.Directions {
		if s, c := d.SSCOP, &got[place(int(d.Port&1))]; s != nil {
			*c = counts{c.sent + s.Sent, c.missed + s.Missed, c.lost + s.Lost, c.resent + s.Resent}
		}
	}
	for _, l := range tr.links {
		for side := range 2 {
			c := &want[place(side)]
			c.sent, c.missed, c.resent = c.sent+int64(len(l.sent[side])), c.missed+int64(len(l.lost[side])), c.resent+l.resent(side)
			for _, copies := range l.lost[side] {
				c.lost += int64(copies)
			}
		}
	}
	return got, want
}

// falsehoods lists what was said that is not so.
func (tr *trial) falsehoods(verdicts map[cell.VC]*verdict) (f faults) {
	if tr.disowned {
		return nil
	}
	crowded := tr.shared || len(tr.links) > 1
	for vc, v := range verdicts {
		var errors, damaged int64
		for _, d := range v.Directions {
			errors += d.Errors
		}
		for _, l := range tr.links {
			if vc != dataVC {
				damaged += l.damaged
			}
		}
		f.unless(errors <= damaged || crowded && (v.says("interleaved") || strings.Contains(tr.warnings, "interleaved")), "VC %v: %d errors, and %d frames were damaged", vc, errors, damaged)
		f.unless(crowded || !v.says("both directions on one port;") && !v.says("two links") && !v.says("interleaved"), "VC %v is said to share a port", vc)
		// The ends are sound, so nothing but loss and damage is worth a warning.
		for _, finding := range slices.Concat(v.Findings, v.Events) {
			allowed := slices.ContainsFunc([]string{" lost of ", " damaged", "no verdict"}, func(s string) bool { return strings.Contains(finding.Text, s) })
			f.unless(finding.Level == analysis.Info || allowed, "VC %v: %s", vc, finding.Text)
		}
	}
	v := verdicts[cell.SignallingVC()]
	if v == nil {
		return f
	}
	got, want := tr.counts(v)
	for side, g := range got {
		w := want[side]
		f.unless(g.sent <= w.sent && g.missed <= w.missed && g.lost <= w.lost && g.resent <= w.resent, "port %d: counts %+v, above the true %+v", side, g, w)
	}
	for _, said := range v.Calls {
		f.unless(slices.ContainsFunc(tr.calls(), func(c *trueCall) bool { return tr.isOf(said, c) && tr.isTrue(said, c) }), "call %d on port %d was not %s with cause %d", said.Ref, said.Port, said.Outcome, said.Cause)
	}
	judged := len(v.Calls) - v.Outcomes[analysis.Unknown]
	f.unless(judged <= len(tr.calls()), "%d calls are judged, of %d", judged, len(tr.calls()))
	return f
}

// sharesRefs reports whether both ends number their calls from 1.
func (l *trueLink) sharesRefs() bool {
	return slices.ContainsFunc(l.calls, func(c *trueCall) bool { return c.ref == 1 && c.caller == 1 })
}

func (tr *trial) calls() (calls []*trueCall) {
	for _, l := range tr.links {
		calls = append(calls, l.calls...)
	}
	return calls
}

func (tr *trial) isOf(said *analysis.Call, c *trueCall) bool {
	return said.Ref == c.ref && (!tr.portsHold() || len(tr.links) > 1 && said.Outcome == analysis.Unknown || int(said.Port) == c.caller) && (!said.Called.IsValid() || said.Called == c.called)
}

// passed reports whether any of these messages of c is in the capture.
func (tr *trial) passed(c *trueCall, kinds ...q2931.MessageType) bool {
	return slices.ContainsFunc(kinds, func(k q2931.MessageType) bool { return slices.ContainsFunc(c.passed[k], tr.holds) })
}

func (tr *trial) isTrue(said *analysis.Call, c *trueCall) bool {
	connects := c.outcome == analysis.Completed || c.outcome == analysis.Active
	if said.Cause != 0 && said.Cause != c.cause {
		return false
	}
	switch said.Outcome {
	case analysis.Unknown:
		return true
	case analysis.Connected:
		return connects
	case analysis.Released:
		return c.outcome != analysis.Active && c.outcome != analysis.Unanswered
	case analysis.Active:
		return connects && !tr.passed(c, q2931.Release, q2931.ReleaseComplete)
	case analysis.Unanswered:
		return !tr.passed(c, q2931.Connect, q2931.Release, q2931.ReleaseComplete)
	}
	return said.Outcome == c.outcome
}

// isWhole reports whether every message of c lies well inside the capture.
func (tr *trial) isWhole(c *trueCall) bool {
	for _, times := range c.passed {
		if slices.ContainsFunc(times, func(at time.Time) bool { return !tr.holds(at) || tr.cut && !tr.holds(at.Add(-time.Millisecond)) }) {
			return false
		}
	}
	return true
}

// omissions lists what the capture shows, and was not said.
func (tr *trial) omissions(verdicts map[cell.VC]*verdict, found scores) (f faults) {
	l, v := tr.links[0], verdicts[cell.SignallingVC()]
	if v == nil {
		f.unless(tr.snap != noSnap && !tr.packaging.frames, "no signalling was found")
		return f
	}
	if len(tr.links) > 1 {
		found.add("merged links noticed", v.says("two links"))
		return nil
	}
	// Interleaving and the snap length of cells take frames away.
	intact := (!tr.shared || tr.packaging.frames) && (tr.snap == noSnap || tr.packaging.frames)
	if data := verdicts[dataVC]; intact && data != nil {
		var got, want int64
		for _, d := range data.Directions {
			got += d.Frames
		}
		for _, s := range l.frames {
			if s.vc == dataVC && s.side != tr.only^1 && tr.holds(s.at) && (tr.packaging.frames || !tr.cut || tr.holds(s.at.Add(-time.Duration(2*((len(s.data)+7)/48))*time.Millisecond))) {
				want++
			}
		}
		f.unless(got == want, "%d frames of data, want %d", got, want)
	}
	f.unless(tr.shared || !v.says("no verdict") || v.says("too short"), "there is no verdict")
	if got, want := tr.counts(v); !tr.cut && tr.only < 0 && tr.snap == noSnap {
		exact := got[0].sent == want[0].sent && got[1].sent == want[1].sent && got[0].missed == want[0].missed && got[1].missed == want[1].missed
		if tr.shared {
			found.add("exact counts on one port", exact)
		} else {
			f.unless(exact && got[0].resent >= want[0].missed && got[1].resent >= want[1].missed, "counts %+v, want %+v", got, want)
		}
	}
	for _, c := range l.calls {
		if !tr.isWhole(c) || tr.snap != noSnap && !tr.packaging.frames {
			continue
		}
		listed := slices.ContainsFunc(v.Calls, func(said *analysis.Call) bool { return tr.isOf(said, c) })
		right := slices.ContainsFunc(v.Calls, func(said *analysis.Call) bool { return tr.isOf(said, c) && said.Outcome == c.outcome })
		switch {
		case tr.shared && l.sharesRefs():
			// Where both ends use the same references at once, there may be no telling.
		case tr.shared:
			if !v.says("damaged") && !v.says("snap length") {
				found.add("calls on one port", right)
			}
		case tr.only >= 0:
			f.unless(listed && (right || c.outcome != analysis.Completed), "call %d, %s, is not reported from one direction", c.ref, c.outcome)
		case c.outcome == analysis.Completed, !tr.cut && (tr.snap == noSnap || !l.lossy):
			f.unless(right, "call %d, %s, is not reported", c.ref, c.outcome)
		default:
			f.unless(listed, "call %d is not listed", c.ref)
			found.add("whole calls in a cut capture", right)
		}
	}
	return f
}
