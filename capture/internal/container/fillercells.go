package container

import "github.com/atmstack/atmstack/cell"

// USBFiller is what the drivers of USB modems put in place of the HEC, which the
// modem works out itself. Other senders leave zero there.
const USBFiller = 0xec

// A headerCheck tells the header of a cell from other bytes.
type headerCheck struct {
	hasFiller bool
	filler    byte // passes in place of a HEC
}

var byHEC headerCheck

func (h headerCheck) passes(b []byte) bool {
	return h.hasFiller && b[bareHeaderSize] == h.filler || (*cell.Cell)(b).ValidHEC()
}

// findFillerCells returns where the first whole cell starts in a dump of 53-byte
// cells with a constant in place of the HEC. A constant is weak evidence, so a
// CRC must hold as well, or else headers must repeat.
func findFillerCells(b []byte, final bool) (start int, check headerCheck, ok bool) {
	const few, run = 3, 8
	last := cell.Size - 1
	if boundary, ok := findCells(b, final); ok {
		start, last = boundary, boundary // the constant can be some headers' true HEC
	}
	for ; start <= last && len(b)-start >= cell.Size; start++ {
		rest := b[start:]
		n := len(rest) / cell.Size
		good := byHEC.goodHeaders(rest, run)
		if good == min(n, run) {
			continue
		}
		check = headerCheck{true, rest[good*cell.Size+bareHeaderSize]}
		usual := check.filler == USBFiller || check.filler == 0
		if check.goodHeaders(rest, run) < min(n, run) || n < few && (start > 0 || !usual) || good > 0 && !usual {
			continue
		}
		cells := make([]cell.Cell, check.goodHeaders(rest, n))
		for i := range cells {
			cells[i] = cell.Cell(rest[i*cell.Size:])
			cells[i].SetHEC()
		}
		if holdsCRC(cells, final) || check.filler == USBFiller && start == 0 && repeatsHeaders(cells, final) {
			return start, check, true
		}
	}
	return 0, headerCheck{}, false
}
