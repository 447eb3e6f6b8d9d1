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
)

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

// hasRoom reports whether a class may begin a frame of n cells.
func (s *Scheduler) hasRoom(class cell.Class, n int) bool {
	c := &s.classes[class]
	// Each class leaves an eighth of the memory to the one above it.
	if n > 1 && c.openCells > 0 && s.openCells+n > maxOpenCells/8*(5+int(class)) {
		return false
	}
	if n <= shortFrame {
		return c.short < s.limits.places
	}
	return c.long == 0 || c.long < s.limits.places && c.longCells+n <= s.limits.longCells
}
