package sscop

import (
	"bytes"
	"time"
)

// enter changes state. What each change does to timers and buffers is all here.
func (m *Machine) enter(now time.Time, next State) {
	previous := m.state
	m.state = next
	m.timers = [timerCount]time.Time{}
	m.pollDue, m.report.deferred = false, false

	switch keep := m.cfg.KeepBuffers; {
	case next == DataTransferReady:
		m.beginTransfer(now, previous.recovering())
	case next == OutgoingRecoveryPending:
		if !keep {
			m.discard(m.tx.slots.Len())
		}
	case keep && next.recovering():
		m.abandonHeld(true)
		m.lost += m.tx.abandon(m.tx.inFlight)
	case keep && next != OutgoingConnectionPending && next != OutgoingResyncPending:
		m.abandonHeld(false)
		m.lost += m.tx.abandon(m.tx.slots.Len())
	default:
		m.abandonHeld(false)
		m.discard(m.tx.slots.Len())
	}
	if next == Idle {
		m.trimMemory()
	}
}

func (m *Machine) beginTransfer(now time.Time, recovered bool) {
	if recovered {
		m.discard(m.tx.inFlight)
	} else {
		m.discard(m.tx.slots.Len())
	}
	m.tx.restart(m.vtMS)
	m.rx, m.report.nr = receiver{}, 0
	m.polls.restart()
	m.starved, m.transferred = false, true
	m.timers[timerNoResponse] = now.Add(m.cfg.TimerNoResponse)
	m.setPhase(now, active)
}

// discard drops the sender's oldest n messages, and remembers to tell the user.
func (m *Machine) discard(n int) {
	m.lost += m.tx.abandon(n)
	m.tx.release(n)
}

// unacknowledged counts the messages whose fate the user has yet to hear.
func (m *Machine) unacknowledged() int { return m.lost + m.tx.slots.Len() - m.tx.given }

// abandonHeld gives up on the gaps, and drops or delivers what lies beyond them.
func (m *Machine) abandonHeld(deliver bool) {
	m.missing += m.rx.span()
	next := m.rx.vrR
	for ; deliver && m.rx.held.size > 0; m.missing-- {
		n := next.Add(m.rx.held.distance(next))
		data, _ := m.rx.held.take(n)
		m.deliver(n, data)
		next = n.Add(1)
	}
	m.rx = receiver{vrR: next, vrH: next}
}

// originate enters a state that waits for the answer to a BGN, END, RS or ER.
func (m *Machine) originate(now time.Time, next State, t Type, uu []byte) {
	m.enter(now, next)
	if t != END {
		m.vtSQ++
		m.announced = m.initialCredit()
	}
	m.pending = PDU{Type: t, NSQ: m.vtSQ, NMR: m.announced, Source: m.endSource, Data: bytes.Clone(uu)}
	m.vtCC = 0
	m.repeatPending(now)
}

func (m *Machine) repeatPending(now time.Time) {
	m.vtCC++
	m.send(&m.pending)
	m.timers[timerCC] = now.Add(m.cfg.TimerCC)
}

// acknowledge sends the first BGAK, RSAK or ERAK for a request.
func (m *Machine) acknowledge(t Type) {
	m.announced = m.initialCredit()
	m.acknowledgeAgain(t)
}

func (m *Machine) acknowledgeAgain(t Type) {
	p := PDU{Type: t, NMR: m.announced}
	if t == BGAK {
		p.Data = m.beginUU
	}
	m.send(&p)
}

// initialCredit is the window less what the user has yet to read, so that
// starting over gives a peer no room that the reader has not made. Held SDs
// count, since a recovery may deliver them.
func (m *Machine) initialCredit() Seq { return Seq(m.room() - m.rx.held.size) }

// abort gives up a connection without waiting for the peer to agree.
func (m *Machine) abort(now time.Time, code ErrorCode) {
	m.reportError(code)
	m.send(&PDU{Type: END, Source: SourceSSCOP})
	m.released(now, Event{Source: SourceSSCOP, Reason: code})
}

func (m *Machine) released(now time.Time, e Event) {
	m.enter(now, Idle)
	e.Kind = ReleaseIndication
	m.indicate(e)
}

// confirmRelease ends a release. peer is the source of an END that crossed ours.
func (m *Machine) confirmRelease(now time.Time, peer Source) {
	m.enter(now, Idle)
	m.indicate(Event{Kind: ReleaseConfirm, Source: peer, Reason: ErrReleased})
}

// recover starts a recovery from a sequence error. The user hears of it when
// the peer has answered.
func (m *Machine) recover(now time.Time, code ErrorCode) {
	m.reportError(code)
	m.originate(now, OutgoingRecoveryPending, ER, nil)
}
