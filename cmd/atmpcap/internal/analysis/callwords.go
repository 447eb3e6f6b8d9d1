package analysis

import (
	"fmt"
	"strings"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/q2931"
)

// Parties says who called whom.
func (c *Call) Parties() string {
	text := "to no number"
	switch {
	case c.NoSetup:
		return "(SETUP not seen)"
	case c.Called.IsValid():
		text = "to " + c.Called.String()
	case c.cutSetup:
		text = "to a number that was not captured"
	}
	if c.Calling.IsValid() {
		text = "from " + c.Calling.String() + " " + text
	}
	return text
}

// Story says how the call went.
func (c *Call) Story() string {
	switch {
	case c.doubtful:
		return "no verdict: its messages cannot be told from those of other calls"
	case c.Outcome == Unanswered:
		return "no answer by the end of the capture"
	case c.Outcome == Unknown:
		return "unknown: how it went on was not captured"
	case c.Outcome == Released:
		return "released" + c.ending() + "; the rest was not captured"
	case c.Outcome == Refused, c.Outcome == Abandoned:
		return string(c.Outcome) + c.ending()
	}
	text := "connected"
	if c.SetupTime > 0 {
		text += " in " + Duration(c.SetupTime)
	}
	if c.VC != (cell.VC{}) {
		text += " on VC " + c.VC.String()
	}
	switch {
	case c.Outcome == Active:
		return text + ", and still up at the end"
	case c.Outcome == Connected:
		return text + "; no release was captured"
	case c.Duration > 0:
		return text + ", released after " + Duration(c.Duration) + c.ending()
	case !c.knownWho:
		return text + " and cleared" + c.ending()
	}
	return text + ", released" + c.ending()
}

// ending says who cleared the call and why, as far as that is known.
func (c *Call) ending() string {
	var s strings.Builder
	switch {
	case !c.knownWho:
	case c.circuit.link != nil:
		fmt.Fprintf(&s, " by port %d", c.Port^capture.Port(c.clearedBy))
	case c.clearing != q2931.Restart:
		s.WriteString([...]string{caller: " by the caller", callee: " by the called side"}[c.clearedBy])
	}
	if c.clearing != q2931.Release && c.clearing != q2931.ReleaseComplete {
		fmt.Fprintf(&s, " with a %v", c.clearing)
	}
	if c.Cause != 0 {
		fmt.Fprintf(&s, ": %s", c.Cause.String())
	}
	return s.String()
}
