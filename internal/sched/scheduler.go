package sched

import (
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/wait"
)

// A Scheduler shares one line among its queues.
type Scheduler struct {
	classes  [classCount]class
	priority priority
	limits   limits
	held     heldQueues
	catchUp  time.Duration

	cells     int // in all queues
	openCells int // the length of all frames in progress
	spare     chunkPool
	taken     []*Queue // those whose OnTaken is due
}

const classCount = cell.Signalling + 1

// New returns a scheduler that assumes a very slow line. A shaped queue whose
// cells are taken late may make up as much time as catchUp.
func New(catchUp time.Duration) *Scheduler {
	s := &Scheduler{catchUp: catchUp}
	s.SetLineRate(1)
	return s
}

// SetLineRate says about how fast cells are taken, which decides how many frames
// may be in progress. Too low a figure is safe.
func (s *Scheduler) SetLineRate(rate cell.Rate) { s.limits = limitsFor(rate) }

// Len returns the number of cells in all queues.
func (s *Scheduler) Len() int { return s.cells }

// Unshaped returns the number of cells in the queues of a class that have no shaper.
func (s *Scheduler) Unshaped(c cell.Class) int { return s.classes[c].unshaped }

// Competing returns the number of queues in a class that have a cell which their
// rate lets go.
func (s *Scheduler) Competing(c cell.Class) int { return s.classes[c].competing }

// Deadline returns when Take will next have a cell: zero if it has one now, and
// [wait.Forever] if it has none.
func (s *Scheduler) Deadline() time.Duration {
	switch {
	case s.readyClasses() != 0:
		return 0
	case len(s.held) > 0:
		return s.held[0].due
	}
	return wait.Forever
}

// Take fills cells with those that go next at now, and returns the count.
func (s *Scheduler) Take(now time.Duration, cells []cell.Cell) (n int) {
	s.releaseHeld(now)
	for n < len(cells) {
		ready := s.readyClasses()
		if ready == 0 {
			break
		}
		chosen := s.priority.choose(ready)
		c := &s.classes[chosen]
		q, most := c.turns.front, 1
		if ready == 1<<chosen && q.next == q { // nobody to take turns with
			most = min(len(cells)-n, q.longestRun(c.anyWaiting()))
		}
		if q.shaper != nil {
			most = q.conforming(now, most)
		}
		if most > 0 {
			s.takeFrom(q, cells[n:n+most])
			s.priority.count(chosen, most)
			n += most
		}
		s.endTurn(now, q)
	}
	for i, q := range s.taken {
		s.taken[i], q.onTakenDue = nil, false
		q.OnTaken()
	}
	s.taken = s.taken[:0]
	return n
}

func (s *Scheduler) takeFrom(q *Queue, cells []cell.Cell) {
	q.pop(cells)
	q.served += uint64(len(cells))
	s.classes[q.class].served += uint64(len(cells))
	if q.OnTaken != nil && !q.onTakenDue {
		q.onTakenDue = true
		s.taken = append(s.taken, q)
	}
}

// readyClasses has a bit for each class in which some queue is taking turns.
func (s *Scheduler) readyClasses() (ready classSet) {
	for i := range s.classes {
		if s.classes[i].turns.front != nil {
			ready |= 1 << i
		}
	}
	return ready
}
