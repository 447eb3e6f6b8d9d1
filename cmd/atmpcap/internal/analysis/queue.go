package analysis

import "github.com/atmstack/atmstack/internal/ring"

// A queue shares one bound with all others, and gives memory back as it shrinks.
type queue[T any] struct {
	ring.Queue[T]
	peak int
}

// push adds an item, and reports whether the oldest had to go to make room.
func (q *queue[T]) push(item T, limit int, tracked *int) (full bool) {
	if full = q.Len() == limit || *tracked >= maxTracked && q.Len() > 0; full {
		q.pop(tracked)
	}
	q.Push(item)
	q.peak = max(q.peak, q.Len())
	*tracked++
	return full
}

func (q *queue[T]) pop(tracked *int) T {
	const smallest = 32
	item := q.Pop()
	*tracked--
	if q.peak > smallest && q.Len() < q.peak/4 {
		old := q.Queue
		for *q = (queue[T]{peak: old.Len()}); old.Len() > 0; {
			q.Push(old.Pop())
		}
	}
	return item
}

func (q *queue[T]) clear(tracked *int) {
	*tracked -= q.Len()
	*q = queue[T]{}
}
