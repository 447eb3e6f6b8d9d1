package ends

import (
	"math/bits"
	"slices"

	"github.com/atmstack/atmstack/q2931"
	"github.com/atmstack/atmstack/sscop"
)

// A cost says how unlikely something is.
type cost int32

const (
	slight     cost = 1
	unusual    cost = 3
	lost       cost = 6  // it takes a PDU that was lost, or not captured
	wrong      cost = 12 // it takes a faulty end, or several such losses
	impossible cost = 20
)

func costIf(b bool, c cost) cost {
	if b {
		return c
	}
	return 0
}

// skipping is the cost of n numbers that did not come by.
func skipping(n int) cost { return lost + cost(bits.Len(uint(n))) }

// ahead returns how far x is ahead of y, which is negative if it is behind.
func ahead(x, y sscop.Seq) int { return int(int32(x.Since(y)) << 8 >> 8) }

// An end is what its PDUs so far say of one end of a link.
type end struct {
	state
	lastCall uint32 // it only breaks ties, so readings that differ in it alone count as one
}

type state struct {
	numbers
	request  sscop.Type // its BGN, RS, ER or END, until it goes on to other PDUs
	answered bool       // that request has been, though the answer may yet be lost
	nsq      uint8
	owesAck  bool
	heard    bool
	up       bool      // it takes the connection to be up, and nobody has ended that
	window   sscop.Seq // the credit that it last gave beyond N(R)

	calls [8]uint32 // the references of the latest calls that it placed, until they end
}

// sends takes it that e sent the PDU, and returns the cost of that. peer is nil
// if the capture is taken to hold nothing from the other end.
func (e *end) sends(c *clue, peer *end) (total cost) {
	// Any two runs of numbers could be two ends, so the second has to be paid for.
	if peer != nil && !e.heard && !e.owesAck && peer.heard {
		total = unusual + slight
	}
	e.heard = true
	again := false
	if c.PDU != nil {
		again = c.Type == sscop.SD && e.hasSent(c.NS)
		total += e.sendsPDU(c, peer)
	}
	if c.isMessage && !again {
		total += e.sendsMessage(c, peer)
	}
	return total
}

// digest is quicker to compare than e, and differs for most ends that differ.
func (e *end) digest() uint64 {
	const odd = 0x9e3779b97f4a7c15
	sum := (uint64(e.next)<<32|uint64(e.lastPoll))*odd + (uint64(e.acked)<<32 | uint64(e.lastAnswer))
	sum = sum*odd + uint64(e.calls[0])
	sum = sum*odd + e.absent + e.reported<<1 + uint64(e.request)<<48
	return (sum ^ sum>>29) * odd
}

// excludes reports, without the work of sends, whether e plainly cannot have sent the PDU.
func (e *end) excludes(c *clue, peer *end) bool {
	switch {
	case c.PDU == nil:
	case c.Type == sscop.SD:
		return e.hasAcked && ahead(c.NS, e.acked) < 0
	case c.Type == sscop.POLL:
		return e.polled && ahead(c.NPS, e.lastPoll) <= 0 || e.synced && ahead(c.NS, e.next) < 0
	case c.Type == sscop.STAT:
		return peer.hasAnswered && ahead(c.NPS, peer.lastAnswer) <= 0 && len(c.List) == 0 || peer.hasAcked && ahead(c.NR, peer.acked) < 0
	}
	return false
}

func (e *end) sendsPDU(c *clue, peer *end) cost {
	total := cost(0)
	if e.beginsUnannounced(c, peer) { // the BGAK that it will repeat does not restart its numbers
		e.restart(0)
		e.owesAck, total = false, unusual
	}
	switch c.Type {
	case sscop.SD:
		return total + e.transfers() + e.sd(c, peer != nil)
	case sscop.POLL:
		return total + e.transfers() + e.poll(c.PDU)
	case sscop.STAT, sscop.USTAT:
		window := sscop.Seq(c.NMR.Since(c.NR))
		total += costIf(e.window != 0 && window != e.window, slight) + e.transfers()
		if e.window = window; peer == nil {
			return total + e.reports(c.PDU)
		}
		return total + peer.hears(c.PDU)
	case sscop.BGN, sscop.RS, sscop.ER, sscop.END:
		return e.requests(c.PDU, peer)
	case sscop.BGAK, sscop.RSAK, sscop.ERAK, sscop.BGREJ, sscop.ENDAK:
		return e.answers(c.PDU, peer)
	}
	return 0
}

// beginsUnannounced reports whether the PDU is e's first on a connection that it accepted with a BGAK that was lost.
func (e *end) beginsUnannounced(c *clue, peer *end) bool {
	return e.owesAck && !e.synced && peer != nil && peer.request == sscop.BGN && peer.waits() &&
		(c.Type == sscop.SD && c.NS == 0 || c.Type == sscop.POLL && c.NPS == 1)
}

func (e *end) waits() bool { return e.request != 0 && !e.answered }

// transfers notes that e takes the link to be up.
func (e *end) transfers() cost {
	total := costIf(e.waits(), unusual) + costIf(e.owesAck, unusual)
	e.request, e.up = 0, true
	return total
}

func (e *end) requests(p *sscop.PDU, peer *end) cost {
	if e.request == p.Type && e.nsq == p.NSQ {
		total := costIf(e.answered, unusual)
		e.answered = false
		return total
	}
	total := costIf(e.waits() && p.Source != sscop.SourceSSCOP, lost) + costIf(peer != nil && peer.waits(), slight) + costIf(p.Type == sscop.BGN && e.up, wrong)
	if e.request, e.nsq, e.owesAck, e.answered, e.up = p.Type, p.NSQ, false, false, false; p.Type != sscop.END {
		e.restart(p.NMR)
	}
	if peer != nil {
		peer.owesAck, peer.up = !peer.waits(), false
	}
	return total
}

func (e *end) answers(p *sscop.PDU, peer *end) cost {
	if peer == nil {
		crossed := e.request != 0
		if e.request, e.up = 0, p.Type.Has(sscop.FieldNMR); !crossed {
			e.numbers = numbers{} // it may be a new connection, or an answer repeated
		}
		return costIf(crossed, unusual)
	}
	total := costIf(!peer.waits(), lost)
	if p.Type.Has(sscop.FieldNMR) && (e.owesAck || !e.synced) {
		e.restart(p.NMR)
	}
	e.owesAck, e.answered, peer.answered, e.up = false, true, true, p.Type.Has(sscop.FieldNMR)
	return total
}

func (e *end) restart(window sscop.Seq) {
	e.numbers, e.window = numbers{synced: true, hasAcked: true}, window
}

// sendsMessage weighs the flag in a call reference, which tells the caller from the called side.
func (e *end) sendsMessage(c *clue, peer *end) cost {
	caller, callee, ref := e, peer, c.ref.Value
	if c.ref.FromCallee {
		caller, callee = peer, e
	}
	total := cost(0)
	switch {
	case caller != nil && slices.Contains(caller.calls[:], ref):
		total = costIf(c.message == q2931.Setup, unusual)
	case c.message == q2931.Setup && caller != nil:
		total = costIf(ref != caller.lastCall+1, slight)
		caller.lastCall = ref
		caller.places(ref)
	case callee != nil && slices.Contains(callee.calls[:], ref):
		return slight + costIf(peer != nil, wrong)
	case caller != nil:
		total = costIf(peer != nil, slight)
		caller.places(ref)
	}
	if caller == nil {
		return total
	}
	// One end alone may not show the RELEASE COMPLETE.
	if i := slices.Index(caller.calls[:], ref); i >= 0 && (c.message == q2931.ReleaseComplete || peer == nil && c.message == q2931.Release) {
		_ = slices.Delete(caller.calls[:], i, i+1)
	}
	return total
}

func (e *end) places(ref uint32) {
	copy(e.calls[1:], e.calls[:])
	e.calls[0] = ref
}
