package sscop

import (
	"bytes"
	"time"

	"github.com/atmstack/atmstack/internal/ring"
)

// maxEvents bounds the events that wait for the user; beyond it the oldest go.
const maxEvents = 256

// A Machine is one SSCOP endpoint. It does no I/O, reads no clock, and is not
// safe for concurrent use.
//
// Give it input: a PDU ([Machine.HandlePDU]), the time ([Machine.HandleTimeout])
// or a request such as [Machine.Send]. After each input, call
//
//  1. [Machine.NextEvent] until there is none, and answer the indications;
//  2. [Machine.NextMessage] as long as the user wants more: credit follows it;
//  3. [Machine.AppendPDU] until it adds nothing or the line is busy;
//  4. [Machine.Deadline], and call HandleTimeout at that time.
type Machine struct {
	cfg   Config
	state State

	// Connection control.
	vtCC       int
	vtSQ, vrSQ uint8
	pending    PDU     // the BGN, END, RS or ER that Timer_CC repeats
	beginUU    []byte  // of the latest BGN or BGAK, for answering a repeat
	announced  Seq     // the N(MR) that opened the connection
	vtMS       Seq     // the peer's, until data transfer begins
	request    request // the peer's latest, as long as it may repeat it
	endSource  Source  // of the END that Release sends

	// Data transfer.
	tx          sender
	rx          receiver
	polls       polling
	phase       phase
	transferred bool // data transfer has begun at least once
	starved     bool // error W was reported, and X has not been since
	timers      [timerCount]time.Time

	// Towards the line.
	outbox  outbox
	report  report
	pollDue bool
	turns   turns

	// Towards the user.
	inbox   ring.Queue[delivery]
	lent    buffer // the message last taken
	events  ring.Queue[Event]
	lost    int // for the next event's Unacknowledged
	missing int // for the next event's Missing

	in       PDU   // kept for the memory of its list
	arrivals store // of held and delivered SDs
	count    counters
	lastBusy uint64 // the SDs counted when memory was last considered
}

// NewMachine returns a machine in the Idle state.
func NewMachine(cfg Config) (*Machine, error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	m := &Machine{cfg: cfg.withDefaults(), state: Idle}
	m.cfg.UU = bytes.Clone(cfg.UU)
	return m, m.polls.init(&m.cfg)
}

// State returns the current state.
func (m *Machine) State() State { return m.state }

// HandlePDU takes a PDU from the peer. It does not keep b.
func (m *Machine) HandlePDU(now time.Time, b []byte) {
	if m.takeExpectedSD(b) {
		return
	}
	p := &m.in
	if err := p.Decode(b); err != nil || !m.withinLimits(p, len(b)) {
		m.reportError(BadLength)
		return
	}
	m.count.received[p.Type]++
	switch p.Type {
	case SD, POLL, STAT, USTAT:
		m.onTransfer(now, p)
	case UD:
		m.push(Event{Kind: UnitData, Data: bytes.Clone(p.Data)})
	case MD:
		m.push(Event{Kind: ManagementData, Data: bytes.Clone(p.Data)})
	default:
		m.onControl(now, p)
	}
	p.Data = nil
}

func (m *Machine) withinLimits(p *PDU, size int) bool {
	switch p.Type {
	case SD, UD, MD:
		return len(p.Data) <= m.cfg.MaxSDU
	case STAT:
		return size <= m.cfg.longestPDU()
	}
	return len(p.Data) <= m.cfg.MaxUU
}

// NextMessage returns the oldest unread message, and gives the peer credit for
// one more. Messages that were delivered stay readable after a release.
func (m *Machine) NextMessage() (Message, bool) {
	if m.inbox.Len() == 0 {
		return Message{}, false
	}
	m.arrivals.put(&m.lent)
	ordinal := uint32(m.count.delivered) - uint32(m.inbox.Len())
	d := m.inbox.Pop()
	m.lent = d.data
	return Message{Data: d.data.bytes(), Seq: d.seq, ordinal: ordinal}, true
}

// NextEvent returns the oldest event not yet taken.
func (m *Machine) NextEvent() (Event, bool) {
	if m.events.Len() == 0 {
		return Event{}, false
	}
	return m.events.Pop(), true
}

// A delivery is a message that waits to be read.
type delivery struct {
	data buffer
	seq  Seq
}

func (m *Machine) deliver(n Seq, data buffer) {
	d := m.inbox.Extend()
	d.data, d.seq = data, n
	m.count.delivered++
	m.count.bytesDelivered += uint64(data.len())
}

// indicate tells the user of a change of connection, and of what it cost.
func (m *Machine) indicate(e Event) {
	e.Data = bytes.Clone(e.Data)
	e.Unacknowledged, e.Missing = m.lost, m.missing
	m.lost, m.missing = 0, 0
	m.push(e)
}

func (m *Machine) reportError(code ErrorCode) { m.reportCount(code, 0) }

func (m *Machine) reportCount(code ErrorCode, count int) {
	m.count.errors[code-UnexpectedSD]++
	m.push(Event{Kind: ErrorReport, Reason: code, Count: count})
}

func (m *Machine) push(e Event) {
	if m.events.Len() == maxEvents {
		m.events.Pop()
		m.count.droppedEvents++
	}
	m.events.Push(e)
}

// trimMemory gives back spare memory if no SD has moved since the last call.
func (m *Machine) trimMemory() {
	if busy := m.count.sent[SD] + m.count.received[SD]; busy != m.lastBusy {
		m.lastBusy = busy
		return
	}
	m.arrivals = store{}
	m.tx.trim()
	m.rx.trim()
	m.inbox.Trim()
	m.events.Trim()
	m.outbox.trim()
	m.in.List, m.report.list = nil, nil
}
