package sscop

import "time"

// onControl handles the PDUs of connection control. A state that a handler
// does not name ignores the PDU.
func (m *Machine) onControl(now time.Time, p *PDU) {
	switch {
	case p.Type == BGN:
		m.onBGN(now, p)
	case p.Type == END:
		m.onEND(now, p)
	case p.Type == BGREJ || p.Type == ENDAK:
		m.onRefusal(now, p)
	case m.state == Idle:
		m.disown(p)
	case p.Type == RS:
		m.onRS(now, p)
	case p.Type == ER:
		m.onER(now, p)
	case p.Type == ERAK:
		m.onERAK(now, p)
	default:
		m.onAcknowledgement(now, p)
	}
}

// disown tells a peer that the connection it believes in is gone.
func (m *Machine) disown(p *PDU) {
	m.reportError(unexpected[p.Type])
	m.send(&PDU{Type: END, Source: SourceSSCOP})
}

func (m *Machine) onBGN(now time.Time, p *PDU) {
	if !m.isNewBGN(now, p) {
		m.onRepeatedBGN(now)
		return
	}
	m.vrSQ, m.request, m.vtMS = p.NSQ, request{BGN, now}, p.NMR
	switch {
	case m.state == OutgoingConnectionPending:
		m.acknowledge(BGAK)
		m.established(now, p)
		return
	case m.state == OutgoingDisconnectionPending:
		m.confirmRelease(now, SourceUser)
	case m.state.connected():
		m.released(now, Event{Reason: ErrPeerRestarted})
	}
	m.enter(now, IncomingConnectionPending)
	m.indicate(Event{Kind: EstablishIndication, Data: p.Data})
}

func (m *Machine) onRepeatedBGN(now time.Time) {
	switch m.state {
	case Idle:
		m.send(&PDU{Type: BGREJ})
	case OutgoingConnectionPending, IncomingConnectionPending:
	case OutgoingDisconnectionPending, OutgoingResyncPending:
		m.acknowledgeAgain(BGAK)
		m.send(&m.pending)
	case DataTransferReady:
		m.answerRepeat(now, BGAK)
	default:
		m.reportError(UnexpectedBGN)
	}
}

// answerRepeat answers a peer that missed the acknowledgement which began this
// data transfer. It is alive, though it cannot answer POLLs yet.
func (m *Machine) answerRepeat(now time.Time, t Type) {
	if m.phase != idle {
		m.timers[timerNoResponse] = now.Add(m.cfg.TimerNoResponse)
	}
	m.acknowledgeAgain(t)
}

// onAcknowledgement handles BGAK and RSAK.
func (m *Machine) onAcknowledgement(now time.Time, p *PDU) {
	switch {
	case p.Type == BGAK && m.state == OutgoingConnectionPending:
		m.request, m.vtMS = request{}, p.NMR
		m.established(now, p)
	case p.Type == RSAK && m.state == OutgoingResyncPending:
		m.request, m.vtMS = request{}, p.NMR
		m.resynchronized(now)
	case m.state.awaitsUser() || m.state.recovering():
		m.reportError(unexpected[p.Type])
	}
}

func (m *Machine) established(now time.Time, p *PDU) {
	m.enter(now, DataTransferReady)
	m.indicate(Event{Kind: EstablishConfirm, Data: p.Data})
}

// onRefusal handles BGREJ and ENDAK, which both say that the peer is idle.
func (m *Machine) onRefusal(now time.Time, p *PDU) {
	code := unexpected[p.Type]
	switch {
	case m.state == OutgoingDisconnectionPending:
		m.confirmRelease(now, SourceUser)
	case m.state.connected():
		m.reportError(code)
		m.released(now, Event{Source: SourceSSCOP, Reason: code})
	case p.Type == ENDAK:
	case m.state == Idle:
		m.reportError(code)
	default:
		m.released(now, Event{Reason: ErrRefused, Data: p.Data})
	}
}

func (m *Machine) onEND(now time.Time, p *PDU) {
	if m.state == OutgoingConnectionPending {
		return
	}
	m.request = request{}
	m.send(&PDU{Type: ENDAK})
	switch {
	case m.state == Idle:
	case m.state == OutgoingDisconnectionPending:
		m.confirmRelease(now, p.Source)
	case p.Source == SourceSSCOP:
		m.released(now, Event{Source: SourceSSCOP, Reason: ErrPeerAborted, Data: p.Data})
	default:
		m.released(now, Event{Reason: ErrPeerReleased, Data: p.Data})
	}
}

func (m *Machine) onRS(now time.Time, p *PDU) {
	switch {
	case m.state == IncomingConnectionPending:
		m.reportError(UnexpectedRS)
	case !m.state.connected():
	case !m.takeRequest(now, p):
		if m.state == DataTransferReady {
			m.answerRepeat(now, RSAK)
		} else if m.state.recovering() {
			m.reportError(UnexpectedRS)
		}
	case m.state == IncomingResyncPending:
		m.reportError(UnexpectedRS)
	case m.state == OutgoingResyncPending:
		m.vtMS = p.NMR
		m.acknowledge(RSAK)
		m.resynchronized(now)
	default:
		m.vtMS = p.NMR
		m.enter(now, IncomingResyncPending)
		m.indicate(Event{Kind: ResyncIndication, Reason: ErrResynchronized, Data: p.Data})
	}
}

func (m *Machine) resynchronized(now time.Time) {
	m.enter(now, DataTransferReady)
	m.indicate(Event{Kind: ResyncConfirm, Reason: ErrResynchronized})
}

func (m *Machine) onER(now time.Time, p *PDU) {
	if m.state < OutgoingRecoveryPending {
		if m.state.awaitsUser() {
			m.reportError(UnexpectedER)
		}
		return
	}
	switch fresh := m.takeRequest(now, p); {
	case fresh && m.state == DataTransferReady:
		m.recovered(now, IncomingRecoveryPending, p)
	case fresh && m.state == OutgoingRecoveryPending:
		m.acknowledge(ERAK)
		m.recovered(now, RecoveryResponsePending, p)
	case fresh || m.state == OutgoingRecoveryPending:
		m.reportError(UnexpectedER)
	case m.state == RecoveryResponsePending:
		m.acknowledgeAgain(ERAK)
	case m.state == DataTransferReady:
		m.answerRepeat(now, ERAK)
	}
}

func (m *Machine) onERAK(now time.Time, p *PDU) {
	switch {
	case m.state == OutgoingRecoveryPending:
		m.recovered(now, RecoveryResponsePending, p)
	case m.state.awaitsUser():
		m.reportError(UnexpectedERAK)
	}
}

func (m *Machine) recovered(now time.Time, next State, p *PDU) {
	m.vtMS = p.NMR
	m.enter(now, next)
	m.indicate(Event{Kind: RecoverIndication, Reason: ErrRecovered})
}

// onTransfer handles SD, POLL, STAT and USTAT.
func (m *Machine) onTransfer(now time.Time, p *PDU) {
	switch {
	case m.state == DataTransferReady:
		m.request = request{}
		switch p.Type {
		case SD:
			m.onSD(now, p)
		case POLL:
			m.onPOLL(now, p)
		case STAT:
			m.onSTAT(now, p)
		default:
			m.onUSTAT(now, p)
		}
	case m.state == Idle:
		m.disown(p)
	case m.state.awaitsUser(), m.state == RecoveryResponsePending && p.Type.Has(FieldNR):
		m.abort(now, unexpected[p.Type])
	}
}
