package sched

import "math/bits"

// A list is a circle of queues. A queue is in at most one.
type list struct{ front *Queue }

// add puts q at the back.
func (l *list) add(q *Queue) {
	if l.front == nil {
		l.front, q.next, q.prev = q, q, q
		return
	}
	q.next, q.prev = l.front, l.front.prev
	q.prev.next, q.next.prev = q, q
}

func (l *list) remove(q *Queue) {
	switch {
	case q.next == q:
		l.front = nil
	case l.front == q:
		l.front = q.next
	}
	q.prev.next, q.next.prev = q.next, q.prev
	q.next, q.prev = nil, nil
}

func (l *list) moveToFront(q *Queue) {
	l.remove(q)
	l.add(q)
	l.front = q
}

// rotate moves the front to the back.
func (l *list) rotate() { l.front = l.front.next }

// calendarSpan is room for a queue that is a whole frame ahead of the rest, or
// behind, and has another to send.
const calendarSpan = 4096

// A calendar orders queues by a key, and those with equal keys by arrival, in
// constant time. A key too far from the others is moved towards them.
type calendar struct {
	len         int
	least, most uint64              // the first key, and a bound on the last
	lists       *[calendarSpan]list // by key; nil until needed
	used        [calendarSpan / 64]uint64
}

func (c *calendar) add(q *Queue, key uint64) {
	if c.lists == nil {
		c.lists = new([calendarSpan]list)
	}
	if c.len == 0 {
		c.least, c.most = key, key
	}
	key = min(key, c.least+calendarSpan-1)
	if c.most >= calendarSpan {
		key = max(key, c.most-calendarSpan+1)
	}
	c.least, c.most = min(c.least, key), max(c.most, key)
	c.len++
	q.index = int(key % calendarSpan)
	c.lists[q.index].add(q)
	c.used[q.index/64] |= 1 << (q.index % 64)
}

// first returns the queue with the least key. The calendar must not be empty.
func (c *calendar) first() *Queue { return c.lists[c.least%calendarSpan].front }

func (c *calendar) remove(q *Queue) {
	c.len--
	if c.lists[q.index].remove(q); c.lists[q.index].front != nil {
		return
	}
	c.used[q.index/64] &^= 1 << (q.index % 64)
	for c.len > 0 {
		i := c.least % calendarSpan
		if rest := c.used[i/64] >> (i % 64); rest != 0 {
			c.least += uint64(bits.TrailingZeros64(rest))
			return
		}
		c.least += 64 - i%64
	}
}
