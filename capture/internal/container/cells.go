package container

import (
	"bytes"

	"github.com/atmstack/atmstack/cell"
)

// delta is how many good headers in a row mark a cell boundary, as in I.432.
const delta = 6

// goodHeaders counts the cells at the front of b that pass, up to limit.
func (h headerCheck) goodHeaders(b []byte, limit int) int {
	n := 0
	for ; n < limit && len(b) >= cell.Size && h.passes(b); n++ {
		b = b[cell.Size:]
	}
	return n
}

// atBoundary reports whether b starts with delta good cells, or with as many as
// there are room for. A run of one byte can pass the HEC, but is not cells.
func (h headerCheck) atBoundary(b []byte) bool {
	want := min(delta, len(b)/cell.Size)
	return want > 0 && h.goodHeaders(b, want) == want && bytes.Count(b[:cell.HeaderSize], b[:1]) < cell.HeaderSize
}

// findCells returns where the first whole cell in a dump of 53-byte cells starts.
func findCells(b []byte, final bool) (start int, ok bool) {
	for i := 0; len(b)-i >= cell.Size; i++ {
		// A few good headers come about by chance, unless they are all there is.
		n := (len(b) - i) / cell.Size
		likely := n >= delta || i == 0 && (n > 1 || len(b) == cell.Size) || final && (n > 2 || n == 2 && i < cell.Size)
		if likely && byHEC.atBoundary(b[i:]) {
			return firstCell(b, i), true
		}
	}
	// Damage can leave a short dump without a long enough run.
	n, good := len(b)/cell.Size, 0
	for i := range n {
		if byHEC.atBoundary(b[i*cell.Size:][:cell.Size]) {
			good++
		}
	}
	return 0, final && good*2 > n && (n > 1 || b[0]>>4 == 0)
}

// firstCell goes back from a boundary to the earliest good cell, since a slip
// may lie between the two.
func firstCell(b []byte, boundary int) int {
	if byHEC.goodHeaders(b, 1) == 1 && (boundary%cell.Size == 0 || byHEC.goodHeaders(b, 2) == 2 || b[0]>>4 == 0) {
		return 0
	}
	return boundary % cell.Size
}

// A cellReader reads 53-byte cells, and finds their boundaries again after a slip.
type cellReader struct {
	*source
	check headerCheck
	start int
	stray *int64
}

func (c *cellReader) next(r *Record) error {
	if c.start > 0 && c.need(c.start) {
		*c.stray += int64(len(c.take(c.start)))
		c.start = 0
	}
	if !c.need(cell.Size) {
		return c.end()
	}
	if !c.check.passes(c.unread) {
		c.hunt()
	}
	r.set(LinkCell, c.take(cell.Size), 0)
	return nil
}

// hunt is called at a bad header. If the cells go on out of step with it, it
// moves to where they do; otherwise the header is left to count as damaged.
func (c *cellReader) hunt() {
	if !c.need(2*cell.Size) || c.check.passes(c.unread[cell.Size:]) {
		return
	}
	c.need((delta + 1) * cell.Size)
	for i := 1; i < cell.Size; i++ {
		if len(c.unread)-i >= 2*cell.Size && c.check.atBoundary(c.unread[i:]) {
			*c.stray += int64(len(c.take(i)))
			return
		}
	}
}
