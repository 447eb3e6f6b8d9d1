package sscop

import "time"

// turns keeps STATs, POLLs and SDs from starving each other on a slow line.
type turns struct {
	taken    int       // by PDUs other than SDs, since the line last had room for one
	since    time.Time // the first of them
	lastPOLL bool
}

// AppendPDU appends the next PDU for the peer to buf, or nothing if there is
// none. An SD or POLL counts as sent at this moment, so the later a slow line
// asks, the fresher the PDU it gets.
//
// POLLs and STATs take turns, and go before SDs unless they have had the line to
// themselves for a whole Timer_POLL.
func (m *Machine) AppendPDU(now time.Time, buf []byte) []byte {
	t, queued := &m.turns, !m.outbox.empty() || m.report.deferred
	switch {
	case m.state != DataTransferReady || m.outbox.control > 0:
		t.taken = 0
		return m.appendQueued(now, buf)
	case !queued && !m.pollDue, t.taken >= 2 && now.Sub(t.since) > m.cfg.TimerPoll && m.tx.ready():
		t.taken, t.lastPOLL = 0, false
		return m.appendData(now, buf)
	case t.taken == 0:
		t.since = now
	}
	t.taken++
	if t.lastPOLL = m.pollDue && (!queued || !t.lastPOLL); t.lastPOLL {
		return m.appendPOLL(now, buf)
	}
	return m.appendQueued(now, buf)
}

func (m *Machine) appendQueued(now time.Time, buf []byte) []byte {
	if m.outbox.empty() {
		if !m.report.deferred {
			return buf
		}
		m.sendReport(now)
	}
	return m.outbox.appendNext(buf)
}

// appendData appends a retransmission, else a new SD, else a POLL if the sender
// must wait for a STAT.
func (m *Machine) appendData(now time.Time, buf []byte) []byte {
	tx := &m.tx
	switch {
	case tx.waiters > 0:
		n, sl := tx.nextWaiting()
		m.count.resent++
		if m.polls.futile < maxFutileRounds {
			m.polls.progressed()
		}
		m.pollDue = m.pollDue || m.cfg.PollAfterResend && tx.waiters == 0 && m.polls.futile < maxFutileRounds
		return m.appendSD(now, buf, n, sl)
	case tx.unsent() > 0 && tx.credit() > 0:
		n, sl := tx.vtS(), tx.slots.At(tx.inFlight)
		tx.inFlight++
		m.polls.progressed()
		m.count.bytesSent += uint64(sl.data.len())
		return m.appendSD(now, buf, n, sl)
	case tx.unsent() > 0 && m.phase == idle, m.wantsEarlyPoll():
		m.activate(now)
		return m.appendPOLL(now, buf)
	}
	return buf
}

func (m *Machine) appendSD(now time.Time, buf []byte, n Seq, sl *slot) []byte {
	sl.stamp = m.tx.vtPS
	m.count.sent[SD]++
	if m.tx.vtPD++; m.tx.vtPD >= m.cfg.MaxPD {
		m.pollDue = true
	}
	if m.phase != active || m.pollDue {
		m.activate(now)
	}
	buf, flags := appendPadded(buf, sl.data.bytes(), byte(SD))
	return appendWord(buf, flags, n)
}

func (m *Machine) appendPOLL(now time.Time, buf []byte) []byte {
	tx := &m.tx
	m.pollDue, m.polls.unpolled = false, false
	if tx.vtPS.Add(1) == tx.vtPA {
		// Every other number is outstanding. Timer_NO-RESPONSE will end this.
		tx.vtPD = 0
		return buf
	}
	tx.vtPS, tx.vtPD = tx.vtPS.Add(1), 0
	m.count.sent[POLL]++
	m.polls.polled(now, tx.vtPS)
	return appendWord(appendWord(buf, 0, tx.vtPS), byte(POLL), tx.vtS())
}
