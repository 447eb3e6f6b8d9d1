package fabric

import (
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/sched"
)

// maxLag is how much time a line makes up when its cells are fetched late. It
// bounds the burst after a pause.
const maxLag = 50 * time.Millisecond

// An output is a port's queues, and the line that empties them.
//
// The line runs on the fabric's time, not on when its owner comes for cells:
// cells for which it has had time no longer count as waiting. So a late timer
// costs neither cells nor rate. Which cells those are is chosen when they are
// fetched.
type output struct {
	*sched.Scheduler
	oam *sched.Queue // the OAM cells that pass their VC's queue

	rate      cell.Rate
	cableRate cell.Rate     // if the cable is slower than rate
	free      time.Duration // when the line can take the next cell
	fetched   time.Duration // when cells were last taken
	fraction  uint64        // of a nanosecond after free, in units of 1/rate
}

func newOutput() output {
	s := sched.New(maxLag)
	s.SetLineRate(cell.Unlimited)
	return output{Scheduler: s, oam: s.NewQueue(sched.Config{Class: cell.Signalling, Framing: sched.NoFrames})}
}

func (o *output) setRate(now time.Duration, rate cell.Rate) {
	if rate != o.rate {
		o.rate, o.free, o.fraction = rate, now, 0
		o.SetLineRate(o.effectiveRate())
	}
}

func (o *output) effectiveRate() cell.Rate {
	if o.rate == cell.Unlimited || o.cableRate == cell.Unlimited {
		return max(o.rate, o.cableRate)
	}
	return min(o.rate, o.cableRate)
}

// advance moves the line up to now. Time in which it had nothing to send is lost.
func (o *output) advance(now time.Duration) {
	if o.rate == cell.Unlimited {
		return
	}
	if from := max(min(now, o.Deadline()), now-maxLag); from > o.free {
		o.free, o.fraction = from, 0
	}
}

// timeFor returns how many cells the line has had time for by now. It is zero if
// the line has no rate.
func (o *output) timeFor(now time.Duration) int {
	const second = uint64(time.Second)
	if o.rate == cell.Unlimited || now < o.free {
		return 0
	}
	return int((uint64(min(now-o.free, maxLag)+1)*uint64(o.rate) - o.fraction + second - 1) / second)
}

// waiting returns how many cells wait for the line, and not for a shaper.
func (o *output) waiting(now time.Duration) int {
	n := o.Unshaped(cell.BestEffort) + o.Unshaped(cell.VBR) + o.Unshaped(cell.CBR) + o.Unshaped(cell.Signalling)
	return max(n-o.timeFor(now), 0)
}

// behindShaper reports whether q has a shaper, but the line is too busy to give it
// that rate. It goes by the line's own time, so a late timer does not count.
func (o *output) behindShaper(q *queue) bool {
	return q.Shaped() && q.Len() > 0 && q.DueSince() < min(o.free, o.fetched)-maxLag/2
}

// shapedLoad is zero unless q is behind its shaper. Then it is what the class would
// hold if each of its busy VCs held as much as q.
func (o *output) shapedLoad(q *queue) int {
	if !o.behindShaper(q) {
		return 0
	}
	return o.timesCompeting(q.Len(), q.Class())
}

func (o *output) timesCompeting(cells int, class cell.Class) int {
	return int(min(int64(cells)*int64(o.Competing(class)), maxPortCells))
}

// measureQueue returns how many cells wait for the line, those behind their shapers
// too, and notes the peak. It visits every VC.
func (p *Port) measureQueue(now time.Duration) int {
	n := p.out.waiting(now)
	for _, e := range p.ends {
		if e.queue != nil && p.out.behindShaper(e.queue) {
			n += e.queue.Len()
		}
	}
	p.stats.QueuePeak = max(p.stats.QueuePeak, n)
	return n
}

// Transmit fills cells with those for which the line has had time by now, and
// returns the count. now may run a little ahead of the fabric's time.
func (p *Port) Transmit(now time.Duration, cells []cell.Cell) (n int) {
	o := &p.out
	if o.rate == cell.Unlimited {
		n = o.Take(now, cells)
	} else if o.Deadline() <= now { // an idle line must not be moved up to a time that is ahead
		o.advance(now)
		o.fetched = now
		n = o.Take(now, cells[:min(len(cells), o.timeFor(now))])
		o.fraction += uint64(n) * uint64(time.Second)
		o.free += time.Duration(o.fraction / uint64(o.rate))
		o.fraction %= uint64(o.rate)
	}
	p.stats.CellsOut += uint64(n)
	return n
}

// Deadline returns when Transmit may next have a cell, or [wait.Forever].
func (p *Port) Deadline() time.Duration {
	if p.out.rate == cell.Unlimited {
		return p.out.Deadline()
	}
	return max(p.out.Deadline(), p.out.free)
}

// SetCableRate says about how fast the port's cells are being fetched, when that
// is not as fast as they come. Zero means that it is.
func (p *Port) SetCableRate(rate cell.Rate) {
	p.out.cableRate = rate
	p.out.SetLineRate(p.out.effectiveRate())
}

// HasRate reports whether the port is configured with a rate.
func (p *Port) HasRate() bool { return p.out.rate != cell.Unlimited }

// CountWriteError notes that n cells from Transmit were lost.
func (p *Port) CountWriteError(n int) { p.stats.WriteErrors += uint64(n) }
