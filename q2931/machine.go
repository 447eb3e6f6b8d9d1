package q2931

import (
	"cmp"
	"context"
	"log/slog"
	"maps"
	"slices"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/drive"
	"github.com/atmstack/atmstack/internal/ring"
	"github.com/atmstack/atmstack/sscf"
)

// A Machine is call control at one end of a signalling link, with SSCF-UNI and
// SSCOP below it. It does no I/O, reads no clock, and is not safe for
// concurrent use.
//
// Call [Machine.Start], and then give it input: a PDU ([Machine.HandlePDU]), the
// time ([Machine.HandleTimeout]) or a request such as [Machine.Setup]. After
// each input, call
//
//  1. [Machine.NextEvent] until there is none, and reply to offered calls;
//  2. [Machine.AppendPDU] until it adds nothing or the line is busy;
//  3. [Machine.Deadline], and call HandleTimeout at that time.
type Machine struct {
	cfg Config

	link  *sscf.UNI
	mode  mode
	up    bool
	wasUp bool      // when the machine stopped
	asked time.Time // for the link, last
	retry time.Time // when to ask again
	t309  time.Time

	calls    map[CallRef]*Call
	vcs      map[cell.VC]*Call
	schedule schedule
	restart  *restart // nil unless one is running
	lastRef  uint32
	nextVCI  uint16
	needVC   []*Call // wait, in order, for the VCs of calls that are being released

	holdReleases bool // the owner calls completeRelease when it has closed a call's VC
	released     int  // calls in phaseReleased

	events ring.Queue[Event]
	stats  Stats
	buf    []byte
}

// NewMachine returns a machine that is stopped.
func NewMachine(cfg Config) (*Machine, error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	cfg = cfg.withDefaults()
	link, err := sscf.NewUNI(cfg.SSCOP)
	if err != nil {
		return nil, err
	}
	return &Machine{cfg: cfg, link: link, mode: stopped, calls: map[CallRef]*Call{}, vcs: map[cell.VC]*Call{}, nextVCI: cfg.FirstVCI}, nil
}

// HandlePDU takes an SSCOP PDU from the signalling VC. It does not keep pdu.
func (m *Machine) HandlePDU(now time.Time, pdu []byte) {
	if m.mode == stopped && isBegin(pdu) {
		return
	}
	m.link.HandlePDU(now, pdu)
	m.readLink(now)
	m.assignFreedVCs(now)
}

// HandleTimeout acts on every timer that is due at now.
func (m *Machine) HandleTimeout(now time.Time) {
	m.link.HandleTimeout(now)
	m.readLink(now)
	m.expireLink(now)
	m.expireCalls(now)
	if m.restart != nil && drive.Due(m.restart.expires, now) {
		m.expireRestart(now)
	}
	m.assignFreedVCs(now)
}

// AppendPDU appends the next PDU for the signalling VC to buf, if there is one.
func (m *Machine) AppendPDU(now time.Time, buf []byte) []byte {
	m.continueShutdown(now)
	return m.link.AppendPDU(now, buf)
}

// Deadline returns when HandleTimeout is next due, or the zero time.
func (m *Machine) Deadline() time.Time {
	next := drive.Earliest(drive.Earliest(m.link.Deadline(), m.schedule.deadline()), drive.Earliest(m.retry, m.t309))
	if m.restart != nil {
		next = drive.Earliest(next, m.restart.expires)
	}
	return next
}

// NextEvent returns the oldest event not yet taken. The call may have moved on
// since; a request that comes too late fails with [ErrState].
func (m *Machine) NextEvent() (Event, bool) {
	if m.events.Len() == 0 {
		return Event{}, false
	}
	return m.events.Pop(), true
}

// Stats returns the counters.
func (m *Machine) Stats() Stats {
	s := m.stats
	s.LinkUp, s.Calls, s.SSCOP = m.up, len(m.calls), m.link.Machine().Stats()
	return s
}

// full reports whether the link has no room for another call. One that the peer
// has released counts only once there are as many of those again.
func (m *Machine) full() bool {
	return len(m.calls)-min(m.released, m.cfg.MaxCalls) >= m.cfg.MaxCalls
}

// allCalls returns the calls in an order that is the same on every run.
func (m *Machine) allCalls() []*Call {
	key := func(c *Call) uint32 { return c.ref.Value<<1 | uint32(bitsIf(c.ref.FromCallee, 1)) }
	return slices.SortedFunc(maps.Values(m.calls), func(a, b *Call) int { return cmp.Compare(key(a), key(b)) })
}

func (m *Machine) sendValues(t MessageType, ref CallRef, values ...Value) {
	m.send(Message{Type: t, Ref: ref, Elements: Elements(values...)})
}

// send hands a message to the link. One that it cannot take is as good as lost
// in a reset, and the timers deal with it.
func (m *Machine) send(msg Message) {
	if !m.up {
		return
	}
	var err error
	if m.buf, err = msg.AppendBinary(m.buf[:0]); err == nil {
		err = m.link.Send(m.buf)
	}
	if err != nil {
		m.stats.SendDrops++
		return
	}
	m.stats.MessagesSent++
	m.trace("sent", msg)
}

func (m *Machine) trace(verb string, msg Message) {
	if m.cfg.Logger.Enabled(context.Background(), slog.LevelDebug) {
		m.cfg.Logger.Debug(verb + " " + msg.String())
	}
}

func (m *Machine) emit(e Event) {
	if e.Call != nil && e.Call.hidden() {
		return
	}
	m.events.Push(e)
	if e.Kind == EventProceeding || e.Kind == EventFreed || !m.cfg.Logger.Enabled(context.Background(), slog.LevelInfo) {
		return
	}
	var attrs []any
	if e.Call != nil {
		attrs = append(attrs, "call", e.Call.ref.Value)
		if e.Call.hasVC() {
			attrs = append(attrs, "vc", e.Call.vc)
		}
	}
	if e.Kind == EventOffered {
		attrs = append(attrs, "called", e.Message.Called())
	}
	if e.Err != nil {
		attrs = append(attrs, "error", e.Err)
	}
	m.cfg.Logger.Info(e.Kind.String(), attrs...)
}
