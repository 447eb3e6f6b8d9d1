package sscop

import (
	"time"

	"github.com/atmstack/atmstack/internal/drive"
)

type timer uint8

const (
	timerCC         timer = iota
	timerPhase            // Timer_POLL, Timer_KEEP-ALIVE or Timer_IDLE: one runs at a time
	timerNoResponse       // in every phase but idle
	timerCount
)

// A phase says how often a ready connection polls.
type phase uint8

const (
	active    phase = iota // there is data to send or to be acknowledged
	transient              // there is none, and a POLL awaits its answer
	idle                   // there is none, and the peer has answered
)

// Deadline returns when HandleTimeout is next due, or the zero time if never.
func (m *Machine) Deadline() (next time.Time) {
	for _, t := range m.timers {
		next = drive.Earliest(next, t)
	}
	return next
}

// HandleTimeout acts on the timers that have expired by now. An early call does
// no harm.
func (m *Machine) HandleTimeout(now time.Time) {
	switch {
	case drive.Due(m.timers[timerCC], now):
		m.onTimerCC(now)
	case drive.Due(m.timers[timerNoResponse], now):
		m.abort(now, NoResponse)
	case drive.Due(m.timers[timerPhase], now):
		m.onTimerPhase(now)
	}
}

func (m *Machine) onTimerCC(now time.Time) {
	switch {
	case m.vtCC < m.cfg.MaxCC:
		m.repeatPending(now)
	case m.state == OutgoingDisconnectionPending:
		m.reportError(NoAnswer)
		m.confirmRelease(now, SourceUser)
	default:
		m.abort(now, NoAnswer)
	}
}

func (m *Machine) onTimerPhase(now time.Time) {
	if m.phase == idle {
		m.trimMemory()
	}
	m.pollDue = true
	m.polls.timedOut()
	m.leaveIdle(now)
	if m.tx.slots.Len() > 0 {
		m.setPhase(now, active)
	} else {
		m.setPhase(now, transient)
	}
}

// activate enters the active phase, or restarts its Timer_POLL.
func (m *Machine) activate(now time.Time) {
	m.leaveIdle(now)
	m.setPhase(now, active)
}

func (m *Machine) leaveIdle(now time.Time) {
	if m.phase == idle {
		m.timers[timerNoResponse] = now.Add(m.cfg.TimerNoResponse)
	}
}

// peerResponded follows a valid STAT.
func (m *Machine) peerResponded(now time.Time) {
	switch m.phase {
	case active:
		m.timers[timerNoResponse] = now.Add(m.cfg.TimerNoResponse)
		if m.eager() { // Timer_POLL may have started before the delay was known
			m.timers[timerPhase] = drive.Earliest(m.timers[timerPhase], now.Add(m.pollInterval()))
		}
	case transient:
		m.timers[timerNoResponse] = time.Time{}
		m.setPhase(now, idle)
	}
}

func (m *Machine) setPhase(now time.Time, p phase) {
	m.phase = p
	switch p {
	case active:
		m.timers[timerPhase] = now.Add(m.pollInterval())
	case transient:
		m.timers[timerPhase] = now.Add(m.cfg.TimerKeepAlive)
	case idle:
		m.timers[timerPhase] = now.Add(m.cfg.TimerIdle)
	}
}
