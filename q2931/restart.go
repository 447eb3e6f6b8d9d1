package q2931

import (
	"fmt"
	"slices"
	"time"

	"github.com/atmstack/atmstack/cell"
)

// A scope is the VCs that a RESTART is about.
type scope struct {
	class RestartClass
	vc    cell.VC // with what the class ignores set to zero
}

func newScope(class RestartClass, vc cell.VC) scope {
	switch class {
	case RestartAll:
		vc = cell.VC{}
	case RestartPath:
		vc.VCI = 0
	}
	return scope{class, vc}
}

func (s scope) covers(c *Call) bool {
	return s.class == RestartAll || c.hasVC() && newScope(s.class, c.vc) == s
}

func (s scope) values() []Value {
	if s.class == RestartAll {
		return []Value{s.class}
	}
	return []Value{ConnectionID{VC: s.vc, WholePath: s.class == RestartPath}, s.class}
}

// A restart is a RESTART that awaits its acknowledgement under T316.
type restart struct {
	scope
	expires  time.Time
	repeated bool
	err      error // how it ended
}

func (m *Machine) knows(class RestartClass) bool {
	return class == RestartVC || class == RestartAll || class == RestartPath && m.cfg.Version == UNI40
}

// Restart clears, at both ends, the call on vc, those on its path, or all, and
// keeps new calls off those VCs until EventRestarted. One restart runs at a time.
func (m *Machine) Restart(now time.Time, class RestartClass, vc cell.VC) error {
	switch {
	case !m.knows(class):
		return fmt.Errorf("UNI %v cannot restart %v", m.cfg.Version, class)
	case m.restart != nil:
		return fmt.Errorf("a restart is already running: %w", ErrState)
	}
	m.beginRestart(now, newScope(class, vc))
	return nil
}

func (m *Machine) beginRestart(now time.Time, s scope) {
	m.dropCovered(now, s)
	m.restart = &restart{scope: s}
	m.sendRestart(now)
}

func (m *Machine) sendRestart(now time.Time) {
	m.restart.expires = now.Add(m.cfg.Timers.T316)
	m.sendValues(Restart, CallRef{}, m.restart.values()...)
}

func (m *Machine) expireRestart(now time.Time) {
	m.stats.Timeouts++
	if m.restart.repeated {
		m.endRestart(now, fmt.Errorf("%w to %v", ErrNoResponse, Restart))
		return
	}
	m.restart.repeated = true
	m.sendRestart(now)
}

func (m *Machine) endRestart(now time.Time, err error) {
	m.restart.err = err
	m.restart = nil
	m.emit(Event{Kind: EventRestarted, Err: err})
	for _, c := range m.allCalls() {
		m.sendHeld(now, c)
	}
}

func (m *Machine) restarting(c *Call) bool { return m.restart != nil && m.restart.covers(c) }

func (m *Machine) dropCovered(now time.Time, s scope) {
	for _, c := range m.allCalls() {
		if c.phase != phaseWaiting && s.covers(c) {
			m.drop(now, c, m.cleared(c, CauseTemporaryFailure, ErrRestarted))
		}
	}
}

// onGlobal takes a message with the global call reference. Its flag tells a
// restart by the peer from one by this end.
func (m *Machine) onGlobal(now time.Time, msg Message) {
	ref := msg.Ref.reply()
	ours := msg.Ref.FromCallee && m.restart != nil
	state := StateNull
	if ours {
		state = StateRestartRequest
	}
	switch {
	case msg.Type == Status:
		if cause, ok := Find[CauseInfo](msg); ok && ours && cause.Cause != CauseStatusEnquiry {
			if peer, ok := Find[CallState](msg); ok && peer == StateNull {
				m.endRestart(now, fmt.Errorf("the peer refused the %v: %w", Restart, cause.Cause))
			}
		}
	case msg.Type == Restart && !msg.Ref.FromCallee:
		if s, ok := m.scopeOf(&msg, state); ok {
			m.dropCovered(now, s)
			// The sender compares these with what it sent, even the bytes that mean nothing.
			same := slices.DeleteFunc(msg.Known(m.cfg.Version), func(e Element) bool { return e.ID != idConnection && e.ID != idRestart })
			m.send(Message{Type: RestartAcknowledge, Ref: ref, Elements: same})
		}
	case msg.Type == RestartAcknowledge:
		if s, ok := m.scopeOf(&msg, state); ok && ours && s == m.restart.scope {
			m.endRestart(now, nil)
		}
	default:
		m.stats.ProtocolErrors++
		m.sendStatus(ref, state, CauseInvalidCallRef)
	}
}

// scopeOf reads a RESTART or its acknowledgement, and reports any fault in it
// to the peer.
func (m *Machine) scopeOf(msg *Message, state CallState) (s scope, ok bool) {
	mandatory := []ElementID{idRestart}
	class, known := Find[RestartClass](*msg)
	if known && class != RestartAll {
		mandatory = append(mandatory, idConnection)
	}
	v := m.screen(msg, mandatory...)
	if !known || !m.knows(class) {
		v.raise(discardMessageAndReport, CauseInvalidElement, idRestart)
	}
	v.action = min(v.action, discardMessageAndReport) // there is no call to clear
	m.report(msg.Ref.reply(), state, v)
	id, _ := Find[ConnectionID](*msg)
	return newScope(class, m.vcOf(id)), v.action < discardMessage
}
