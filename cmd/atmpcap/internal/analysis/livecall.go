package analysis

import (
	"math"
	"time"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/internal/dissect/wording"
	"github.com/atmstack/atmstack/q2931"
)

// A moment is when something came by. The zero value is never.
type moment struct {
	frame int64
	at    time.Duration
}

func (m moment) known() bool { return m.frame != 0 }

// A liveCall is a call that is still being followed.
type liveCall struct {
	entry   *Call // nil if the list is full
	circuit *Circuit
	frame   int64 // of its first message
	port    capture.Port
	ref     uint32
	vc      cell.VC

	setup, connected, cleared moment
	began                     arrival // of its first message
	heard, finished           [2]bool // by role: it has sent any message; one that clears
	proceeding                bool    // the called side's first answer was seen
	timed                     bool    // connected is the time of the CONNECT itself
	level                     bool    // either end could have sent one of its messages
	underWay                  bool    // the capture was, on both ports, before the call began

	ended
	cause    q2931.Cause
	over     bool // its reference is free
	replaced bool // by a new call with its reference
	doubtful bool // its messages may be another call's
	retired  bool
}

// expects reports whether one side of a sound call could send such a message next.
func (c *liveCall) expects(t q2931.MessageType, from role) bool {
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
func (c *liveCall) take(m q2931.Message, from role, how arrival, now moment) {
	c.heard[from] = true
	if id, ok := q2931.Find[q2931.ConnectionID](m); ok && !id.AnyVCI {
		c.vc = id.VC
	}
	state, _ := q2931.Find[q2931.CallState](m)
	switch {
	case m.Type == q2931.Setup && !c.setup.known():
		if c.setup = now; c.entry != nil {
			c.entry.Called, c.entry.Calling, c.entry.numbers, c.entry.cutSetup = m.Called(), m.Calling(), oddNumbers(m), how == unnumbered
		}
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

func (c *liveCall) clear(m q2931.Message, from role, now moment) {
	c.finished[from], c.over = true, c.over || m.Type != q2931.Release
	// A RELEASE that was resent may come by after the message that followed it.
	if c.cleared.known() && (m.Type != q2931.Release || c.clearing != q2931.ReleaseComplete || from != c.clearedBy) {
		return
	}
	cause, _ := q2931.Find[q2931.CauseInfo](m)
	c.cleared, c.clearedBy, c.clearing, c.cause = now, from, m.Type, cause.Cause
	if e, ok := element(m, cause.ID()); ok {
		c.coding = wording.CodingOf(e)
	}
}

// shows reports whether the capture has every message that one side sent
// during the call, until it was cleared.
func (c *liveCall) shows(r role) bool {
	l := c.circuit.link
	if l == nil {
		return c.circuit.rolesHeard[r]
	}
	from, to := c.frame, int64(math.MaxInt64)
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

func (c *liveCall) end(r role) *end { return &c.circuit.link.ends[int(c.port&1)^int(r)] }

// clearedFirst reports whether the clearing message that was seen began the clearing.
func (c *liveCall) clearedFirst(begun bool) bool {
	other := c.clearedBy ^ 1
	if c.clearing != q2931.ReleaseComplete {
		return true
	}
	// The first clearing message has a cause. Without one, the other side's
	// numbers have to show that it had sent no RELEASE.
	accounted := c.circuit.link == nil || c.end(other).gaps.checked > c.cleared.frame
	return begun && c.shows(other) && (c.cause != 0 || accounted && c.setup.known())
}

// isOrphan reports whether c has an answer to a message that the capture should
// hold, and does not.
func (c *liveCall) isOrphan() bool {
	return !c.setup.known() && c.proceeding && c.underWay || c.setup.known() && c.connected.known() && !c.heard[callee]
}

func (c *liveCall) outcome() Outcome {
	begun := c.setup.known() || c.proceeding
	c.knownWho = c.cleared.known() && c.clearedFirst(begun)
	whole := c.shows(caller) && c.shows(callee) && !c.replaced
	switch c.doubtful = c.doubtful || c.mayBeTwo(); {
	case c.doubtful:
		return Unknown
	case c.connected.known() && c.cleared.known():
		return Completed
	case c.connected.known() && whole:
		return Active
	case c.connected.known():
		return Connected
	case !c.cleared.known() && begun && whole:
		return Unanswered
	case !c.cleared.known():
		return Unknown
	case !begun || !c.knownWho || !c.shows(callee):
		return Released
	case c.clearedBy == callee && c.clearing != q2931.Restart:
		return Refused
	}
	return Abandoned
}

// record completes the call's entry in the list.
func (c *liveCall) record(outcome Outcome) {
	e := c.entry
	e.Outcome, e.VC, e.Cause, e.NoSetup, e.ended = outcome, c.vc, c.cause, !c.setup.known(), c.ended
	if c.timed && c.setup.known() {
		e.SetupTime = max(0, c.connected.at-c.setup.at).Seconds()
	}
	if c.timed && c.cleared.known() {
		e.Duration = max(0, c.cleared.at-c.connected.at).Seconds()
	}
	if c.doubtful {
		e.withdraw()
	}
}
