package analysis

import (
	"math"
	"time"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/internal/dissect/wording"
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

	// Of calls that the capture shows in part.
	Connected Outcome = "connected" // it does not show whether the call was cleared
	Released  Outcome = "released"  // it does not show whether the call had connected, or who gave it up
	Unknown   Outcome = "unknown"

	NotFollowed Outcome = "not followed" // too many others were in progress
)

// A role is one of the two sides of a call.
type role uint8

const (
	caller role = iota
	callee
)

// A moment is when something came by. The zero value is never.
type moment struct {
	frame int64
	at    time.Duration
}

func (m moment) known() bool { return m.frame != 0 }

// A Call is one Q.2931 call, as far as it was captured.
type Call struct {
	Ref       uint32       `json:"call_ref"`
	Frame     int64        `json:"frame"` // of its first message
	Seconds   float64      `json:"seconds"`
	Port      capture.Port `json:"port"` // of the SETUP
	Called    q2931.Addr   `json:"called,omitzero"`
	Calling   q2931.Addr   `json:"calling,omitzero"`
	VC        cell.VC      `json:"vc,omitzero"`
	Outcome   Outcome      `json:"outcome"`
	SetupTime float64      `json:"setup_seconds,omitempty"`
	Duration  float64      `json:"duration_seconds,omitempty"`
	Cause     q2931.Cause  `json:"cause,omitempty"`
	NoSetup   bool         `json:"setup_not_captured,omitempty"`

	circuit                   *Circuit
	numbers                   *numbers // nil unless Called or Calling would misstate one
	setup, connected, cleared moment
	began                     arrival // of its first message
	heard, finished           [2]bool // by role: it has sent any message; one that clears
	proceeding                bool    // the called side's first answer was seen
	timed                     bool    // connected is the time of the CONNECT itself
	level                     bool    // at one of its messages, either end was due to send that SD
	underWay                  bool    // the capture was, on both ports, before the call began
	cutSetup                  bool

	clearedBy role
	coding    wording.Coding // of the cause
	clearing  q2931.MessageType
	knownWho  bool // that was the first clearing message, not the answer to one
	over      bool // its reference is free
	replaced  bool // by a new call with its reference
	doubtful  bool // its messages may be another call's
}

// expects reports whether one side of a sound call could send such a message next.
func (c *Call) expects(t q2931.MessageType, from role) bool {
	switch t {
	case q2931.Setup, q2931.CallProceeding:
		return !c.heard[callee]
	case q2931.Connect:
		return !c.finished[from] && !c.timed
	case q2931.ConnectAcknowledge, q2931.Alerting:
		return !c.finished[from]
	case q2931.Release:
		return !c.over
	case q2931.ReleaseComplete:
		// With no RELEASE before it, it may be the refusal of a call whose SETUP is missing.
		return !c.over && (c.cleared.known() || !c.heard[callee] || !c.circuit.link.mayLackSetups())
	}
	return true
}

// take notes what a message says of the call. Messages may come in any order.
func (c *Call) take(m q2931.Message, from role, how arrival, now moment) {
	c.heard[from] = true
	if id, ok := q2931.Find[q2931.ConnectionID](m); ok && !id.AnyVCI {
		c.VC = id.VC
	}
	state, _ := q2931.Find[q2931.CallState](m)
	switch {
	case m.Type == q2931.Setup && !c.setup.known():
		c.setup, c.Called, c.Calling, c.cutSetup = now, m.Called(), m.Calling(), how == unnumbered
		c.numbers = oddNumbers(m)
	case m.Type == q2931.CallProceeding, m.Type == q2931.Alerting:
		c.proceeding = true
	case c.connected.known():
	case m.Type == q2931.Connect:
		// One that crosses the caller's RELEASE comes too late.
		if !c.cleared.known() || c.clearedBy == callee {
			c.connected, c.timed = now, !c.cleared.known()
		}
	case m.Type == q2931.ConnectAcknowledge, m.Type == q2931.Status && state == q2931.StateActive && !c.cleared.known():
		c.connected = now
	}
}

func (c *Call) clear(m q2931.Message, from role, now moment) {
	c.finished[from], c.over = true, c.over || m.Type != q2931.Release
	// A RELEASE that was resent may come by after the message that followed it.
	if c.cleared.known() && (m.Type != q2931.Release || c.clearing != q2931.ReleaseComplete || from != c.clearedBy) {
		return
	}
	cause, _ := q2931.Find[q2931.CauseInfo](m)
	c.cleared, c.clearedBy, c.clearing, c.Cause = now, from, m.Type, cause.Cause
	if e, ok := element(m, cause.ID()); ok {
		c.coding = wording.CodingOf(e)
	}
}

// shows reports whether the capture has every message that one side sent
// during the call, until it was cleared.
func (c *Call) shows(r role) bool {
	l := c.circuit.link
	if l == nil {
		return c.circuit.rolesHeard[r]
	}
	from, to := c.Frame, int64(math.MaxInt64)
	if c.began == late {
		from = 0
	}
	if c.cleared.known() {
		to = c.cleared.frame
	}
	e := c.end(r)
	// Nothing would show it if the capture had missed the last messages.
	unchecked := e.gaps.checked < to && (l.a.missedCells() || e.cutOthers > 0 || c.circuit.inferred() && c.circuit.lastBroken > e.gaps.checked)
	return c.began != early && e.heard() && !unchecked && !e.gaps.between(from, to)
}

func (c *Call) end(r role) *end { return &c.circuit.link.ends[int(c.Port&1)^int(r)] }

// clearedFirst reports whether the clearing message that was seen began the clearing.
func (c *Call) clearedFirst(begun bool) bool {
	other := c.clearedBy ^ 1
	if c.clearing != q2931.ReleaseComplete {
		return true
	}
	// The first clearing message has a cause. Without one, the other side's
	// numbers have to show that it had sent no RELEASE.
	accounted := c.circuit.link == nil || c.end(other).gaps.checked > c.cleared.frame
	return begun && c.shows(other) && (c.Cause != 0 || accounted)
}

func (c *Call) judge() {
	c.NoSetup = !c.setup.known()
	begun := c.setup.known() || c.proceeding
	c.knownWho = c.cleared.known() && c.clearedFirst(begun)
	whole := c.shows(caller) && c.shows(callee) && !c.replaced
	switch {
	case c.doubtful, c.mayBeTwo():
		c.withdraw()
		return
	case c.connected.known() && c.cleared.known():
		c.Outcome = Completed
	case c.connected.known() && whole:
		c.Outcome = Active
	case c.connected.known():
		c.Outcome = Connected
	case !c.cleared.known() && begun && whole:
		c.Outcome = Unanswered
	case !c.cleared.known():
		c.Outcome = Unknown
	case !begun || !c.knownWho || !c.shows(callee):
		c.Outcome = Released
	case c.clearedBy == callee && c.clearing != q2931.Restart:
		c.Outcome = Refused
	default:
		c.Outcome = Abandoned
	}
	if c.timed && c.setup.known() {
		c.SetupTime = max(0, c.connected.at-c.setup.at).Seconds()
	}
	if c.timed && c.cleared.known() {
		c.Duration = max(0, c.cleared.at-c.connected.at).Seconds()
	}
}

// isOrphan reports whether c has an answer to a message that the capture should
// hold, and does not.
func (c *Call) isOrphan() bool {
	return c.NoSetup && c.proceeding && c.underWay || !c.NoSetup && c.connected.known() && !c.heard[callee]
}

func (c *Call) withdraw() {
	c.Outcome, c.doubtful, c.VC, c.SetupTime, c.Duration, c.Cause = Unknown, true, cell.VC{}, 0, 0, 0
}
