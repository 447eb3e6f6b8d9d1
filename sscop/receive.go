package sscop

import (
	"encoding/binary"
	"time"
)

// slowReport is how long a STAT may wait for the line before the line counts as
// too slow to answer every POLL.
const slowReport = 50 * time.Millisecond

// A report is the answer owed to the latest POLL.
type report struct {
	nps      Seq
	deferred bool      // until the outbox is empty
	nr       Seq       // of the latest STAT
	queued   time.Time // when that went into the outbox
	list     []Seq     // kept for its memory
}

// room returns VR(MR) - VR(R): credit follows the reader.
func (m *Machine) room() int { return m.cfg.Window - m.inbox.Len() }

func (m *Machine) vrMR() Seq { return m.rx.vrR.Add(m.room()) }

// takeExpectedSD delivers b if it is the next SD and there are no gaps. Nearly
// every PDU is, and one word shows it, so this spares them the general path.
func (m *Machine) takeExpectedSD(b []byte) bool {
	rx, padded := &m.rx, len(b)-wordSize
	if padded < 0 || padded%wordSize != 0 || m.state != DataTransferReady || rx.vrH != rx.vrR || m.room() == 0 {
		return false
	}
	word := binary.BigEndian.Uint32(b[padded:])
	size := padded - int(word>>30)
	if word&^(3<<30) != uint32(SD)<<24|uint32(rx.vrR) || size < 0 || size > m.cfg.MaxSDU {
		return false
	}
	m.count.received[SD]++
	m.request.kind = 0
	m.deliver(rx.vrR, m.arrivals.keep(b[:size]))
	rx.advance()
	rx.vrH = rx.vrR
	return true
}

func (m *Machine) onSD(now time.Time, p *PDU) {
	rx, n := &m.rx, p.NS
	ahead := n.Since(rx.vrR)
	if ahead > rx.span() {
		if back := rx.behind(n); back > 0 && back <= rx.delivered {
			m.count.duplicates++
			return
		}
		m.reportGap(rx.vrR.Add(min(ahead, m.room())))
	}
	switch {
	case ahead >= m.room():
		m.count.outOfWindow++
	case ahead == 0:
		rx.arrive(n)
		m.deliverRun(m.arrivals.keep(p.Data))
	case rx.held.put(n, m.arrivals.keep(p.Data)):
		rx.arrive(n)
	default:
		m.recover(now, BadNS)
	}
}

// deliverRun delivers SD VR(R), and every held SD that follows it without a gap.
func (m *Machine) deliverRun(data buffer) {
	rx := &m.rx
	for more := true; more; data, more = rx.held.take(rx.vrR) {
		m.deliver(rx.vrR, data)
		if rx.advance(); rx.held.size == 0 {
			return
		}
	}
}

// reportGap sends a USTAT for the SDs from VR(H) up to end, if there are any.
func (m *Machine) reportGap(end Seq) {
	if end == m.rx.vrH {
		return
	}
	ustat := PDU{Type: USTAT, List: []Seq{m.rx.vrH, end}, NR: m.rx.vrR, NMR: m.vrMR()}
	m.send(&ustat)
	if m.cfg.DoubleUSTAT {
		m.send(&ustat)
	}
	m.rx.miss(end)
}

func (m *Machine) onPOLL(now time.Time, p *PDU) {
	rx := &m.rx
	ahead := p.NS.Since(rx.vrR)
	if ahead < rx.span() || ahead > m.room() && rx.behind(p.NS) > 0 {
		m.recover(now, BadNS)
		return
	}
	if end := rx.vrR.Add(min(ahead, m.room())); m.cfg.USTATOnPoll {
		m.reportGap(end)
	} else if end != rx.vrH {
		rx.miss(end)
	}
	if p.NS == m.report.nr {
		m.answerIdlePOLL(now)
	}
	// When POLLs come faster than the line takes their answers, one answer to
	// the latest says all that the others would have.
	m.report.nps, m.report.deferred = p.NPS, true
	if !m.outbox.busy() && (m.outbox.empty() || now.Sub(m.report.queued) < slowReport) {
		m.sendReport(now)
	}
}

// sendReport queues a STAT, or as many as its list needs. Each after the first
// begins with the element that ended the one before.
func (m *Machine) sendReport(now time.Time) {
	list := m.rx.appendList(m.report.list[:0])
	m.report = report{nps: m.report.nps, nr: m.rx.vrR, queued: now, list: list}
	stat := PDU{Type: STAT, NPS: m.report.nps, NR: m.rx.vrR, NMR: m.vrMR()}
	for limit := m.cfg.MaxSTAT; len(list) > limit; list = list[limit-1:] {
		stat.List = list[:limit]
		m.enqueue(&stat)
	}
	stat.List = list
	m.enqueue(&stat)
}
