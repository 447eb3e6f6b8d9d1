package cellemu

import (
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu/internal/line"
)

// LineStats counts cells on one line.
type LineStats struct {
	Sent      uint64 // given to the line
	Delivered uint64 // taken from it, strays and duplicates included

	Lost       uint64 // at random or in a burst
	LostOutage uint64 // sent while the line was down
	Overflowed uint64 // dropped because the queue or the line was full

	Damaged     uint64 // with one or more bits flipped
	Misinserted uint64
	Duplicated  uint64
	Reordered   uint64
}

// A Line is one direction of a cable. It does no I/O and reads no clock: its
// owner passes the time, which must not go back, and calls Receive again at the
// Deadline. It holds at most 2^20 cells, and is not safe for concurrent use.
type Line struct{ line line.Line }

// NewLine returns a line whose outages count from start.
func NewLine(start time.Time, cfg LineConfig) (*Line, error) {
	l, err := cfg.build(start, 0)
	if err != nil {
		return nil, err
	}
	return &Line{*l}, nil
}

// Send puts cells on the line, behind any that still wait for its rate.
func (l *Line) Send(now time.Time, cells []cell.Cell) { l.line.Send(now, cells) }

// Receive moves cells that have arrived by now into cells, and returns the count.
func (l *Line) Receive(now time.Time, cells []cell.Cell) int { return l.line.Receive(now, cells) }

// Deadline returns when the next cell arrives, or the zero time.
func (l *Line) Deadline() time.Time { return l.line.Deadline() }

// FreeAt returns when every cell sent so far will have left. A sender that
// waits for it never overflows the queue with one cell.
func (l *Line) FreeAt() time.Time { return l.line.FreeAt() }

// SetDown cuts the line, or mends it. Cells already sent still arrive.
func (l *Line) SetDown(down bool) { l.line.SetDown(down) }

// Down reports whether the line is cut or in one of its outages.
func (l *Line) Down(now time.Time) bool { return l.line.Down(now) }

// Stats returns the line's counters.
func (l *Line) Stats() LineStats { return LineStats(l.line.Stats()) }
