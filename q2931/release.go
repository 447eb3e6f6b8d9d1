package q2931

import (
	"cmp"
	"errors"
	"fmt"
	"time"
)

var errReleaseUnanswered = fmt.Errorf("%w to %v", ErrNoResponse, Release)

// Release ends or refuses a call. A zero cause stands for normal clearing. On a
// call that is already over it does nothing.
func (m *Machine) Release(now time.Time, c *Call, cause CauseInfo) {
	cause.Cause = cmp.Or(cause.Cause, CauseNormalClearing).In(m.cfg.Version)
	m.clear(now, c, &ClearedError{CauseInfo: cause})
}

func (m *Machine) location(c *Call) Location {
	if m.cfg.Side == Network || c != nil && c.network {
		return LocationPrivateNetwork
	}
	return LocationUser
}

// cleared returns the error for a cause that arose at this end.
func (m *Machine) cleared(c *Call, cause Cause, reason error, diagnostic ...byte) *ClearedError {
	return &ClearedError{CauseInfo: CauseInfo{cause, m.location(c), diagnostic}, Reason: reason}
}

// clear ends a call, and tells the peer.
func (m *Machine) clear(now time.Time, c *Call, why *ClearedError) {
	m.clearWith(now, c, why, Elements(why.CauseInfo))
}

func (m *Machine) clearWith(now time.Time, c *Call, why *ClearedError, elements []Element) {
	switch {
	case c.phase >= phaseReleasing:
	case c.phase == phaseWaiting || !m.up:
		// If the peer knows the call, its enquiry ends it when the link returns.
		if c.phase != phaseWaiting {
			c.noReply = fmt.Errorf("%w: %w", errReleaseUnanswered, ErrLinkDown)
		}
		m.drop(now, c, why)
	case c.phase == phaseSetup && !c.placed():
		m.send(Message{Type: ReleaseComplete, Ref: c.ref, Elements: elements})
		m.drop(now, c, why)
	default:
		m.announce(c, why, Message{})
		m.enter(now, c, phaseReleasing, t308)
		c.repeat = Message{Type: Release, Ref: c.ref, Elements: elements}
		m.send(c.repeat)
	}
}

// drop ends a call without a word to the peer.
func (m *Machine) drop(now time.Time, c *Call, why *ClearedError) {
	if c.phase < phaseReleasing {
		m.announce(c, why, Message{})
	} else if c.phase == phaseReleasing && !errors.Is(why.Reason, ErrForgotten) {
		c.noReply = fmt.Errorf("%w: %w", errReleaseUnanswered, why.Reason)
	}
	m.free(now, c)
}

func (m *Machine) forgotten(now time.Time, c *Call) {
	m.drop(now, c, m.cleared(c, CauseTemporaryFailure, ErrForgotten))
}

func (m *Machine) announce(c *Call, why *ClearedError, msg Message) {
	if !c.connected {
		m.stats.Failed++
	}
	m.emit(Event{Kind: EventCleared, Call: c, Message: msg, Err: why})
}

func (m *Machine) free(now time.Time, c *Call) {
	m.enter(now, c, phaseFreed, timerNone)
	delete(m.calls, c.ref)
	delete(m.vcs, c.vc)
	m.stopWaitingForVC(c)
	m.emit(Event{Kind: EventFreed, Call: c})
}

// onRelease takes RELEASE or RELEASE COMPLETE, which end a call in any state
// and whatever is wrong with them.
func (m *Machine) onRelease(now time.Time, c *Call, msg Message) {
	switch {
	case c.phase == phaseReleased && msg.Type == Release: // a repeat
		return
	case c.phase >= phaseReleasing: // when two RELEASEs cross, each stands for the other's reply
		m.free(now, c)
		return
	case msg.Type == ReleaseComplete:
		m.screen(&msg)
	default:
		if v := m.screen(&msg, idCause); v.action != proceed && v.action != discardMessage {
			c.replyCause = []Value{v.causeInfo(m.location(c))}
		}
	}
	cause, ok := Find[CauseInfo](msg)
	if !ok || cause.Cause == 0 {
		cause.Cause = CauseNormalUnspecified
	}
	element, _ := msg.first(idCause)
	m.announce(c, &ClearedError{CauseInfo: cause, Remote: true, forumCoded: element.forumCoded()}, msg)
	if msg.Type == ReleaseComplete {
		m.free(now, c)
		return
	}
	m.enter(now, c, phaseReleased, timerHold)
	if !m.holdReleases || c.hidden() {
		m.completeRelease(now, c)
	}
}

// completeRelease answers the peer's RELEASE, if that is still to do. From then
// on the peer may give the VC to another call.
func (m *Machine) completeRelease(now time.Time, c *Call) {
	if c.phase == phaseReleased {
		m.sendValues(ReleaseComplete, c.ref, c.replyCause...)
		m.free(now, c)
	}
}
