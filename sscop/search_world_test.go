package sscop

import (
	"fmt"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/atmstack/atmstack/internal/ring"
)

// A world is one state of the search: two real machines, the PDUs between them,
// and what an observer who sees everything has noted.
type world struct {
	ends   [2]*Machine
	queues [2][]string // queues[i] is what end i has sent, oldest first
	budget
	notes [2]notes // about the messages that end i sends
	fault string
}

// A budget is what is left of the choices that make a search finite. Losses
// need none: any PDU may be lost.
type budget struct {
	messages [2]uint8
	timers   uint8
	requests uint8
}

// Messages are one byte, their number. The sets hold one bit for each.
type notes struct {
	sent      uint8
	expected  uint8 // one more than the last that the peer's user read
	warned    bool  // that user has been told of a loss since
	alive     uint8 // the latest copy is on its way, or was accepted
	delivered uint8
	owed      uint8 // how many are neither acknowledged nor reported lost
}

// appendKey appends all that decides the world's future.
func (w *world) appendKey(key []byte) []byte {
	key = append(key, w.timers, w.requests)
	for i, m := range w.ends {
		n := w.notes[i]
		key = append(key, w.messages[i], n.sent, n.expected, bit(n.warned), n.alive, n.delivered, n.owed, byte(len(w.queues[i])))
		for _, pdu := range w.queues[i] {
			key = append(append(key, byte(len(pdu))), pdu...)
		}
		key = m.appendKey(key)
	}
	return key
}

// appendKey leaves out counters, spare memory, and times: the search fires
// timers in every order, so only whether they run matters. The low byte of a
// number will do, since none gets far from where it began.
func (m *Machine) appendKey(key []byte) []byte {
	tx, rx := &m.tx, &m.rx
	key = append(key, byte(m.state), m.vtSQ, m.vrSQ, byte(m.announced), byte(m.request.kind), byte(m.lost), byte(tx.given))
	if !m.timers[timerCC].IsZero() {
		key = append(key, byte(m.vtCC), byte(m.pending.Type), byte(m.pending.NMR))
	}
	if m.state.awaitsUser() || m.state == RecoveryResponsePending {
		key = append(key, byte(m.vtMS))
	}
	if m.state == DataTransferReady {
		key = append(key, byte(m.phase), bit(m.pollDue), bit(m.starved), byte(tx.vtA), byte(tx.vtMS), byte(tx.vtPS), byte(tx.vtPA),
			byte(tx.vtPD), bit(tx.answered), byte(tx.firstNew), bit(m.eager() && m.polls.unpolled),
			byte(m.outbox.control), bit(m.turns.lastPOLL))
		key = appendQueue(key, &tx.waiting, func(key []byte, n Seq) []byte { return append(key, byte(n)) })
		key = appendQueue(key, &tx.recent, func(key []byte, n Seq) []byte { return append(key, byte(n)) })
	}
	key = append(key, byte(tx.inFlight), byte(rx.vrR), byte(rx.vrH), byte(rx.delivered), byte(rx.held.size))
	rx.held.each(func(n Seq, data buffer) { key = append(key, byte(n), data.bytes()[0]) })
	key = appendQueue(key, &tx.slots, func(key []byte, sl slot) []byte {
		return appendBuffer(append(key, byte(sl.stamp), byte(sl.flags)), sl.data)
	})
	key = appendQueue(key, &m.inbox, func(key []byte, d delivery) []byte { return appendBuffer(key, d.data) })
	return appendQueue(key, &m.outbox.pdus, appendBuffer)
}

func appendBuffer(key []byte, b buffer) []byte {
	if b.freed() {
		return append(key, 0)
	}
	return append(append(key, byte(b.len())), b.bytes()...)
}

func appendQueue[T any](key []byte, q *ring.Queue[T], add func([]byte, T) []byte) []byte {
	key = append(key, byte(q.Len()))
	for i := range q.Len() {
		key = add(key, *q.At(i))
	}
	return key
}

func bit(b bool) byte {
	if b {
		return 1
	}
	return 0
}

// own gives the world a copy of end i to change. Worlds share the other.
func (w *world) own(i int) *Machine {
	m := *w.ends[i]
	m.lent, m.in, m.report.list, m.events, m.outbox.scratch = buffer{}, PDU{}, nil, ring.Queue[Event]{}, nil
	tx, same := &m.tx, func(n Seq) Seq { return n }
	m.arrivals, tx.store, m.outbox.store = store{}, store{}, store{}
	into := func(s *store) func(buffer) buffer {
		return func(b buffer) buffer {
			if b.freed() {
				return b
			}
			return s.keep(b.bytes())
		}
	}
	tx.slots = cloneQueue(tx.slots, func(sl slot) slot { return slot{into(&tx.store)(sl.data), sl.stamp, sl.flags} })
	tx.waiting, tx.recent = cloneQueue(tx.waiting, same), cloneQueue(tx.recent, same)
	for _, set := range []*seqSet{&tx.overdue, &tx.freeEdges, &m.rx.edges} {
		set.seqMap = cloneMap(set.seqMap, func(v struct{}) struct{} { return v })
	}
	m.rx.held = cloneMap(m.rx.held, into(&m.arrivals))
	m.outbox.pdus = cloneQueue(m.outbox.pdus, into(&m.outbox.store))
	m.inbox = cloneQueue(m.inbox, func(d delivery) delivery { return delivery{into(&m.arrivals)(d.data), d.seq} })
	w.ends[i], w.queues[i] = &m, slices.Clip(w.queues[i])
	return &m
}

func cloneQueue[T any](q ring.Queue[T], clone func(T) T) (out ring.Queue[T]) {
	for i := range q.Len() {
		out.Push(clone(*q.At(i)))
	}
	return out
}

func cloneMap[V any](m seqMap[V], clone func(V) V) (out seqMap[V]) {
	m.each(func(n Seq, v V) { out.put(n, clone(v)) })
	return out
}

func (m *seqMap[V]) each(f func(Seq, V)) {
	n := Seq(seqMask)
	for range m.size {
		n = n.Add(1 + m.distance(n.Add(1)))
		f(n, m.findLeaf(n).values[digit(n, 0)])
	}
}

// A field that own or appendKey missed would make the search unsound.
func TestSearchKnowsEveryField(t *testing.T) {
	for typ, known := range map[reflect.Type]int{
		reflect.TypeFor[Machine](): 31, reflect.TypeFor[sender](): 18, reflect.TypeFor[receiver](): 5, reflect.TypeFor[slot](): 3,
	} {
		if typ.NumField() != known {
			t.Errorf("%v has %d fields, not %d: see to own and appendKey", typ, typ.NumField(), known)
		}
	}
}

func (w *world) failf(format string, args ...any) {
	if w.fault == "" {
		w.fault = fmt.Sprintf(format, args...)
	}
}

// observe runs f on end i, and checks all that the end does as a result.
func (w *world) observe(s *scenario, now time.Time, i int, f func(m *Machine)) {
	m, mine := w.ends[i], &w.notes[i]
	acknowledged := m.count.acknowledged
	oldest := int(mine.sent) - m.tx.slots.Len()
	f(m)
	for k := range int(m.count.acknowledged - acknowledged) {
		if mine.owed--; mine.delivered&(1<<(oldest+k)) == 0 {
			w.failf("misdelivery: message %d of end %d is acknowledged, but was never delivered", oldest+k, i)
		}
	}
	for k := range m.inbox.Len() {
		w.notes[1-i].delivered |= 1 << m.inbox.At(k).data.bytes()[0]
	}
	for e, ok := m.NextEvent(); ok; e, ok = m.NextEvent() {
		mine.owed -= uint8(e.Unacknowledged)
		w.onEvent(s, i, e)
	}
	if !s.slowReader {
		w.read(i, m.inbox.Len())
	}
	var p PDU
	for len(w.queues[i]) < s.queue {
		b := m.AppendPDU(now, nil)
		if len(b) == 0 {
			break
		}
		if w.queues[i] = append(w.queues[i], string(b)); p.Decode(b) == nil && p.Type == SD {
			if mine.alive&(1<<p.Data[0]) != 0 && !s.overlap { // there, go on to the worse that follows
				w.failf("needless retransmission: message %d of end %d", p.Data[0], i)
			}
			mine.alive |= 1 << p.Data[0]
		}
	}
}

func (w *world) onEvent(s *scenario, i int, e Event) {
	code, _ := e.Reason.(ErrorCode) //nolint:errorlint // a machine does not wrap
	switch {
	case e.Kind == ErrorReport && code >= Retransmission:
	case s.mustDeliver():
		w.failf("the link broke for no reason: %v", e)
	case e.Kind != ErrorReport && e.Reason != nil:
		w.notes[1-i].warned = true
	}
}

// read has the user of end i read n messages.
func (w *world) read(i, n int) {
	theirs := &w.notes[1-i]
	for range n {
		msg, _ := w.ends[i].NextMessage()
		if got := msg.Data[0]; got < theirs.expected || got > theirs.expected && !theirs.warned {
			w.failf("misdelivery: end %d got message %d in place of %d", i, got, theirs.expected)
		}
		theirs.expected, theirs.warned = msg.Data[0]+1, false
	}
}

// take removes the oldest PDU from end i, which makes room for another, and
// gives it to the other end unless it is lost.
func (w *world) take(s *scenario, now time.Time, i int, lost bool) {
	b := []byte(w.queues[i][0])
	var p PDU
	if p.Decode(b) == nil && p.Type == SD && (lost || w.ends[1-i].state != DataTransferReady) {
		w.notes[i].alive &^= 1 << p.Data[0]
	}
	if !lost {
		w.observe(s, now, 1-i, func(m *Machine) { m.HandlePDU(now, b) })
	}
	w.queues[i] = w.queues[i][1:]
	w.observe(s, now, i, func(*Machine) {})
}

// answer gives the positive answer to the indication that m waits on, if any.
func answer(m *Machine, now time.Time) bool {
	switch m.state {
	case IncomingConnectionPending:
		return m.Accept(now, nil) == nil
	case IncomingResyncPending:
		return m.AcceptResync(now) == nil
	case RecoveryResponsePending, IncomingRecoveryPending:
		return m.AcceptRecovery(now) == nil
	}
	return false
}

// checkProgress runs a copy of the world with no more losses and with timers in
// their true order. Both ends must come to rest, having accounted for every message.
func (w world) checkProgress(s *scenario, now time.Time) string {
	w.own(0)
	w.own(1)
	for limit := now.Add(time.Minute); w.fault == "" && now.Before(limit); {
		for i := range w.ends {
			w.observe(s, now, i, func(m *Machine) { answer(m, now); w.read(i, m.inbox.Len()) })
		}
		a, b := w.ends[0], w.ends[1]
		switch {
		case len(w.queues[0]) > 0:
			w.take(s, now, 0, false)
		case len(w.queues[1]) > 0:
			w.take(s, now, 1, false)
		case a.state == b.state && (a.state == Idle || a.state == DataTransferReady) && w.notes[0].owed+w.notes[1].owed == 0:
			return w.fault
		default:
			i := int(bit(a.Deadline().IsZero() || !b.Deadline().IsZero() && b.Deadline().Before(a.Deadline())))
			if now = w.ends[i].Deadline(); now.IsZero() {
				now = limit
			}
			w.observe(s, now, i, func(m *Machine) { m.HandleTimeout(now) })
		}
	}
	w.failf("deadlock: states %d and %d, with %d and %d messages unaccounted for",
		w.ends[0].state, w.ends[1].state, w.notes[0].owed, w.notes[1].owed)
	return w.fault
}
