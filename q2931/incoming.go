package q2931

import (
	"fmt"
	"time"
)

func (m *Machine) onSetup(now time.Time, setup Message) {
	c := &Call{ref: setup.Ref.reply(), phase: phaseSetup, slot: -1}
	mandatory := []ElementID{idTraffic, idBearer, idCalledNumber}
	if m.cfg.Version == UNI31 {
		mandatory = append(mandatory, idQoS)
	}
	if m.cfg.Side == User {
		mandatory = append(mandatory, idConnection)
	}
	v := m.screen(&setup, mandatory...)
	c.network = m.cfg.Side == Network || m.cfg.Side == Auto && !setup.has(idConnection)
	if v.action == discardMessage || v.action == discardMessageAndReport {
		m.report(c.ref, StateNull, v)
		return
	}
	m.stats.Offered++
	refusal := v.causeInfo(m.location(c))
	if v.action != clearCall {
		refusal = CauseInfo{Cause: m.admit(now, c, setup), Location: refusal.Location}
	}
	if refusal.Cause != 0 {
		m.stats.Failed++
		m.cfg.Logger.Info("call refused", "called", setup.Called(), "reason", refusal.what(false))
		m.sendValues(ReleaseComplete, c.ref, refusal)
		return
	}
	m.calls[c.ref] = c
	m.report(c.ref, c.State(), v)
	if c.held = setup; c.hasVC() {
		m.offerHeld(c)
	}
}

func (m *Machine) offerHeld(c *Call) {
	setup := c.held
	c.held = Message{}
	m.emit(Event{Kind: EventOffered, Call: c, Message: setup})
}

// admit gives c a VC or has it wait for one, or returns why the link cannot take the call.
func (m *Machine) admit(now time.Time, c *Call, setup Message) Cause {
	bearer, _ := Find[BearerCapability](setup)
	switch {
	case bearer.Multipoint || bearer.Class != BearerA && bearer.Class != BearerC && bearer.Class != BearerX:
		return CauseBearerNotImplemented
	case m.mode != running:
		return CauseDestinationOutOfOrder
	case m.full():
		return CauseResourceUnavailable
	}
	cause := m.chooseVC(now, c, setup)
	if cause == 0 && m.restarting(c) {
		delete(m.vcs, c.vc)
		return CauseTemporaryFailure
	}
	if cause == CauseNoVC && m.waitForVC(c) {
		return 0
	}
	return cause
}

// Proceed tells the caller that an offered call is being dealt with.
func (m *Machine) Proceed(now time.Time, c *Call) error {
	return m.reply(now, c, CallProceeding, nil, phaseProceeding, timerNone)
}

// Alert tells the caller that the callee is being alerted. UNI 3.1 has no such
// message, and there Alert sends nothing.
func (m *Machine) Alert(now time.Time, c *Call) error { return m.alert(now, c, nil) }

func (m *Machine) alert(now time.Time, c *Call, elements []Element) error {
	if m.cfg.Version == UNI31 {
		return nil
	}
	return m.reply(now, c, Alerting, elements, phaseAlerting, timerNone)
}

// Connect answers an offered call; elements may be nil. EventConnected follows
// when the peer acknowledges.
func (m *Machine) Connect(now time.Time, c *Call, elements []Element) error {
	if c.network {
		return m.reply(now, c, Connect, elements, phaseActive, t313)
	}
	return m.reply(now, c, Connect, elements, phaseConnecting, t313)
}

func (m *Machine) reply(now time.Time, c *Call, t MessageType, elements []Element, next phase, wait timer) error {
	if c.placed() || !c.unanswered() || c.phase >= next {
		return fmt.Errorf("%v for a call in state %q: %w", t, c.State(), ErrState)
	}
	elements = m.adapt(elements)
	if err := m.checkSize(elements); err != nil {
		return err
	}
	if c.tellVC {
		elements, c.tellVC = withValue(elements, ConnectionID{VC: c.vc}), false
	}
	if t == Connect {
		c.asked = now
	}
	m.send(Message{Type: t, Ref: c.ref, Elements: elements})
	m.enter(now, c, next, wait)
	return nil
}
