package sscop

import "time"

// Stats is a snapshot of an endpoint. Its counters run over all connections.
type Stats struct {
	State State

	PDUsSent     [ERAK + 1]uint64 // by Type; SDs include retransmissions
	PDUsReceived [ERAK + 1]uint64
	Errors       map[ErrorCode]uint64

	MessagesSent         uint64 // first sendings
	MessagesAcknowledged uint64
	MessagesDelivered    uint64 // put in order for the user to read
	BytesSent            uint64
	BytesDelivered       uint64
	Retransmissions      uint64
	Duplicates           uint64 // SDs dropped because they had been delivered
	OutsideWindow        uint64 // SDs dropped because they had no credit
	DroppedPDUs          uint64 // not sent, because the line was too far behind
	DroppedEvents        uint64 // lost because nobody took them

	Backlog
	Credit    int           // how many more SDs the peer allows
	Unread    int           // messages delivered and not yet read
	Awaited   int           // SDs from the first gap to the last known to be sent
	RoundTrip time.Duration // the latest delay from a POLL to its STAT
}

// A Backlog is what a sender still holds.
type Backlog struct {
	Unsent       int // messages waiting for their first sending
	InFlight     int // messages sent and not acknowledged
	BacklogBytes int // the length of both, less what a STAT has let go
}

// counters are the parts of Stats that are not read off the state.
type counters struct {
	sent, received                  [ERAK + 1]uint64
	errors                          [CreditRegained - UnexpectedSD + 1]uint64
	acknowledged, delivered         uint64
	bytesSent, bytesDelivered       uint64
	resent, duplicates, outOfWindow uint64
	droppedPDUs, droppedEvents      uint64
}

// Backlog is the sender's part of Stats, cheap enough to ask for every message.
func (m *Machine) Backlog() Backlog {
	return Backlog{Unsent: m.tx.unsent(), InFlight: m.tx.inFlight, BacklogBytes: m.tx.bytes}
}

// Stats returns a snapshot.
func (m *Machine) Stats() Stats {
	n := &m.count
	s := Stats{
		State:                m.state,
		PDUsSent:             n.sent,
		PDUsReceived:         n.received,
		Errors:               map[ErrorCode]uint64{},
		MessagesSent:         n.sent[SD] - n.resent,
		MessagesAcknowledged: n.acknowledged,
		MessagesDelivered:    n.delivered,
		BytesSent:            n.bytesSent,
		BytesDelivered:       n.bytesDelivered,
		Retransmissions:      n.resent,
		Duplicates:           n.duplicates,
		OutsideWindow:        n.outOfWindow,
		DroppedPDUs:          n.droppedPDUs,
		DroppedEvents:        n.droppedEvents,
		Backlog:              m.Backlog(),
		Unread:               m.inbox.Len(),
		Awaited:              m.rx.span(),
		RoundTrip:            m.polls.latest,
	}
	if m.state == DataTransferReady {
		s.Credit = max(0, m.tx.credit())
	}
	for i, times := range n.errors {
		if times > 0 {
			s.Errors[UnexpectedSD+ErrorCode(i)] = times
		}
	}
	return s
}
