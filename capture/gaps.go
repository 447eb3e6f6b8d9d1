package capture

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
)

// A frame counts as cut by an end of the capture if it lies within edgeTime of
// that end, allowing slowestCell for each of its cells.
const (
	edgeTime    = time.Second
	slowestCell = 10 * time.Millisecond
)

// coverage is what the capture holds of one side of a line.
type coverage struct {
	first  time.Time // of its cells
	period uint32    // 1 from its first cell, and one more after each place where the capture lacks cells
}

func (l *line) cover(side int, now time.Time) {
	if l.lastCell = now; l.coverage[side].period == 0 {
		l.coverage[side] = coverage{now, 1}
	}
}

// A circuitHistory tells the causes of a VC's failed frames apart.
type circuitHistory struct {
	period [2]uint32     // in which its latest frame ended
	mixing *interleaving // nil until a frame has the wrong length
}

// takeCells takes the cells in a packet that was length bytes long.
func (p *pass) takeCells(data []byte, length int) {
	for c := range slices.Chunk(data[:len(data)-len(data)%cell.Size], cell.Size) {
		p.takeCell(c)
	}
	if length > len(data) {
		p.stats.Snapped++
		p.missedCells()
	}
}

// mayBeCell reports whether b is a cell, as far as it was captured.
func mayBeCell(b []byte) bool {
	var c cell.Cell
	return copy(c[:cell.HeaderSize], b) < cell.HeaderSize || c.ValidHEC()
}

// missedCells notes that the capture lacks cells here, on the side in hand.
func (p *pass) missedCells() {
	if !p.surveying {
		c := &p.line.coverage[p.side]
		c.period = max(c.period, 1) + 1
	}
}

// allSnapped returns the error of a capture in which no cell is whole.
func (p *pass) allSnapped() error {
	if p.stats.Snapped == 0 || p.frames > 0 || p.stats.Cells > 0 {
		return nil
	}
	return fmt.Errorf("%w that can be read: the snap length cut all %d datagrams or records of cells short; capture again with a larger one, such as tcpdump -s 0", ErrNoATM, p.stats.Snapped)
}

// frameEnded reports whether this is the VC's first frame to end since the
// capture began or last missed cells.
func (p *pass) frameEnded(c *circuit) (first bool) {
	if p.surveying {
		return false
	}
	period := p.line.coverage[p.side].period
	first, c.history.period[p.side] = c.history.period[p.side] != period, period
	return first
}

// cellsClaimed returns how many cells the trailer at the end of data says its frame has.
func cellsClaimed(data []byte) int {
	const lengthFromEnd = 6
	return aal5.CellCount(int(binary.BigEndian.Uint16(data[len(data)-lengthFromEnd:])))
}

// blame returns the error of a frame that failed: the capture's, where that
// explains it, or else the frame's own.
func (p *pass) blame(c *circuit, e *aal5.Error) error {
	first, covered, cells := p.frameEnded(c), &p.line.coverage[p.side], len(e.Data)/cell.PayloadSize
	missed := first && covered.period > 1
	switch {
	case e.Fault == aal5.ErrUnfinished && p.finished && p.line.lastCell.Sub(e.Last) <= edgeTime:
		return ErrNoEnd
	case missed && (e.Fault == aal5.ErrLength || e.Fault == aal5.ErrCRC || e.Fault == aal5.ErrUnfinished):
		return ErrMissedCells
	case first && e.Fault == aal5.ErrLength && cells < cellsClaimed(e.Data) && e.Last.Sub(covered.first) <= edgeTime+time.Duration(cells)*slowestCell:
		return ErrNoStart
	}
	return e.Fault
}

// wholeAtEnd returns a frame that has the cells of an unfinished one before it, and where it starts.
func wholeAtEnd(data []byte, acceptDynamipsCRC bool) (f aal5.Frame, start int, ok bool) {
	if start = len(data) - cellsClaimed(data)*cell.PayloadSize; start <= 0 {
		return f, 0, false
	}
	f, err := aal5.ParsePDU(data[start:])
	return f, start, err == nil || acceptDynamipsCRC && errors.Is(err, aal5.ErrDynamipsCRC)
}
