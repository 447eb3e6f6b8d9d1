package sscop

import "github.com/atmstack/atmstack/internal/ring"

const (
	// outboxLimit bounds the bytes that wait for the line. Beyond it a PDU is
	// dropped and counted, which the peer cannot tell from a loss.
	outboxLimit = 256 << 10

	// outboxBusy is the backlog beyond which only the latest POLL is answered.
	outboxBusy = 4 << 10
)

// An outbox holds every encoded PDU that waits for the line, but SDs and POLLs.
type outbox struct {
	pdus    ring.Queue[buffer]
	bytes   int
	control int // leading PDUs up to the last one of connection control
	store   store
	scratch []byte
}

func (o *outbox) empty() bool { return o.pdus.Len() == 0 }
func (o *outbox) busy() bool  { return o.bytes > outboxBusy }
func (o *outbox) full() bool  { return o.bytes > outboxLimit }

func (m *Machine) send(p *PDU) {
	if m.outbox.full() {
		m.count.droppedPDUs++
		return
	}
	m.enqueue(p)
}

func (m *Machine) enqueue(p *PDU) {
	o := &m.outbox
	o.scratch = p.Append(o.scratch[:0])
	o.pdus.Push(o.store.keep(o.scratch))
	o.bytes += max(len(o.scratch), leastCharge)
	if p.Type.controlsConnection() {
		o.control = o.pdus.Len()
	}
	m.count.sent[p.Type]++
}

func (o *outbox) appendNext(buf []byte) []byte {
	b := o.pdus.Pop()
	o.control = max(o.control-1, 0)
	o.bytes -= max(b.len(), leastCharge)
	buf = append(buf, b.bytes()...)
	o.store.put(&b)
	return buf
}

func (o *outbox) trim() {
	if o.empty() {
		*o = outbox{}
	}
}
