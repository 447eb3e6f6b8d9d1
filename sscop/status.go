package sscop

import "time"

func (m *Machine) onSTAT(now time.Time, p *PDU) {
	tx := &m.tx
	if p.NPS.Since(tx.vtPA) > tx.vtPS.Since(tx.vtPA) || p.NPS == tx.vtPA && !tx.answered {
		m.recover(now, BadNPS)
		return
	}
	if p.NR.Since(tx.vtA) > tx.inFlight {
		m.recover(now, BadSTAT)
		return
	}
	m.takeAcknowledgement(p)
	if !m.takeList(p) {
		m.recover(now, BadSTAT)
		return
	}
	tx.vtPA, tx.answered = p.NPS, true // not one more, so that later segments pass

	if starved := tx.credit() <= 0; starved != m.starved {
		if m.starved = starved; starved {
			m.reportError(CreditExhausted)
		} else {
			m.reportError(CreditRegained)
		}
	}
	m.polls.answered(now, p.NPS, tx.vtPS)
	m.peerResponded(now)
}

func (m *Machine) takeAcknowledgement(p *PDU) {
	n := p.NR.Since(m.tx.vtA)
	m.tx.release(n)
	m.tx.vtMS = p.NMR
	m.count.acknowledged += uint64(n)
	if n > 0 {
		m.polls.futile = 0
	}
	if m.tx.slots.Len() == 0 {
		m.polls.hurried = false
	}
}

// takeList acts on a STAT's list, and reports whether it was possible.
func (m *Machine) takeList(p *PDU) bool {
	tx, list := &m.tx, p.List
	if len(list) < 2 {
		tx.findOverdue(p.NPS, 0)
		return true
	}
	offset := func(i int) int { return list[i].Since(tx.vtA) }
	for i := 1; i < len(list); i++ {
		from, to := offset(i-1), offset(i)
		if from >= to || to > tx.inFlight {
			return false
		}
		if missing := i%2 == 1; missing && !tx.stored(from, to) {
			return false
		} else if !missing && !m.cfg.KeepBuffers {
			tx.freeRange(from, to)
		}
	}
	tx.findOverdue(p.NPS, offset(len(list)-1))
	scheduled := 0
	for i := 1; i < len(list) && tx.overdue.size > 0; i += 2 {
		scheduled += tx.scheduleOverdue(offset(i-1), offset(i))
	}
	if scheduled > 0 {
		m.polls.futile = min(m.polls.futile+1, maxFutileRounds)
		m.reportCount(Retransmission, scheduled)
	}
	return true
}

func (m *Machine) onUSTAT(now time.Time, p *PDU) {
	tx := &m.tx
	if p.NR.Since(tx.vtA) >= tx.inFlight {
		m.recover(now, BadUSTAT)
		return
	}
	m.takeAcknowledgement(p)

	// An SD beyond the gap showed it, so the gap ends before VT(S). Only in the
	// 1993 draft can a POLL have shown it instead.
	limit := tx.inFlight - 1
	if m.cfg.RTS {
		limit++
	}
	from, to := p.List[0].Since(tx.vtA), p.List[1].Since(tx.vtA)
	if from >= to || to > limit || !tx.stored(from, to) {
		m.recover(now, BadUSTAT)
		return
	}
	count := 0
	for i := from; i < to; i++ {
		if sl := tx.slots.At(i); !m.cfg.RTS || sl.flags&rts == 0 {
			sl.flags |= rts
			tx.schedule(i)
			count++
		}
	}
	if count > 0 {
		m.reportCount(Retransmission, count)
	}
}
