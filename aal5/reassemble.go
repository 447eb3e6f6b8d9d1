package aal5

import (
	"time"

	"github.com/atmstack/atmstack/cell"
)

// A Reassembler turns the cells of one direction of one link into frames. The
// cells of different VCs may be mixed in any way. It keeps nothing for a VC
// between frames, and allocates only while its buffers are growing.
//
// It is not safe for concurrent use.
type Reassembler struct {
	config   Config
	maxPDU   int
	partials partials
	stats    Stats
}

// NewReassembler returns a Reassembler, or an error if a limit is out of range.
func NewReassembler(config Config) (*Reassembler, error) {
	config, err := config.withDefaults()
	if err != nil {
		return nil, err
	}
	return &Reassembler{config: config, maxPDU: config.maxPDU(), partials: partials{byVC: map[cell.VC]*partial{}}}, nil
}

// Add takes cells that arrived at now, and reports each frame that they end to
// OnFrame or OnError. Cells that are no part of a frame (idle, unassigned, OAM,
// RM) are skipped. It does not keep the slice. Larger batches are faster.
func (r *Reassembler) Add(now time.Time, cells ...cell.Cell) {
	r.HandleTimeout(now)
	r.stats.Cells += uint64(len(cells))
	for len(cells) > 0 {
		first, n := &cells[0], 1
		switch h := first.Header(r.config.Format); {
		case !r.config.IgnoreHEC && !first.ValidHEC():
			r.stats.BadHEC++
		case !h.PT.IsUser() || h.IsOAM() || h.VC == cell.VC{}:
			r.stats.SkippedCells++
		default:
			n = r.addRun(now, h, cells)
		}
		cells = cells[n:]
	}
}

// addRun takes the cells at the front that belong to one frame and differ in
// their headers only by its end, and returns their count. h is the first header.
func (r *Reassembler) addRun(now time.Time, h cell.Header, cells []cell.Cell) int {
	p := r.partials.find(h.VC)
	if p == nil {
		p = r.partials.blank(h.VC, r.config.MaxMemory)
	}
	if len(p.data) == r.maxPDU {
		r.report(p, ErrTooLong)
		p.data, p.continued = p.data[:0], true
	}
	n, ends := measureRun(cells[:min(len(cells), (r.maxPDU-len(p.data))/cell.PayloadSize)], h.PT)
	if !ends {
		r.partials.touch(p)
	}
	have := len(p.data)
	size := have + n*cell.PayloadSize
	if size > cap(p.data) {
		r.grow(p, size)
	}
	p.data, p.last, p.clp = p.data[:size], now, p.clp || h.CLP
	gather(p.data[have:], cells[:n])
	if ends {
		r.finish(p, h.PT.IsCongested())
	}
	return n
}

// grow makes room in p for size bytes, at the cost of other frames if need be.
func (r *Reassembler) grow(p *partial, size int) {
	s := &r.partials
	size = min(max(size, 2*cap(p.data)), r.maxPDU)
	if s.listed(p) {
		s.touch(p)
	}
	for s.memory+size-cap(p.data) > r.config.MaxMemory {
		if s.spare != nil {
			s.freeSpare()
		} else {
			r.drop(s.oldest, ErrEvicted)
		}
	}
	s.resize(p, size)
}

func (r *Reassembler) finish(p *partial, congested bool) {
	f := Frame{VC: p.vc, CLP: p.clp, Congested: congested}
	fault := ErrTooLong
	if !p.continued {
		fault = f.parse(p.data)
	}
	if fault == ErrDynamipsCRC && r.config.AcceptDynamipsCRC {
		fault = noFault
	}
	if fault == noFault && len(f.SDU) > r.config.MaxSDU {
		fault = ErrTooLong
	}
	r.partials.recycle(p)
	if fault != noFault {
		r.report(p, fault)
		return
	}
	r.stats.Frames++
	r.stats.Bytes += uint64(len(f.SDU))
	if f.DynamipsCRC {
		r.stats.DynamipsFrames++
	}
	r.config.OnFrame(f)
}

// drop reports a frame in progress, and frees its memory.
func (r *Reassembler) drop(p *partial, fault Fault) {
	r.partials.recycle(p)
	r.partials.freeSpare()
	r.report(p, fault)
}

func (r *Reassembler) report(p *partial, fault Fault) {
	if p.continued {
		fault = ErrTooLong
	} else {
		r.stats.dropped[fault]++
	}
	r.config.OnError(Error{VC: p.vc, Fault: fault, Data: p.data, Last: p.last, Continued: p.continued})
}

// Deadline returns when [Reassembler.HandleTimeout] is next due, or the zero
// time.
func (r *Reassembler) Deadline() time.Time {
	if r.partials.oldest == nil || r.config.Timeout < 0 {
		return time.Time{}
	}
	return r.partials.oldest.last.Add(r.config.Timeout)
}

// HandleTimeout drops the frames that have waited too long. Add does so too,
// so call it only to hear of them sooner on a quiet link.
func (r *Reassembler) HandleTimeout(now time.Time) {
	for r.partials.oldest != nil && r.config.Timeout > 0 && !now.Before(r.Deadline()) {
		r.drop(r.partials.oldest, ErrTimeout)
	}
}

// Flush drops every frame in progress with [ErrUnfinished], in the order of
// their latest cells. Call it at the end of a capture.
func (r *Reassembler) Flush() {
	for r.partials.oldest != nil {
		r.drop(r.partials.oldest, ErrUnfinished)
	}
}

// FlushVC drops vc's frame in progress, if it has one, with [ErrUnfinished].
// Call it when a VC closes, so that its next user starts clean.
func (r *Reassembler) FlushVC(vc cell.VC) {
	if p := r.partials.find(vc); p != nil {
		r.drop(p, ErrUnfinished)
	}
}

// Stats returns the counters.
func (r *Reassembler) Stats() Stats {
	s := r.stats
	s.InProgress, s.Memory = len(r.partials.byVC), r.partials.memory
	return s
}
