package aal5

import (
	"time"

	"github.com/atmstack/atmstack/cell"
)

// partialOverhead is what a partial and its map entry are charged, in bytes.
// Without it, one cell on each of millions of VCs would escape the limit.
const partialOverhead = 192

// A partial is a frame whose last cell has not come.
type partial struct {
	data         []byte
	last         time.Time
	older, newer *partial
	vc           cell.VC
	clp          bool
	continued    bool // the frame's beginning was reported as too long
}

func (p *partial) cost() int { return partialOverhead + cap(p.data) }

// partials holds the frames in progress, by VC and in the order of their
// latest cells. That one order serves both the timeout and the memory limit.
type partials struct {
	byVC           map[cell.VC]*partial
	oldest, newest *partial
	spare          *partial // finished, and kept for their buffers; linked by older
	memory         int      // the cost of all, spare ones included
}

func (s *partials) find(vc cell.VC) *partial {
	if p := s.newest; p == nil || p.vc == vc {
		return p
	}
	return s.byVC[vc]
}

// blank returns an empty partial that is not yet listed.
//
// A buffer keeps the size of the longest frame that it has held. Among many frames
// in progress a long one is not reused, or short frames could fill the memory.
func (s *partials) blank(vc cell.VC, maxMemory int) *partial {
	const manyFrames, shortBuffer = 32, 2048
	if s.spare != nil && cap(s.spare.data) > shortBuffer && len(s.byVC) >= manyFrames && s.memory > maxMemory/8 {
		s.memory -= cap(s.spare.data)
		s.spare.data = nil
	}
	p := s.spare
	if p == nil {
		s.memory += partialOverhead
		return &partial{vc: vc}
	}
	s.spare, p.older = p.older, nil
	p.data, p.vc, p.clp, p.continued = p.data[:0], vc, false, false
	return p
}

func (s *partials) listed(p *partial) bool { return p == s.newest || p.newer != nil }

// touch lists p as the newest.
func (s *partials) touch(p *partial) {
	switch {
	case p == s.newest:
		return
	case s.listed(p):
		s.unlink(p)
	default:
		s.byVC[p.vc] = p
	}
	p.older = s.newest
	if s.newest == nil {
		s.oldest = p
	} else {
		s.newest.newer = p
	}
	s.newest = p
}

func (s *partials) unlink(p *partial) {
	if p.older == nil {
		s.oldest = p.newer
	} else {
		p.older.newer = p.newer
	}
	if p.newer == nil {
		s.newest = p.older
	} else {
		p.newer.older = p.older
	}
	p.older, p.newer = nil, nil
}

// recycle ends p and keeps it for another frame.
func (s *partials) recycle(p *partial) {
	if s.listed(p) {
		s.unlink(p)
		delete(s.byVC, p.vc)
	}
	p.older, s.spare = s.spare, p
}

// freeSpare gives up the partial that was recycled last.
func (s *partials) freeSpare() {
	s.memory -= s.spare.cost()
	s.spare = s.spare.older
}

// resize gives p room for exactly size bytes.
func (s *partials) resize(p *partial, size int) {
	s.memory += size - cap(p.data)
	p.data = append(make([]byte, 0, size), p.data...)
}
