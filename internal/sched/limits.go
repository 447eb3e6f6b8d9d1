package sched

import "github.com/atmstack/atmstack/cell"

// These keep the frames in progress within what a receiver with package aal5's
// defaults can take: 5 s between two cells of a frame, and 16 MiB in all.
const (
	// MaxFrameCells is the length of the longest AAL5 frame.
	MaxFrameCells = 1366

	// shortFrame is the length of an Ethernet frame. Short and long frames have
	// places of their own, so that a long one never keeps a short one waiting.
	shortFrame = 32

	minPlaces, maxPlaces = 4, 256
	maxLongCells         = 1 << 15

	// maxOpenCells, 6 MiB, also counts the frames that a shaper holds back.
	maxOpenCells = 1 << 17

	// Slow frames may hold all of that for minutes while the line is idle. So each
	// class has this much more for its fast ones.
	fastReserve = 1 << 13
)

// A pace says whether a shaper spreads a frame over more than a tenth of a second.
type pace uint8

const (
	fast pace = iota
	slow
)

func (q *Queue) paceOf(frameCells int) pace {
	if q.shaper != nil && frameCells-1 > int(q.shaper.Rate()/10) {
		return slow
	}
	return fast
}

// limits says how many frames of one class may take turns.
type limits struct {
	places    int // for short frames, and as many for long ones
	longCells int // the length of the long ones together
}

// limitsFor gives a round of turns at most 2 s even when higher classes leave a
// class its least share, and gives the long frames 2 s of the whole line.
func limitsFor(rate cell.Rate) limits {
	if rate == cell.Unlimited {
		return limits{maxPlaces, maxLongCells}
	}
	const leastShare = 2 * lowShare
	return limits{
		places:    int(min(max(rate/leastShare, minPlaces), maxPlaces)),
		longCells: 2 * int(min(rate, maxLongCells/2)),
	}
}

// longestTurn keeps a round of CBR, which has about half of the line at least, within 2 s.
func (l limits) longestTurn() int { return max(l.places/3, minPlaces) }

// hasRoom reports whether q may begin a frame of n cells.
func (s *Scheduler) hasRoom(q *Queue, n int) bool {
	return s.hasMemory(q, n) && s.classes[q.class].hasPlace(s.limits, n)
}

func (s *Scheduler) hasMemory(q *Queue, n int) bool {
	open := s.classes[q.class].openCells[q.pace]
	if n == 1 || open == 0 || q.pace == fast && open+n <= fastReserve {
		return true
	}
	// Each class leaves an eighth of the memory to the one above it.
	return s.openCells+n <= maxOpenCells/8*(5+int(q.class))
}

func (c *class) hasPlace(l limits, n int) bool {
	if n <= shortFrame {
		return c.short < l.places
	}
	return c.long == 0 || c.long < l.places && c.longCells+n <= l.longCells
}
