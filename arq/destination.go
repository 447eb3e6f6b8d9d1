package arq

import (
	"bytes"
	"time"

	"github.com/atmstack/atmstack/internal/ring"
)

// A destination is the receiving half of a machine. It has no timer, and speaks
// only in answer to the source: that is what lets a silent source empty the VC.
type destination struct {
	cfg   *Config
	stats *Stats

	next  Seq                // RN
	held  ring.Queue[[]byte] // from next on; nil where a message is missing
	ready ring.Queue[[]byte]

	answers        ring.Queue[answer]
	resetsToAnswer int
	bitmap         bitmap // kept for its memory

	closed   bool      // nobody will read, so no new message is taken
	lastData time.Time // when a Data last came that was not refused
}

// An answer is a Request or an Ack that has yet to be sent.
type answer struct {
	seq         Seq
	phase, copy bool
}

func (d *destination) handleData(now time.Time, p *PDU) {
	width := 1
	if d.cfg.Protocol.selective() {
		width = d.cfg.Window
	}
	i := d.cfg.distance(d.next, p.Seq)
	switch {
	case i >= width:
		d.stats.Discarded++
	case d.ready.Len() >= d.cfg.Queue || d.closed:
		// Repeat the last answer, to show that this end is alive.
		d.stats.Overruns++
		d.queueAnswer(d.next, p)
		return
	default:
		d.hold(i, p.Body)
	}
	d.lastData = now
	for d.held.Len() > 0 && *d.held.At(0) != nil {
		d.ready.Push(d.held.Pop())
		d.next = d.cfg.add(d.next, 1)
		d.stats.Received++
	}
	if d.cfg.Protocol != SelectiveRepeat {
		d.queueAnswer(d.next, p)
	} else if i < width || i >= d.cfg.Modulus-width {
		d.queueAnswer(d.cfg.add(p.Seq, 1), p)
	}
}

func (d *destination) hold(i int, msg []byte) {
	for d.held.Len() <= i {
		d.held.Push(nil)
	}
	if *d.held.At(i) != nil {
		d.stats.Discarded++
	}
	*d.held.At(i) = bytes.Clone(msg) // not nil even if empty, as msg is the end of a PDU
}

// queueAnswer queues the answer to a Data. While the line is busy, the latest Request
// serves for all, and to the source a dropped Ack is a loss like any other.
func (d *destination) queueAnswer(seq Seq, to *PDU) {
	room := 1
	if d.cfg.Protocol == SelectiveRepeat {
		room = 2 * d.cfg.Window
	}
	if d.answers.Len() == room {
		d.answers.Pop()
	}
	d.answers.Push(answer{seq, to.Phase, to.Copy})
}

func (d *destination) handleReset() {
	d.stats.PeerResets++
	d.next, d.held, d.answers = 0, ring.Queue[[]byte]{}, ring.Queue[answer]{}
	d.resetsToAnswer = min(d.resetsToAnswer+1, 2*maxInFlight)
}

func (d *destination) nextPDU() (p PDU, ok bool) {
	switch {
	case d.resetsToAnswer > 0:
		d.resetsToAnswer--
		return d.cfg.header(ResetDone), true
	case d.answers.Len() == 0:
		return p, false
	case d.cfg.Protocol == SelectiveRepeat:
		p = d.cfg.header(Ack)
	default:
		d.bitmap = d.bitmap[:0]
		for i := 1; i < d.held.Len(); i++ {
			if *d.held.At(i) != nil {
				d.bitmap = d.bitmap.with(i - 1)
			}
		}
		p = d.cfg.header(Request)
		p.Body = d.bitmap
	}
	a := d.answers.Pop()
	p.Seq, p.Phase, p.Copy = a.seq, a.phase, a.copy
	return p, true
}
