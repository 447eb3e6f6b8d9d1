package q2931

import (
	"errors"
	"fmt"
	"slices"
	"time"
)

// Setup places a call. elements must hold a [TrafficDescriptor], a
// [BearerCapability] and a [CalledNumber]. The machine supplies the connection
// identifier, and leaves out what its version of the UNI does not have. While
// the link is down, or the only VCs for it are still being released, the call
// waits, for at most Timers.Link.
//
// If the link has no room for another call, or cannot signal its service, the
// error is a [*ClearedError].
func (m *Machine) Setup(now time.Time, elements []Element) (*Call, error) {
	if m.mode != running {
		return nil, ErrLinkDown
	}
	setup := Message{Type: Setup, Elements: m.adapt(elements)}
	if !setup.has(idQoS) && !setup.has(idExtendedQoS) {
		setup.Elements = withValue(setup.Elements, QoS{})
	}
	for _, id := range []ElementID{idTraffic, idBearer, idCalledNumber} {
		if !setup.has(id) {
			return nil, fmt.Errorf("a SETUP needs a %v", id)
		}
	}
	if err := m.checkSize(setup.Elements); err != nil {
		return nil, err
	}
	c := &Call{network: m.cfg.Side == Network, slot: -1}
	if m.cfg.Version == UNI31 && isABR(setup) {
		return nil, m.cleared(c, CauseBearerNotImplemented, errors.New("UNI 3.1 has no ABR"))
	}
	if m.full() {
		return nil, m.cleared(c, CauseResourceUnavailable, fmt.Errorf("the link has its limit of %d calls", m.cfg.MaxCalls))
	}
	if c.network && m.assignVC(c, m.cfg.VPI, anyVCI) != 0 && !m.waitForVC(c) {
		return nil, m.cleared(c, CauseNoVC, nil)
	}
	c.ref = m.newRef()
	setup.Ref = c.ref
	m.calls[c.ref] = c
	m.stats.Placed++
	m.enter(now, c, phaseWaiting, timerLink)
	c.held = setup
	m.sendHeld(now, c)
	return c, nil
}

func isABR(setup Message) bool {
	bearer, _ := Find[BearerCapability](setup)
	traffic, _ := Find[TrafficDescriptor](setup)
	return bearer.Transfer == ABR || traffic.Forward.Minimum != 0 || traffic.Backward.Minimum != 0
}

func (m *Machine) newRef() CallRef {
	for {
		m.lastRef = m.lastRef%(dummyRef-1) + 1
		if ref := (CallRef{Value: m.lastRef}); m.calls[ref] == nil {
			return ref
		}
	}
}

// sendHeld sends the SETUP of a waiting call, if it can go now.
func (m *Machine) sendHeld(now time.Time, c *Call) {
	if c.phase != phaseWaiting || !m.up || m.restarting(c) || c.network && !c.hasVC() {
		return
	}
	m.enter(now, c, phaseSetup, t303)
	c.repeat, c.held, c.asked = c.held, Message{}, now
	if c.network {
		c.repeat.Elements = withValue(c.repeat.Elements, ConnectionID{VC: c.vc})
	}
	m.send(c.repeat)
}

// adapt returns a copy of the owner's elements that suits this link. Unknown
// ones stay, since the peer may know them.
func (m *Machine) adapt(elements []Element) []Element {
	adapted := make([]Element, 0, len(elements)+2)
	for codeset, e := range codesets(elements) {
		e.Contents = slices.Clone(e.Contents)
		switch {
		case codeset != 0:
		case e.ID == idConnection || e.ID.DefinedIn(UNI40) && !e.ID.DefinedIn(m.cfg.Version):
			continue
		case e.ID == idTraffic && m.cfg.Version == UNI31:
			e.Contents = withoutFrameDiscard(e.Contents)
		}
		adapted = append(adapted, e)
	}
	return adapted
}

// checkSize reports whether elements fit in a message beside a connection
// identifier.
func (m *Machine) checkSize(elements []Element) error {
	size := headerSize + elementHeaderSize + connectionSize + sizeOf(elements)
	if size > m.cfg.SSCOP.MaxSDU {
		return fmt.Errorf("%w: %d bytes, and the link takes %d", ErrLength, size, m.cfg.SSCOP.MaxSDU)
	}
	return nil
}

// onReply takes CALL PROCEEDING, ALERTING or CONNECT.
func (m *Machine) onReply(now time.Time, c *Call, msg Message) {
	if id, named := Find[ConnectionID](msg); named {
		var cause Cause
		if !c.hasVC() {
			cause = m.claimVC(now, c, id)
		} else if m.vcOf(id) != c.vc {
			cause = CauseVCAssignmentFailure
		}
		if cause != 0 {
			m.stats.ProtocolErrors++
			m.clear(now, c, m.cleared(c, cause, nil))
			return
		}
	}
	switch msg.Type {
	case CallProceeding:
		m.enter(now, c, phaseProceeding, t310)
		m.emit(Event{Kind: EventProceeding, Call: c, Message: msg})
		m.noteNotification(c, msg)
	case Alerting:
		c.noteReply(now)
		m.enter(now, c, phaseAlerting, t301)
		m.emit(Event{Kind: EventAlerting, Call: c, Message: msg})
	default:
		m.sendValues(ConnectAcknowledge, c.ref)
		m.activate(now, c, msg)
	}
}

func (m *Machine) activate(now time.Time, c *Call, msg Message) {
	m.enter(now, c, phaseActive, timerNone)
	if msg.Type != 0 {
		c.noteReply(now)
	}
	if !c.connected {
		c.connected = true
		m.stats.Connected++
		m.emit(Event{Kind: EventConnected, Call: c, Message: msg})
	}
}
