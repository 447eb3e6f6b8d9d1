package q2931

import (
	"time"

	"github.com/atmstack/atmstack/cell"
)

// A phase is a call's state without regard to side and direction, which make
// little difference to the procedures.
type phase uint8

const (
	phaseWaiting    phase = iota // placed, but SETUP waits for the link or a VC
	phaseSetup                   // SETUP has passed, and no reply yet
	phaseProceeding              // CALL PROCEEDING has passed
	phaseAlerting                // ALERTING has passed
	phaseConnecting              // the user side has sent CONNECT
	phaseActive
	phaseReleasing // this end has sent RELEASE
	phaseReleased  // RELEASE has come, and its reply waits for the owner to close the VC
	phaseFreed
)

// A Call is one call of a [Machine]. It stays valid after the call has ended,
// and never comes to stand for another.
type Call struct {
	ref     CallRef // as this end writes it
	network bool    // this end plays the network
	phase   phase
	vc      cell.VC // zero until known
	tellVC  bool    // the first reply to SETUP must name vc

	held      Message // the SETUP, until it is sent or offered
	repeat    Message // SETUP or RELEASE, while its timer may send it again
	timer     timer
	expires   time.Time
	enquiry   enquiry
	replies   int // to enquiries
	slot      int // in the machine's schedule; -1 if not there
	connected bool
	doubtful  bool // the link was reset, and the peer has not confirmed the call since

	asked      time.Time     // when this end sent SETUP or CONNECT, until the reply
	roundTrip  time.Duration // from then to the reply
	replyCause []Value       // for the RELEASE COMPLETE, in phaseReleased
	noReply    error         // why the peer may not know that this end hung up
}

// Ref returns the call reference as this end writes it: FromCallee is set if
// the peer placed the call.
func (c *Call) Ref() CallRef { return c.ref }

// VC returns the call's VC, once one has been assigned.
func (c *Call) VC() (vc cell.VC, ok bool) { return c.vc, c.hasVC() }

// State returns the state as a STATUS message would report it.
func (c *Call) State() CallState {
	var states [2]CallState // of a call into the network, and of one out of it
	switch c.phase {
	case phaseSetup:
		states = [...]CallState{StateCallInitiated, StateCallPresent}
	case phaseProceeding:
		states = [...]CallState{StateOutgoingProceeding, StateIncomingProceeding}
	case phaseAlerting:
		states = [...]CallState{StateCallDelivered, StateCallReceived}
	case phaseConnecting:
		return StateConnectRequest
	case phaseActive:
		return StateActive
	case phaseReleasing:
		if c.network {
			return StateReleaseIndication
		}
		return StateReleaseRequest
	case phaseReleased:
		if c.network {
			return StateReleaseRequest
		}
		return StateReleaseIndication
	}
	if c.placed() != c.network {
		return states[0]
	}
	return states[1]
}

func (c *Call) placed() bool { return !c.ref.FromCallee }

func (c *Call) hasVC() bool { return c.vc != cell.VC{} }

// hidden reports whether the peer placed the call, and it has not been offered.
func (c *Call) hidden() bool { return !c.placed() && c.held.Type != 0 }

// noteReply measures the round trip, if a reply was awaited.
func (c *Call) noteReply(now time.Time) {
	if !c.asked.IsZero() {
		c.roundTrip, c.asked = now.Sub(c.asked), time.Time{}
	}
}

// unanswered reports whether SETUP has passed, and neither CONNECT nor RELEASE.
func (c *Call) unanswered() bool { return c.phase >= phaseSetup && c.phase <= phaseAlerting }
