package sscop

import (
	"time"

	"github.com/atmstack/atmstack/arq/timeout"
)

const (
	// maxEarlyPolls is how many POLLs may be unanswered before an idle sender
	// stops adding to them. Without it a trickle of SDs would carry a POLL each.
	maxEarlyPolls = 4

	// A needless POLL costs one cell, so the first repeats do not back off.
	steadyRepeats = 3
	maxDoublings  = 20

	// An SD that the peer refuses, as too long, is asked for in every STAT. After
	// this many in a row, resending it no longer counts as progress.
	maxFutileRounds = 16
)

// polling measures the delay from POLL to STAT, for adaptive polling. N(PS)
// ties each answer to its POLL, so no sample is in doubt.
type polling struct {
	delays  timeout.Estimator
	latest  time.Duration
	timed   Seq       // the one POLL being timed
	timedAt time.Time // zero if none is

	onIdlePOLL bool // see answerIdlePOLL

	hurried  bool // poll adaptively until all is acknowledged
	unpolled bool // something has happened that no POLL has asked about
	repeats  int  // of the timer, since an SD was last sent
	futile   int  // STATs that caused a retransmission, since VT(A) last moved
}

func (p *polling) init(cfg *Config) (err error) {
	p.delays, err = timeout.New(timeout.Config{
		Min: min(cfg.MinTimerPoll, cfg.TimerPoll), Max: cfg.TimerPoll, MeanMemory: 8,
	})
	return err
}

func (p *polling) restart() {
	p.timedAt, p.hurried, p.unpolled, p.repeats, p.futile = time.Time{}, false, false, 0, 0
}

func (p *polling) progressed() { p.unpolled, p.repeats = true, 0 }

func (p *polling) timedOut() { p.repeats = min(p.repeats+1, steadyRepeats+maxDoublings) }

func (p *polling) polled(now time.Time, nps Seq) {
	if p.timedAt.IsZero() {
		p.timed, p.timedAt = nps, now
	}
}

func (p *polling) answered(now time.Time, nps, vtPS Seq) {
	if p.timedAt.IsZero() || vtPS.Since(nps) > vtPS.Since(p.timed) {
		return
	}
	// If the timed POLL went unanswered, a later one's STAT gives too long a
	// delay. As a first estimate that is still better than none.
	if nps == p.timed || p.delays.Samples() == 0 {
		p.latest = now.Sub(p.timedAt)
		p.delays.Observe(p.latest)
	}
	p.timedAt = time.Time{}
}

// Hurry polls as [Config.Adaptive] does until every queued message has been
// acknowledged. It is for a user who is waiting for that, or for room to send.
func (m *Machine) Hurry() { m.hurry() }

// hurry reports whether it changed anything.
func (m *Machine) hurry() bool {
	if m.state != DataTransferReady || m.tx.slots.Len() == 0 || m.eager() {
		return false
	}
	m.polls.hurried, m.polls.unpolled, m.polls.repeats = true, true, 0
	return true
}

func (m *Machine) eager() bool { return m.cfg.Adaptive || m.polls.hurried }

// wantsEarlyPoll reports whether a sender with nothing it can send should poll now.
func (m *Machine) wantsEarlyPoll() bool {
	return m.eager() && m.polls.unpolled && m.tx.slots.Len() > 0 && m.tx.vtPS.Since(m.tx.vtPA) < maxEarlyPolls
}

// pollInterval returns the value of Timer_POLL.
func (m *Machine) pollInterval() time.Duration {
	if !m.eager() || m.tx.slots.Len() == 0 {
		return m.cfg.TimerPoll
	}
	// On a steady path the variance vanishes, and the timer would tie with the STAT.
	delays := &m.polls.delays
	interval := max(delays.Timeout(), delays.Mean()+delays.Mean()/8)
	for range m.polls.repeats - steadyRepeats {
		interval = min(interval, m.cfg.TimerPoll/2) * 2
	}
	return min(interval, m.cfg.TimerPoll)
}
