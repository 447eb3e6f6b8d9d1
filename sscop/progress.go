package sscop

import "time"

// This file is what a Conn asks of its machine beyond the exported methods.

func (m *Machine) config() *Config { return &m.cfg }

func (m *Machine) acknowledged() uint64 { return m.count.acknowledged }

// undelivered counts the peer's messages that are known to be outstanding.
func (m *Machine) undelivered() int { return m.missing + m.rx.span() }

// nextOrdinal returns the ordinal that the next delivered message will have.
func (m *Machine) nextOrdinal() uint32 { return uint32(m.count.delivered) }

// progress changes whenever a message is first sent, or is known to have arrived.
func (m *Machine) progress() uint64 {
	return m.count.sent[SD] - m.count.resent + m.count.acknowledged - uint64(m.tx.bytes)
}

// pollAnswered reports whether a STAT has come since data transfer last began.
func (m *Machine) pollAnswered() bool { return m.state == DataTransferReady && m.tx.answered }

// pollNow sends a POLL, and repeats it until one is answered.
func (m *Machine) pollNow(now time.Time) {
	if m.state == DataTransferReady {
		m.pollDue = true
		m.activate(now)
	}
}

// pollOnIdlePOLL turns answerIdlePOLL on.
func (m *Machine) pollOnIdlePOLL() { m.polls.onIdlePOLL = true }

// answerIdlePOLL meets a POLL that asks about nothing new. Its sender may be about
// to release, and can acknowledge only when asked. So ask, ahead of the STAT.
func (m *Machine) answerIdlePOLL(now time.Time) {
	if m.polls.onIdlePOLL && m.tx.inFlight > 0 {
		m.pollNow(now)
	}
}

// A probe is one round trip, from a POLL to its STAT. The path keeps order, so
// all that the peer sent before that STAT has then arrived or been lost.
type probe struct {
	vtPS       Seq    // before its POLL
	polls, sds uint64 // received before it
}

func (m *Machine) startProbe(now time.Time) probe {
	m.pollNow(now)
	return probe{m.tx.vtPS, m.count.received[POLL], m.count.received[SD]}
}

func (m *Machine) probeAnswered(p probe) bool {
	return m.pollAnswered() && m.tx.vtPS.Since(m.tx.vtPA) < m.tx.vtPS.Since(p.vtPS)
}

// heardDuring says what the peer has sent since p began.
func (m *Machine) heardDuring(p probe) (poll, sd bool) {
	return m.count.received[POLL] != p.polls, m.count.received[SD] != p.sds
}

// owesAcknowledgement reports whether a delivered SD is in no STAT yet.
func (m *Machine) owesAcknowledgement() bool { return m.report.nr != m.rx.vrR }

// hasReceived reports whether the peer is known to have sent any SD on this connection.
func (m *Machine) hasReceived() bool { return m.rx.delivered > 0 || m.rx.span() > 0 }

// pollWait is the longest that a peer with an unacknowledged SD should take to
// poll. It allows for one whose Timer_POLL is longer than ours.
func (m *Machine) pollWait() time.Duration { return 2*m.cfg.TimerPoll + m.polls.latest }

// releaseAs calls release, which may send an END, and gives that END its source.
func (m *Machine) releaseAs(source Source, release func()) {
	m.endSource = source
	release()
	m.endSource = SourceUser
}
