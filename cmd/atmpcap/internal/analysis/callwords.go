package analysis

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/internal/dissect/wording"
	"github.com/atmstack/atmstack/q2931"
)

func element(m q2931.Message, id q2931.ElementID) (e q2931.Element, ok bool) {
	if i := slices.IndexFunc(m.Elements, func(e q2931.Element) bool { return e.ID == id }); i >= 0 {
		return m.Elements[i], true
	}
	return e, false
}

// numbers is a call's numbers in words.
type numbers struct{ called, calling string }

// oddNumbers returns the numbers of m that are neither international nor ATM
// end system addresses, or nil.
func oddNumbers(m q2931.Message) *numbers {
	text := func(id q2931.ElementID) string {
		const typeAndPlan, nsap, international, longest = 0x7f, 0x02, 0x11, 64
		e, ok := element(m, id)
		if !ok || len(e.Contents) == 0 || e.Contents[0]&typeAndPlan == nsap || e.Contents[0]&typeAndPlan == international {
			return ""
		}
		text := wording.Text(e)
		return strings.Clone(text[:min(len(text), longest)])
	}
	if n := (numbers{text(q2931.CalledNumber{}.ID()), text(q2931.CallingNumber{}.ID())}); n != (numbers{}) {
		return new(n)
	}
	return nil
}

// Parties says who called whom.
func (c *Call) Parties() string {
	if c.NoSetup {
		return "(SETUP not seen)"
	}
	missing := "no number"
	if c.cutSetup {
		missing = "a number that was not captured"
	}
	odd := cmp.Or(c.numbers, &numbers{})
	text := "to " + cmp.Or(odd.called, c.Called.String(), missing)
	if calling := cmp.Or(odd.calling, c.Calling.String()); calling != "" {
		text = "from " + calling + " " + text
	}
	return text
}

// Story says how the call went.
func (c *Call) Story() string {
	switch {
	case c.Likely != "":
		return "no verdict; unless the other end had an unseen call with this reference: " + c.likelyStory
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
		fmt.Fprintf(&s, ": %s", wording.Cause(c.Cause, c.coding))
	}
	return s.String()
}
