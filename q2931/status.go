package q2931

import (
	"fmt"
	"time"
)

// An enquiry is a STATUS ENQUIRY that awaits its reply under T322.
type enquiry struct {
	expires  time.Time
	repeated bool
	answered bool // the call had its CONNECT when the enquiry was made
}

// Enquire asks the peer for the state of a call. The call is cleared if the
// peer disagrees or does not reply.
func (m *Machine) Enquire(now time.Time, c *Call) error {
	switch {
	case !m.up:
		return ErrLinkDown
	case c.phase == phaseWaiting || c.phase >= phaseReleasing:
		return fmt.Errorf("%v for a call in state %q: %w", StatusEnquiry, c.State(), ErrState)
	case c.enquiry.expires.IsZero():
		m.enquire(now, c, false)
	}
	return nil
}

func (m *Machine) enquire(now time.Time, c *Call, repeated bool) {
	answered := !c.unanswered()
	if repeated {
		answered = c.enquiry.answered // the reply may be to the first
	}
	c.enquiry = enquiry{now.Add(m.cfg.Timers.T322), repeated, answered}
	m.schedule.update(c)
	m.sendValues(StatusEnquiry, c.ref)
}

func (m *Machine) endEnquiry(c *Call) {
	c.enquiry = enquiry{}
	m.schedule.update(c)
}

func (m *Machine) expireEnquiry(now time.Time, c *Call) {
	if c.enquiry.repeated {
		m.clear(now, c, m.cleared(c, CauseTemporaryFailure, fmt.Errorf("%w to %v", ErrNoResponse, StatusEnquiry)))
	} else {
		m.enquire(now, c, true)
	}
}

func (m *Machine) sendStatus(ref CallRef, state CallState, cause Cause, diagnostic ...byte) {
	m.sendValues(Status, ref, state, CauseInfo{cause, m.location(m.calls[ref]), diagnostic})
}

func (m *Machine) onStatus(now time.Time, c *Call, msg Message) {
	peer, _ := Find[CallState](msg)
	cause, _ := Find[CauseInfo](msg)
	var asked enquiry
	if cause.Cause == CauseStatusEnquiry {
		asked, c.doubtful = c.enquiry, false
		m.endEnquiry(c)
		c.replies++
	}
	switch {
	case peer == StateNull && cause.Cause != CauseStatusEnquiry && cause.Cause != 0:
		m.drop(now, c, &ClearedError{CauseInfo: cause, Remote: true, Reason: ErrForgotten})
	case peer == StateNull:
		m.forgotten(now, c)
	case !compatible(c, peer, asked):
		m.clear(now, c, m.cleared(c, CauseWrongState, fmt.Errorf("the call is in state %q here and %q at the peer", c.State(), peer)))
	}
}

// compatible reports whether the peer can be in that state if no message was
// lost. What it sent before its STATUS has arrived; of what this end sent, only
// that before an enquiry is sure to have.
func compatible(c *Call, peer CallState, asked enquiry) bool {
	switch peer {
	case StateCallInitiated, StateOutgoingProceeding, StateCallDelivered, StateCallPresent, StateCallReceived, StateIncomingProceeding:
		return !asked.answered
	case StateConnectRequest, StateActive:
		return !c.unanswered()
	}
	return false
}
