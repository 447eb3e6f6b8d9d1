package sscop

import "time"

// A request is a BGN, RS or ER that the peer may still send again. The path keeps
// order, so no repeat can follow a sign that the peer got its answer.
type request struct {
	kind Type // zero if there is none
	came time.Time
}

// isNew tells a new BGN, RS or ER from a repeat. Some peers, such as atmsigd by
// default, put N(SQ) = 0 in all three, so a zero is a repeat only if it can be.
func (m *Machine) isNew(p *PDU) bool {
	return p.NSQ != m.vrSQ || p.NSQ == 0 && p.Type != m.request.kind
}

// takeRequest reports whether an RS or ER is new, and then remembers it.
func (m *Machine) takeRequest(now time.Time, p *PDU) bool {
	if !m.isNew(p) {
		return false
	}
	m.vrSQ, m.request = p.NSQ, request{p.Type, now}
	return true
}

// isNewBGN also knows a peer that has restarted. That counts from 1 again, and by
// N(SQ) alone would be refused, or be answered by an end that keeps its old
// sequence numbers.
func (m *Machine) isNewBGN(now time.Time, p *PDU) bool {
	switch {
	case m.isNew(p):
		return true
	case m.state == IncomingResyncPending || m.state.recovering():
		return false
	case m.request.kind != BGN:
		return true
	}
	// A peer does not repeat for ever.
	return (m.state == Idle || m.state == OutgoingConnectionPending) &&
		now.Sub(m.request.came)/time.Duration(m.cfg.MaxCC) > m.cfg.TimerCC
}

// beginsConnection reports whether pdu is a new BGN.
func (m *Machine) beginsConnection(now time.Time, pdu []byte) bool {
	return m.in.Decode(pdu) == nil && m.in.Type == BGN && m.isNewBGN(now, &m.in)
}
