package q2931

import (
	"fmt"
	"time"

	"github.com/atmstack/atmstack/internal/drive"
	"github.com/atmstack/atmstack/sscop"
)

// retryPause keeps a peer that refuses the link from being flooded with BGNs.
const retryPause = time.Second

type mode uint8

const (
	running mode = iota
	shuttingDown
	stopped
)

// Start asks for the signalling link. From then on the machine asks again
// whenever the link is down.
func (m *Machine) Start(now time.Time) {
	if m.mode = running; !m.up {
		m.askForLink(now)
	}
}

func (m *Machine) askForLink(now time.Time) {
	m.retry, m.asked = time.Time{}, now
	_ = m.link.Establish(now) // fails only if it has been asked for already
}

// Shutdown releases every call and refuses new ones. When the peer has
// acknowledged everything, the machine stops.
func (m *Machine) Shutdown(now time.Time, cause CauseInfo) {
	m.mode = max(m.mode, shuttingDown)
	for _, c := range m.allCalls() {
		m.Release(now, c, cause)
	}
	m.continueShutdown(now)
}

func (m *Machine) continueShutdown(now time.Time) {
	if m.mode != shuttingDown || len(m.calls) > 0 {
		return
	}
	if below := m.link.Machine(); m.up && below.Backlog() != (sscop.Backlog{}) {
		below.Hurry()
		return
	}
	m.Stop(now)
}

// Stop drops every call and releases the link at once.
func (m *Machine) Stop(now time.Time) { m.stop(now, ErrLinkDown) }

func (m *Machine) stop(now time.Time, reason error) {
	if m.mode == stopped {
		return
	}
	m.mode, m.retry, m.t309 = stopped, time.Time{}, time.Time{}
	for _, c := range m.allCalls() {
		m.drop(now, c, m.cleared(c, CauseDestinationOutOfOrder, reason))
	}
	if m.restart != nil {
		m.endRestart(now, reason)
	}
	_ = m.link.Release(now) // fails only if the link is going down already
	m.wasUp, m.up = m.up, false
}

// Stopped reports whether the machine has stopped, and no peer has yet to
// confirm the release of the link.
func (m *Machine) Stopped() bool {
	return m.mode == stopped && (!m.wasUp || m.link.Machine().State() == sscop.Idle)
}

func isBegin(pdu []byte) bool {
	var p sscop.PDU
	return p.Decode(pdu) == nil && p.Type == sscop.BGN
}

// readLink takes what the link has for call control. It runs after every
// input, so an event and a message are never both waiting.
func (m *Machine) readLink(now time.Time) {
	for e, ok := m.link.NextEvent(); ok; e, ok = m.link.NextEvent() {
		switch {
		case m.mode == stopped:
		case e.Kind == sscop.EstablishIndication || e.Kind == sscop.EstablishConfirm:
			m.onLinkUp(now)
		case e.Kind == sscop.ReleaseIndication || e.Kind == sscop.ReleaseConfirm:
			m.onLinkDown(now, e.Reason)
		}
	}
	for msg, ok := m.link.NextMessage(); ok; msg, ok = m.link.NextMessage() {
		if m.up {
			m.receive(now, msg.Data)
		}
	}
}

// onLinkUp checks every call with the peer, since messages may have been lost.
func (m *Machine) onLinkUp(now time.Time) {
	if m.up {
		m.stats.LinkLosses++
	}
	m.up, m.retry, m.t309 = true, time.Time{}, time.Time{}
	m.emit(Event{Kind: EventLinkUp})
	if m.restart != nil {
		m.sendRestart(now)
	}
	for _, c := range m.allCalls() {
		switch {
		case c.phase == phaseWaiting:
			m.sendHeld(now, c)
		case c.repeat.Type != 0:
			// If it was lost, sending it now saves waiting for its timer.
			m.send(c.repeat)
		case c.phase < phaseReleasing:
			c.doubtful = true
			m.enquire(now, c, false)
		}
	}
}

// onLinkDown keeps the active calls for T309, and drops those in any other state.
func (m *Machine) onLinkDown(now time.Time, reason error) {
	if !m.up {
		m.retry = now.Add(max(0, retryPause-now.Sub(m.asked)))
		return
	}
	m.up, m.retry = false, now.Add(retryPause)
	m.stats.LinkLosses++
	m.emit(Event{Kind: EventLinkDown, Err: reason})
	for _, c := range m.allCalls() {
		switch c.phase {
		case phaseWaiting:
		case phaseActive:
			m.endEnquiry(c)
			m.t309, m.retry = now.Add(m.cfg.Timers.T309), now
		default:
			m.drop(now, c, m.cleared(c, CauseDestinationOutOfOrder, ErrLinkDown))
		}
	}
}

func (m *Machine) expireLink(now time.Time) {
	if drive.Due(m.retry, now) {
		m.askForLink(now)
	}
	if !drive.Due(m.t309, now) {
		return
	}
	m.t309 = time.Time{}
	m.stats.Timeouts++
	reason := fmt.Errorf("%w, and did not return in %v", ErrLinkDown, m.cfg.Timers.T309)
	for _, c := range m.allCalls() {
		if c.phase == phaseActive {
			m.drop(now, c, m.cleared(c, CauseDestinationOutOfOrder, reason))
		}
	}
}
