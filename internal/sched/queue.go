package sched

import (
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/gcra"
)

// A Config says how a queue is served.
type Config struct {
	Class   cell.Class
	Framing Framing
	Shaper  *gcra.Shaper // may be nil, and may be shared with another queue
}

// A Queue holds the cells of one VC, in order. An empty one needs no closing.
type Queue struct {
	// OnTaken, if set, is called at the end of a Take that took cells from the queue.
	OnTaken    func()
	onTakenDue bool

	scheduler *Scheduler
	class     cell.Class
	framing   Framing
	shaper    *gcra.Shaper

	cells     fifo
	removed   uint64 // cells ever taken or dropped
	ends      int    // ends of frames among cells
	toEnd     int    // cells up to and including the first of those, or zero
	begun     int    // cells of the first frame that have been taken
	lastFrame int    // the length of the frame before
	midFrame  bool   // the last user cell added did not end a frame

	state      state
	next, prev *Queue
	index      int           // in the calendar or the heap
	served     uint64        // cells taken, counted from a level with the rest of the class
	place      int           // while taking turns: the frame length that it was admitted with
	turnCells  int           // taken in this turn, if it is shaped CBR
	open       int           // its part of openCells
	pace       pace          // of the frame that is waiting or open
	since      time.Duration // when it was last empty
	due        time.Duration // while held
}

// NewQueue returns an empty queue.
func (s *Scheduler) NewQueue(c Config) *Queue {
	return &Queue{scheduler: s, class: c.Class, framing: c.Framing, shaper: c.Shaper}
}

// Configure changes how q is served. Its cells stay.
func (q *Queue) Configure(now time.Duration, c Config) {
	s := q.scheduler
	s.unlist(q)
	s.setOpen(q, 0)
	q.count(-q.Len())
	if c.Class != q.class {
		q.served = 0 // each class has a level of its own
	}
	q.class, q.framing, q.shaper, q.since = c.Class, c.Framing, c.Shaper, now
	if q.toEnd = 0; q.framing == NoFrames {
		q.begun = 0
	}
	q.findEnd()
	q.count(q.Len())
	s.relist(now, q)
}

// Class returns the queue's class.
func (q *Queue) Class() cell.Class { return q.class }

// Shaped reports whether the queue has a shaper.
func (q *Queue) Shaped() bool { return q.shaper != nil }

// DueSince returns the time from which a shaped queue's first cell has been free to go.
func (q *Queue) DueSince() time.Duration { return max(q.shaper.Earliest(), q.since) }

// LikelyFrame returns a guess at the length of the next frame, in cells.
func (q *Queue) LikelyFrame() int { return max(q.lastFrame, shortFrame) }

// Len returns the number of cells in the queue.
func (q *Queue) Len() int { return q.cells.len }

// Removed returns how many cells have ever been taken or dropped.
func (q *Queue) Removed() uint64 { return q.removed }

// MidFrame reports whether the last cells added are a frame without its end.
func (q *Queue) MidFrame() bool { return q.midFrame }

// Add puts cells at the back.
func (q *Queue) Add(now time.Duration, cells ...cell.Cell) {
	for i := range cells {
		q.noteAdded(payloadType(&cells[i]), q.Len()+i+1)
	}
	for rest := cells; len(rest) > 0; {
		rest = rest[copy(q.cells.extend(&q.scheduler.spare, len(rest)), rest):]
	}
	q.added(now, len(cells))
}

// AddAs puts c's payload at the back, under the header h.
func (q *Queue) AddAs(now time.Duration, c *cell.Cell, h cell.Header) {
	queued := &q.cells.extend(&q.scheduler.spare, 1)[0]
	*queued = *c
	queued.SetHeader(h)
	q.noteAdded(h.PT, q.Len())
	q.added(now, 1)
}

// AddRun is AddAs for many cells, under a header that ends no frame.
func (q *Queue) AddRun(now time.Duration, cells []cell.Cell, h cell.Header) {
	var first cell.Cell
	first.SetHeader(h)
	for rest := cells; len(rest) > 0; {
		queued := q.cells.extend(&q.scheduler.spare, len(rest))
		rest = rest[copy(queued, rest):]
		for i := range queued {
			*(*[cell.HeaderSize]byte)(queued[i][:]) = [cell.HeaderSize]byte(first[:])
		}
	}
	q.noteAdded(h.PT, q.Len())
	q.added(now, len(cells))
}

func (q *Queue) added(now time.Duration, n int) {
	q.count(n)
	switch {
	case q.state == empty:
		q.since = now
		q.scheduler.list(now, q)
		if q.state == waiting {
			q.scheduler.admitWaiting()
		}
	case q.state == waiting && q.toEnd > q.Len()-n: // the first frame's length is now known
		q.scheduler.relist(now, q)
	}
}

func (q *Queue) count(n int) {
	if q.scheduler.cells += n; q.shaper == nil {
		q.scheduler.classes[q.class].unshaped += n
	}
}
