package arq

import (
	"bytes"
	"errors"
	"fmt"
	"time"
)

// Errors of [Machine.Send].
var (
	ErrTooLong = errors.New("message too long")
	ErrFull    = errors.New("the send queue is full")
)

// Stats counts what one end has done.
type Stats struct {
	Sent         uint64 // messages sent for the first time
	Resent       uint64 // further copies
	Acknowledged uint64 // messages that left the window as delivered
	Abandoned    uint64 // messages that a reset took from the window, delivered or not
	Timeouts     uint64 // expiries of a retransmission timer
	Resets       uint64 // resets that this end began
	StrayAnswers uint64 // answers ignored for a wrong phase or an impossible number

	Received   uint64 // messages passed on in order
	Discarded  uint64 // Data that was a repeat or outside the window
	Overruns   uint64 // Data dropped because the reader is behind; it will be resent
	PeerResets uint64 // Reset PDUs received
	Malformed  uint64 // PDUs that could not be read
	Mismatched uint64 // PDUs with another protocol, window or modulus

	Timeout time.Duration // the retransmission timeout now
}

// A Machine is one end of any of the protocols: the source of one direction and
// the destination of the other. It does no I/O, reads no clock, and is not safe
// for concurrent use.
//
// After Send, HandlePDU or HandleTimeout, call AppendPDU until it adds nothing
// or the line is busy, and then ask for the Deadline.
type Machine struct {
	cfg   Config
	stats Stats
	src   source
	dst   destination
}

// NewMachine returns a machine in its initial state. A modulus too small for
// the window gives [ErrModulus].
func NewMachine(cfg Config) (*Machine, error) {
	cfg = cfg.withDefaults()
	if err := cfg.check(); err != nil {
		return nil, err
	}
	wait, err := newResendTimeout(cfg)
	if err != nil {
		return nil, err
	}
	m := &Machine{cfg: cfg}
	m.src = source{cfg: &m.cfg, stats: &m.stats, wait: wait}
	m.dst = destination{cfg: &m.cfg, stats: &m.stats}
	return m, nil
}

// Send queues a copy of msg, which may be empty.
func (m *Machine) Send(msg []byte) error {
	switch {
	case len(msg) > MaxSDU:
		return fmt.Errorf("%w: %d bytes, and the limit is %d", ErrTooLong, len(msg), MaxSDU)
	case m.src.waiting.Len() >= m.cfg.Queue:
		return ErrFull
	}
	m.src.waiting.Push(bytes.Clone(msg))
	return nil
}

// NextMessage returns the next message received, which the caller may keep.
func (m *Machine) NextMessage() (msg []byte, ok bool) {
	if m.dst.ready.Len() == 0 {
		return nil, false
	}
	return m.dst.ready.Pop(), true
}

// Unacknowledged returns how many messages are queued or in the window.
func (m *Machine) Unacknowledged() int { return m.src.waiting.Len() + m.src.window.Len() }

// Stats returns the counters.
func (m *Machine) Stats() Stats {
	stats := m.stats
	stats.Timeout = m.src.wait.timeout
	return stats
}

// HandlePDU takes one received PDU, and does not keep the slice.
func (m *Machine) HandlePDU(now time.Time, pdu []byte) {
	var p PDU
	switch {
	case p.Decode(pdu) != nil:
		m.stats.Malformed++
	case p.Protocol != m.cfg.Protocol || p.Window != m.cfg.Window || p.Modulus != m.cfg.Modulus:
		m.stats.Mismatched++
	case p.Kind == Data:
		m.dst.handleData(now, &p)
	case p.Kind == Reset:
		m.dst.handleReset()
	case p.Kind == Request:
		m.src.handleRequest(now, &p)
	case p.Kind == Ack:
		m.src.handleAck(now, &p)
	case p.Kind == ResetDone:
		m.src.handleResetDone(now)
	}
}

// HandleTimeout acts on every timer that is due at now.
func (m *Machine) HandleTimeout(now time.Time) { m.src.handleTimeout(now) }

// Deadline returns when HandleTimeout is next due, or the zero time.
func (m *Machine) Deadline() time.Time { return m.src.deadline() }

// AppendPDU appends the next PDU to send, if there is one, to buf.
func (m *Machine) AppendPDU(now time.Time, buf []byte) []byte {
	p, ok := m.dst.nextPDU()
	if !ok {
		p, ok = m.src.nextPDU(now)
	}
	if !ok {
		return buf
	}
	return p.Append(buf)
}
