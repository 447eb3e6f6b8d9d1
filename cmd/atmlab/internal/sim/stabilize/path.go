package stabilize

import (
	"bytes"
	"slices"
	"time"

	"github.com/atmstack/atmstack/arq"
	"github.com/atmstack/atmstack/internal/drive"
	"github.com/atmstack/atmstack/internal/ring"
)

// A path is one direction of Spinelli's channel: in order, quicker than D, and
// for BMSR no fuller than K.
type path struct {
	run      *run
	forward  bool // from source to destination
	slowest  bool // every delay is just under D, and not random
	inFlight ring.Queue[flight]
	last     flight // received
}

type flight struct {
	arrives    time.Time
	pdu        []byte
	deliveries int // the destination's count when the PDU was sent
}

// newPath returns a path that holds what a fault might have left.
func newPath(r *run, forward, slowest bool) *path {
	p := &path{run: r, forward: forward, slowest: slowest}
	delays := make([]time.Duration, r.rand.IntN(r.Capacity+1))
	for i := range delays {
		delays[i] = p.randomDelay()
	}
	slices.Sort(delays)
	for _, delay := range delays {
		p.inFlight.Push(flight{arrives: drive.Epoch().Add(delay), pdu: p.randomPDU()})
	}
	return p
}

func (p *path) randomDelay() time.Duration { return time.Duration(p.run.rand.Int64N(int64(D))) }

func (p *path) randomPDU() []byte {
	r := p.run
	pdu := arq.PDU{Protocol: r.Protocol, Window: r.Window, Modulus: r.Protocol.MinModulus(r.Window)}
	pdu.Seq = arq.Seq(r.rand.IntN(pdu.Modulus))
	resets := r.Protocol == arq.BDSR || r.Protocol == arq.BMSR
	pdu.Phase = (resets || r.Protocol == arq.BDSW) && r.rand.IntN(2) == 0
	switch reset := resets && r.rand.IntN(8) == 0; {
	case reset && p.forward:
		pdu.Kind = arq.Reset
	case reset:
		pdu.Kind = arq.ResetDone
	case p.forward:
		pdu.Kind = arq.Data
	case r.Protocol == arq.SelectiveRepeat:
		pdu.Kind = arq.Ack
	default:
		pdu.Kind = arq.Request
		for resets && 8*len(pdu.Body) < r.Window-1 {
			pdu.Body = append(pdu.Body, byte(r.rand.Uint32()))
		}
	}
	return pdu.Append(nil)
}

func (p *path) Ready(time.Time) bool { return true }

func (p *path) Send(now time.Time, pdu []byte) {
	r, since := p.run, now.Sub(drive.Epoch())
	delay := D - 1
	if !p.slowest {
		delay = p.randomDelay()
	}
	if p.forward {
		r.countPDU(since)
	}
	switch {
	case r.Protocol == arq.BMSR && p.inFlight.Len() >= r.Capacity:
		r.tracePDU(since, "the channel is full, and drops", pdu)
	case r.loses(since, p.forward):
		r.tracePDU(since, "the channel loses", pdu)
	default:
		p.inFlight.Push(flight{now.Add(delay), bytes.Clone(pdu), r.deliveries})
	}
}

func (p *path) Receive(now time.Time) ([]byte, bool) {
	if !drive.Due(p.Next(now), now) {
		return nil, false
	}
	p.last = p.inFlight.Pop()
	what := "the source gets"
	if p.forward {
		what = "the destination gets"
	}
	p.run.tracePDU(now.Sub(drive.Epoch()), what, p.last.pdu)
	return p.last.pdu, true
}

func (p *path) Next(time.Time) time.Time {
	if p.inFlight.Len() == 0 {
		return time.Time{}
	}
	return p.inFlight.At(0).arrives
}
