package ilmi

import (
	"errors"
	"fmt"
	"time"

	"github.com/gosnmp/gosnmp"

	"github.com/atmstack/atmstack/internal/drive"
	"github.com/atmstack/atmstack/internal/ring"
	"github.com/atmstack/atmstack/internal/snmp"
	"github.com/atmstack/atmstack/q2931"
)

const (
	community = "ILMI"
	coldStart = 0  // the generic trap
	maxQueued = 32 // messages that wait for the VC
)

// A Machine is one side of ILMI. It does no I/O, reads no clock, and is not
// safe for concurrent use.
//
// Call [Machine.Start], and then give it input: a message ([Machine.HandlePDU])
// or the time ([Machine.HandleTimeout]). After each input, call
//
//  1. [Machine.NextEvent] until there is none;
//  2. [Machine.AppendPDU] until it adds nothing or the line is busy;
//  3. [Machine.Deadline], and call HandleTimeout at that time.
type Machine struct {
	cfg     Config
	role    role
	running bool
	started time.Time

	peer     peer // nil until it has been read
	terms    Terms
	request  *request // the one that awaits its Response, or nil
	lastID   uint32
	announce bool // a coldStart goes before each try of the request
	pollAt   time.Time

	trouble error // the last that was told
	garbled error // what was wrong with the last message, if it was dropped
	output  ring.Queue[[]byte]
	events  ring.Queue[Event]
	stats   Stats
}

// A role is what differs between a host and a switch.
type role interface {
	wanted() []string      // the objects to read from the peer
	met(now time.Time)     // they have been read
	polled(now time.Time)  // the peer is still there
	advance(now time.Time) // make the next request, if one is due and none is pending
	forget(why error)      // drop all that depends on the peer
	leave(now time.Time)   // tell the peer that this side stops
	set([]binding) failure
	rows() []binding
	addresses() []q2931.Addr
}

// NewMachine returns a machine that is stopped.
func NewMachine(cfg Config) (*Machine, error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	m := &Machine{cfg: cfg.withDefaults()}
	if m.role = (&hostRole{Machine: m}); cfg.isSwitch() {
		m.role = &switchRole{Machine: m}
	}
	return m, nil
}

// Start begins registration. The machine keeps trying, and registers again
// whenever the peer has restarted or been silent.
func (m *Machine) Start(now time.Time) {
	m.running, m.started = true, now
	m.restart(now, ErrRestarted)
}

// Stop withdraws a host's address or a switch's prefix. A host repeats that
// until [Machine.Stopped].
func (m *Machine) Stop(now time.Time) {
	if m.running {
		m.running, m.request, m.announce = false, nil, false
		m.role.leave(now)
		m.role.forget(fmt.Errorf("%w: ILMI has stopped", ErrWithdrawn))
	}
}

// Stopped reports whether the machine has stopped, and awaits no Response.
func (m *Machine) Stopped() bool { return !m.running && m.request == nil }

// HandlePDU takes one AAL5 frame from the VC. It does not keep pdu.
func (m *Machine) HandlePDU(now time.Time, pdu []byte) {
	m.stats.Received++
	p, err := snmp.Decode(pdu, MaxMessage)
	if err == nil && p.Community != community {
		err = fmt.Errorf("its community is %+.20q, not %q", p.Community, community)
	}
	switch m.garbled = err; {
	case err != nil:
		m.stats.Malformed++
	case p.PDUType == gosnmp.GetResponse:
		m.onResponse(now, p)
	case !m.running:
	case p.PDUType != gosnmp.Trap:
		m.serve(now, p)
	case p.GenericTrap == coldStart:
		m.onColdStart(now)
	}
}

// HandleTimeout acts on every timer that is due at now.
func (m *Machine) HandleTimeout(now time.Time) {
	switch {
	case !drive.Due(m.Deadline(), now):
	case m.request != nil:
		m.expireRequest(now)
	default:
		m.poll(now)
	}
}

// Deadline returns when HandleTimeout is next due, or the zero time.
func (m *Machine) Deadline() time.Time {
	switch {
	case m.request != nil:
		return m.request.retryAt
	case m.running:
		return m.pollAt
	}
	return time.Time{}
}

// AppendPDU appends the next frame for the VC to buf, if there is one.
func (m *Machine) AppendPDU(_ time.Time, buf []byte) []byte {
	if m.output.Len() == 0 {
		return buf
	}
	m.stats.Sent++
	return append(buf, m.output.Pop()...)
}

// NextEvent returns the oldest event not yet taken.
func (m *Machine) NextEvent() (Event, bool) {
	if m.events.Len() == 0 {
		return Event{}, false
	}
	return m.events.Pop(), true
}

// Addresses returns those that are registered now. A host has at most one.
func (m *Machine) Addresses() []q2931.Addr { return m.role.addresses() }

// Stats returns the counters.
func (m *Machine) Stats() Stats { return m.stats }

// send queues a message, and reports false if it is too long or cannot be written.
func (m *Machine) send(p *gosnmp.SnmpPacket) bool {
	p.Version, p.Community = gosnmp.Version1, community
	wire, err := snmp.Encode(p)
	switch {
	case err != nil || len(wire) > MaxMessage:
		return false
	case m.output.Len() >= maxQueued:
		m.stats.SendDrops++
	default:
		m.output.Push(wire)
	}
	return true
}

func (m *Machine) emit(e Event) {
	if e.Kind == EventRegistered {
		m.trouble = nil
	}
	e.Terms = m.terms
	m.events.Push(e)
}

// complain tells of trouble, unless that was the last thing told.
func (m *Machine) complain(err error) {
	if m.trouble == nil || m.trouble.Error() != err.Error() {
		m.trouble = err
		m.emit(Event{Kind: EventTrouble, Err: err})
	}
}

// silence explains why a request has had no Response.
func (m *Machine) silence() error {
	if m.garbled != nil {
		return fmt.Errorf("%w: a message came, but %w", ErrSilent, m.garbled)
	}
	return ErrSilent
}

// isFinal reports whether err is the peer's decision, which waiting will not change.
func isFinal(err error) bool { return errors.Is(err, ErrRefused) || errors.Is(err, ErrUnsupported) }
