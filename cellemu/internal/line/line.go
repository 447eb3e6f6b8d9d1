// Package line emulates one direction of a faulty cable: as a state machine with
// no clock, and in real time.
package line

import (
	"cmp"
	"slices"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/ring"
)

// reorderWait is how long a cell picked for reordering waits to be passed.
const reorderWait = 10 * time.Millisecond

// A Line is one direction of a cable. It does no I/O and reads no clock: its
// owner passes the time, which must not go back, and calls Receive again at the
// Deadline. It holds at most 2^20 cells, and is not safe for concurrent use.
type Line struct {
	cfg    Config
	start  time.Time // the times below count from here
	faults faults
	cut    bool
	stats  Stats

	// The rate is applied to a whole run of cells, so that rounding does not
	// add up.
	runStart time.Duration
	runCells int64
	freeAt   time.Duration // when the last cell will have left
	maxWait  time.Duration // how long a full queue takes to leave

	flying      ring.Queue[flight]
	lastArrival time.Duration // not counting a wait to be passed
}

type flight struct {
	arrives time.Duration
	cell    cell.Cell
	yields  bool // lets the next cell pass
}

// New returns a line whose outages count from start. It takes a direction, so
// that a cable's two lines differ with one seed.
func New(start time.Time, cfg Config, direction int) *Line {
	cfg.Queue = cmp.Or(cfg.Queue, min(max(int(cfg.Rate/10), minDefaultQueue), MaxCells))
	cfg.BurstLength = cmp.Or(cfg.BurstLength, defaultBurstLength)
	return &Line{cfg: cfg, start: start, faults: newFaults(cfg, direction), maxWait: cfg.Rate.Duration(int64(cfg.Queue))}
}

// Send puts cells on the line, behind any that still wait for its rate.
func (l *Line) Send(now time.Time, cells []cell.Cell) {
	t := now.Sub(l.start)
	l.stats.Sent += uint64(len(cells))
	for i := range cells {
		switch leaves, ok := l.transmit(t); {
		case !ok:
			l.stats.Overflowed++
		case l.downAt(leaves):
			l.stats.LostOutage++
		case l.faults.loses():
			l.stats.Lost++
		default:
			l.carry(leaves, &cells[i])
		}
	}
}

// transmit gives one cell its turn, and returns when its last bit leaves.
func (l *Line) transmit(t time.Duration) (leaves time.Duration, ok bool) {
	switch {
	case l.flying.Len() >= MaxCells-2: // a cell may bring a stray and a duplicate
		return 0, false
	case t > l.freeAt:
		l.runStart, l.runCells = t, 0
	case l.cfg.Rate != cell.Unlimited && l.freeAt-t >= l.maxWait:
		return 0, false
	}
	l.runCells++
	l.freeAt = l.runStart + l.cfg.Rate.Duration(l.runCells)
	return l.freeAt, true
}

func (l *Line) carry(leaves time.Duration, c *cell.Cell) {
	l.lastArrival = max(l.lastArrival, leaves+l.cfg.Delay+l.faults.jitter())
	f := flight{arrives: l.lastArrival, cell: *c}
	if l.faults.happens(l.cfg.Misinsert) {
		l.stats.Misinserted++
		l.push(flight{arrives: f.arrives, cell: l.faults.stray(c)})
	}
	if l.faults.damage(&f.cell) {
		l.stats.Damaged++
	}
	if l.faults.happens(l.cfg.Duplicate) {
		l.stats.Duplicated++
		l.push(f)
	}
	f.yields = l.faults.happens(l.cfg.Reorder)
	l.push(f)
}

func (l *Line) push(f flight) {
	if n := l.flying.Len(); n > 0 && l.flying.At(n-1).yields {
		ahead := l.flying.At(n - 1)
		ahead.yields = false
		if f.arrives <= ahead.arrives {
			l.stats.Reordered++
			ahead.arrives, f.yields = f.arrives, false
			ahead.cell, f.cell = f.cell, ahead.cell
		}
	}
	if f.yields {
		f.arrives += reorderWait + l.cfg.Rate.Duration(1)
	}
	l.flying.Push(f)
}

// Receive moves cells that have arrived by now into cells, and returns the count.
func (l *Line) Receive(now time.Time, cells []cell.Cell) int {
	t, n := now.Sub(l.start), 0
	for ; n < len(cells) && l.flying.Len() > 0 && l.flying.At(0).arrives <= t; n++ {
		cells[n] = l.flying.Pop().cell
	}
	l.stats.Delivered += uint64(n)
	return n
}

// Deadline returns when the next cell arrives, or the zero time.
func (l *Line) Deadline() time.Time {
	if l.flying.Len() == 0 {
		return time.Time{}
	}
	return l.start.Add(l.flying.At(0).arrives)
}

// FreeAt returns when every cell sent so far will have left. A sender that
// waits for it never overflows the queue with one cell.
func (l *Line) FreeAt() time.Time { return l.start.Add(l.freeAt) }

// EmptyAt returns a time by which every cell sent so far has arrived, or would have.
func (l *Line) EmptyAt() time.Time {
	t := l.freeAt + l.cfg.Delay
	if n := l.flying.Len(); n > 0 {
		t = max(t, l.flying.At(n-1).arrives)
	}
	return l.start.Add(t)
}

// SetDown cuts the line, or mends it. Cells already sent still arrive.
func (l *Line) SetDown(down bool) { l.cut = down }

// Down reports whether the line is cut or in one of its outages.
func (l *Line) Down(now time.Time) bool { return l.downAt(now.Sub(l.start)) }

func (l *Line) downAt(t time.Duration) bool {
	return l.cut || slices.ContainsFunc(l.cfg.Outages, func(o Outage) bool { return o.covers(t) })
}

// Stats returns the line's counters.
func (l *Line) Stats() Stats { return l.stats }
