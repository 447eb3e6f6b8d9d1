package sched

import (
	"container/heap"
	"time"
)

// conforming counts up to n cells against q's shaper, and returns how many may
// go at now. Each is counted as of when it was due, so that waiting for a turn
// or for a timer does not lower the rate.
func (q *Queue) conforming(now time.Duration, n int) int {
	notBefore := min(now, max(q.since, now-q.scheduler.catchUp))
	for i := range n {
		due := q.shaper.Earliest()
		if due > now {
			return i
		}
		q.shaper.Count(max(due, notBefore))
	}
	return n
}

func (s *Scheduler) hold(q *Queue) {
	q.state, q.due = held, q.shaper.Earliest()
	heap.Push(&s.held, q)
}

func (s *Scheduler) unhold(q *Queue) {
	heap.Remove(&s.held, q.index)
	q.state = empty
}

func (s *Scheduler) releaseHeld(now time.Duration) {
	for len(s.held) > 0 && s.held[0].due <= now {
		q := s.held[0]
		s.unhold(q)
		s.list(now, q)
	}
	s.admitWaiting()
}

// heldQueues is a heap with the queue that is due first on top.
type heldQueues []*Queue

func (h heldQueues) Len() int           { return len(h) }
func (h heldQueues) Less(i, j int) bool { return h[i].due < h[j].due }

func (h heldQueues) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].index, h[j].index = i, j
}

func (h *heldQueues) Push(x any) {
	q := x.(*Queue)
	q.index = len(*h)
	*h = append(*h, q)
}

func (h *heldQueues) Pop() any {
	last := len(*h) - 1
	q := (*h)[last]
	(*h)[last] = nil
	*h = (*h)[:last]
	return q
}
