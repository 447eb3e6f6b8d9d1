package analysis

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/q2931"
)

// An Outcome is what became of a call.
type Outcome string

// The outcomes.
const (
	Unanswered Outcome = "unanswered" // when the capture ended
	Active     Outcome = "active"     // when the capture ended
	Completed  Outcome = "completed"  // connected, and later cleared
	Refused    Outcome = "refused"    // cleared by the called side before it connected
	Abandoned  Outcome = "abandoned"  // cleared in any other way before it connected

	NotFollowed Outcome = "not followed" // too many others were in progress
)

// A Call is one Q.2931 call whose SETUP was captured.
type Call struct {
	Ref       uint32       `json:"call_ref"`
	Frame     int64        `json:"frame"`
	Seconds   float64      `json:"seconds"`
	Port      capture.Port `json:"port"` // of the SETUP
	Called    q2931.Addr   `json:"called,omitzero"`
	Calling   q2931.Addr   `json:"calling,omitzero"`
	VC        cell.VC      `json:"vc,omitzero"`
	Outcome   Outcome      `json:"outcome"`
	SetupTime float64      `json:"setup_seconds,omitempty"`
	Duration  float64      `json:"duration_seconds,omitempty"`
	Cause     q2931.Cause  `json:"cause,omitempty"`

	clearedBy capture.Port
	clearing  q2931.MessageType
}

type callKey struct {
	ref    uint32
	caller capture.Port
}

// Parties says who called whom.
func (c *Call) Parties() string {
	text := "to " + cmp.Or(c.Called.String(), "no number")
	if c.Calling.IsValid() {
		text = "from " + c.Calling.String() + " " + text
	}
	return text
}

// Story says how the call went.
func (c *Call) Story() string {
	var s strings.Builder
	switch c.Outcome {
	case Unanswered:
		return "no answer by the end of the capture"
	case Active, Completed:
		fmt.Fprintf(&s, "connected in %s", Duration(c.SetupTime))
		if c.VC != (cell.VC{}) {
			fmt.Fprintf(&s, " on VC %v", c.VC)
		}
		if c.Outcome == Active {
			return s.String() + ", and still up at the end"
		}
		fmt.Fprintf(&s, ", released after %s", Duration(c.Duration))
	default:
		s.WriteString(string(c.Outcome))
	}
	fmt.Fprintf(&s, " by port %d", c.clearedBy)
	if c.clearing != q2931.Release && c.clearing != q2931.ReleaseComplete {
		fmt.Fprintf(&s, " with a %v", c.clearing)
	}
	if c.Cause != 0 {
		fmt.Fprintf(&s, ": %s", c.Cause.String())
	}
	return s.String()
}

func (a *Analyzer) followCall(c *Circuit, t q2931.MessageType, data []byte) {
	m, _ := q2931.Decode(data) // a message with a wrong length still has its whole elements
	key := callKey{m.Ref.Value, a.frame.Port}
	if m.Ref.FromCallee {
		key.caller = key.caller.Reverse()
	}
	call := c.active[key]
	if t == q2931.Setup && !m.Ref.FromCallee {
		if call != nil && call.Outcome == Active {
			a.clear(c, call, m) // its release was not captured
		}
		if call == nil || call.Outcome != Unanswered {
			call = a.place(c, key, m)
		}
	}
	if t == q2931.Restart {
		a.restartCalls(c, m)
	}
	if call == nil {
		return
	}
	if id, ok := q2931.Find[q2931.ConnectionID](m); ok && !id.AnyVCI {
		call.VC = id.VC
	}
	state, hasState := q2931.Find[q2931.CallState](m)
	switch {
	case t == q2931.Connect && call.Outcome == Unanswered:
		call.Outcome, call.SetupTime = Active, a.now.Seconds()-call.Seconds
	case t == q2931.Release, t == q2931.ReleaseComplete, t == q2931.Status && hasState && state == q2931.StateNull:
		a.clear(c, call, m)
	}
}

func (a *Analyzer) place(c *Circuit, key callKey, m q2931.Message) *Call {
	if a.calls == maxCalls {
		c.omittedCalls++
	}
	if a.activeCalls == maxCalls {
		increment(&c.Outcomes, NotFollowed)
		return nil
	}
	call := &Call{Ref: key.ref, Frame: a.frame.Number, Seconds: a.now.Seconds(), Port: key.caller, Called: m.Called(), Calling: m.Calling(), Outcome: Unanswered}
	if c.active == nil {
		c.active = map[callKey]*Call{}
	}
	c.active[key] = call
	if a.activeCalls++; a.calls < maxCalls {
		c.Calls = append(c.Calls, call)
		a.calls++
	}
	return call
}

func (a *Analyzer) restartCalls(c *Circuit, m q2931.Message) {
	class, ok := q2931.Find[q2931.RestartClass](m)
	id, _ := q2931.Find[q2931.ConnectionID](m)
	for _, call := range c.active {
		if ok && (class == q2931.RestartAll || call.VC == id.VC || class == q2931.RestartPath && call.VC.VPI == id.VC.VPI) {
			a.clear(c, call, m)
		}
	}
}

func (a *Analyzer) clear(c *Circuit, call *Call, m q2931.Message) {
	call.clearedBy, call.clearing = a.frame.Port, m.Type
	if cause, ok := q2931.Find[q2931.CauseInfo](m); ok {
		call.Cause = cause.Cause
	}
	switch {
	case call.Outcome == Active:
		call.Outcome, call.Duration = Completed, a.now.Seconds()-call.Seconds-call.SetupTime
	case call.clearedBy != call.Port && m.Type != q2931.Restart:
		call.Outcome = Refused
	default:
		call.Outcome = Abandoned
	}
	increment(&c.Outcomes, call.Outcome)
	delete(c.active, callKey{call.Ref, call.Port})
	a.activeCalls--
}
