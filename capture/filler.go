package capture

import (
	"github.com/atmstack/atmstack/capture/internal/container"
	"github.com/atmstack/atmstack/cell"
)

// hecEvidence shows whether a sender puts a constant in place of the HEC.
// Correcting such a header would move its cell to another VC, or end its frame.
type hecEvidence struct {
	cells, invalid int64
	first          byte
	varies         bool     // not every cell has first
	usual          [2]int64 // invalid ones with each of usualFillers
}

var usualFillers = [2]byte{container.USBFiller, 0}

func (e *hecEvidence) add(hec byte, valid bool) {
	if e.cells++; e.cells == 1 {
		e.first = hec
	}
	if e.varies = e.varies || hec != e.first; valid {
		return
	}
	e.invalid++
	for i, filler := range usualFillers {
		if hec == filler {
			e.usual[i]++
		}
	}
}

// isFiller judges the byte that a cell has for its HEC. A usual one is also
// known among real HECs, as when a dump holds both directions of a modem.
func (e *hecEvidence) isFiller(hec byte) bool {
	if e.invalid == 0 {
		return false
	}
	for i, filler := range usualFillers {
		if n := e.usual[i]; hec == filler {
			return !e.varies || n >= 2 && n*2 > e.invalid && n*100 >= e.cells
		}
	}
	return !e.varies && e.cells >= 3 && e.invalid*2 > e.cells
}

// checkHeader corrects the header of the cell in hand, or finds that it cannot.
func (p *pass) checkHeader(c *Cell) {
	evidence, hec, valid := &p.line.hec[p.side], c.Cell[bareHeaderSize], c.Cell.ValidHEC()
	if p.surveying {
		evidence.add(hec, valid)
	}
	switch {
	case evidence.isFiller(hec):
		p.stats.FillerHEC, p.stats.FillerByte = p.stats.FillerHEC+1, hec
		c.Cell.SetHEC()
	case valid:
	case c.Cell.CorrectHEC():
		c.Corrected = true
		p.stats.CorrectedHEC++
	default:
		c.BadHEC = true
		p.stats.BadHEC++
	}
}

// hasFiller reports whether b could be a cell with a constant for its HEC. Much
// else has a zero there, so such cells count only with a CRC that holds.
func hasFiller(b []byte) bool {
	return len(b) >= cell.HeaderSize && (b[bareHeaderSize] == container.USBFiller || b[bareHeaderSize] == 0)
}
