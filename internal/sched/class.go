package sched

import (
	"time"

	"github.com/atmstack/atmstack/cell"
)

// A state says where a queue is listed.
type state uint8

const (
	empty       state = iota
	waiting           // in one of its class's calendars, for room to begin a frame
	takingTurns       // in its class's turns
	held              // in the scheduler's heap, until its shaper lets it go
)

// A class holds the queues of one priority.
type class struct {
	turns   list
	waiting [2]calendar // by pace, so that a slow frame which has no memory holds up no other

	short, long int    // frames that are taking turns
	longCells   int    // the length of the long ones
	openCells   [2]int // the length of all frames in progress, held ones too, by pace
	unshaped    int    // cells in queues with no shaper

	// A queue that begins to compete starts at most one frame behind the mean of
	// the others: a gap between its frames costs it nothing, and a long rest gains it little.
	competing  int    // queues that are waiting or taking turns
	served     uint64 // the sum of their counts
	lastServed uint64 // the count of the last to stop competing
}

// list puts an unlisted queue where it belongs.
func (s *Scheduler) list(now time.Duration, q *Queue) {
	if q.Len() == 0 || !q.inFrame() {
		s.setOpen(q, 0)
	}
	switch {
	case q.Len() == 0:
	case q.shaper != nil && q.shaper.Earliest() > now:
		s.hold(q)
	default:
		c := &s.classes[q.class]
		mean := c.lastServed
		if c.competing > 0 {
			mean = c.served / uint64(c.competing)
		}
		q.served = max(q.served, mean-min(mean, uint64(q.lastFrame)))
		c.competing++
		c.served += q.served
		s.seekTurns(q)
	}
}

// unlist takes a queue out of wherever it is.
func (s *Scheduler) unlist(q *Queue) {
	c := &s.classes[q.class]
	switch q.state {
	case empty:
		return
	case held:
		s.unhold(q)
		return
	case waiting:
		c.waiting[q.pace].remove(q)
	case takingTurns:
		c.stopTurns(q)
	}
	q.state = empty
	c.competing--
	c.served -= q.served
	c.lastServed = q.served
}

// relist moves a queue whose cells have changed.
func (s *Scheduler) relist(now time.Duration, q *Queue) {
	s.unlist(q)
	s.list(now, q)
	s.admitWaiting()
}

// seekTurns lets a competing queue take turns, now or when there is room. A
// frame that has begun is never kept waiting.
func (s *Scheduler) seekTurns(q *Queue) {
	c, n := &s.classes[q.class], q.frameCells()
	s.setOpen(q, 0)
	q.pace = q.paceOf(n)
	if q.inFrame() || !c.anyWaiting() && s.hasRoom(q, n) {
		s.startTurns(q, n)
		return
	}
	q.state = waiting
	c.waiting[q.pace].add(q, q.served+uint64(n))
}

// endTurn follows the turn of the queue at the front of its class.
func (s *Scheduler) endTurn(now time.Duration, q *Queue) {
	c := &s.classes[q.class]
	switch {
	case q.Len() == 0 || q.shaper != nil && q.shaper.Earliest() > now:
		s.relist(now, q)
	case q.inFrame() && q.frameCells() <= q.place:
		c.turns.rotate()
	default: // the frame has ended, or has proved longer than it seemed
		c.stopTurns(q)
		s.seekTurns(q)
		s.admitWaiting()
	}
	if q.class == cell.CBR && q.shaper != nil {
		s.extendTurn(q)
	}
}

// extendTurn lets a shaped CBR queue go on with the cells that are already due. With
// one cell a turn, it would lose its rate whenever many slower ones were due together.
func (s *Scheduler) extendTurn(q *Queue) {
	if q.turnCells++; q.state == takingTurns && q.turnCells < s.limits.longestTurn() {
		s.classes[q.class].turns.moveToFront(q)
	} else {
		q.turnCells = 0
	}
}

// admitWaiting begins the frames for which there is room.
func (s *Scheduler) admitWaiting() {
	for i := range s.classes {
		for c := &s.classes[i]; c.anyWaiting(); {
			q := s.nextToBegin(c)
			if q == nil || !c.hasPlace(s.limits, q.frameCells()) {
				break
			}
			c.waiting[q.pace].remove(q)
			s.startTurns(q, q.frameCells())
		}
	}
}

// nextToBegin returns the first of c's waiting queues for whose frame there is memory, or nil.
func (s *Scheduler) nextToBegin(c *class) (next *Queue) {
	var key uint64
	for i := range c.waiting {
		w := &c.waiting[i]
		if w.len > 0 && (next == nil || w.least < key) && s.hasMemory(w.first(), w.first().frameCells()) {
			next, key = w.first(), w.least
		}
	}
	return next
}

func (c *class) anyWaiting() bool { return c.waiting[fast].len+c.waiting[slow].len > 0 }

func (s *Scheduler) startTurns(q *Queue, frameCells int) {
	c := &s.classes[q.class]
	q.state, q.place = takingTurns, frameCells
	c.turns.add(q)
	c.countPlace(frameCells, 1)
	s.setOpen(q, frameCells)
}

func (c *class) stopTurns(q *Queue) {
	c.turns.remove(q)
	c.countPlace(q.place, -1)
}

func (c *class) countPlace(frameCells, change int) {
	if frameCells <= shortFrame {
		c.short += change
	} else {
		c.long += change
		c.longCells += change * frameCells
	}
}

// setOpen records how much of the receiver's memory q's frame will need.
func (s *Scheduler) setOpen(q *Queue, cells int) {
	s.classes[q.class].openCells[q.pace] += cells - q.open
	s.openCells += cells - q.open
	q.open = cells
}
