package capture

import (
	"encoding/binary"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
)

// interleaving is the evidence that frames on a VC fail because the cells of two
// directions are mixed. That moves cells from one frame to the next, and loses none.
type interleaving struct {
	failed, balanced uint32 // frames of the wrong length; surpluses that were made up exactly
	proven           bool

	surplus   int    // cells that the latest failed frames had too many
	sum       uint32 // their CRC
	scattered bool   // which cells those are is not known
}

// weigh takes a frame whose length does not fit its cells.
func (e *interleaving) weigh(data []byte) {
	const crcSize = 4
	e.failed++
	extra := len(data)/cell.PayloadSize - cellsClaimed(data)
	if extra > 0 {
		_, start, ok := wholeAtEnd(data, true)
		e.surplus, e.scattered = e.surplus+extra, e.scattered || !ok
		if ok {
			e.sum = aal5.UpdateCRC(e.sum, data[:start])
		}
		return
	}
	if end := len(data) - crcSize; e.surplus+extra == 0 && extra < 0 {
		e.proven = e.proven || aal5.UpdateCRC(e.sum, data[:end]) == binary.BigEndian.Uint32(data[end:])
		if e.scattered {
			e.balanced++
		}
	}
	e.surplus, e.sum, e.scattered = 0, 0, false
}

// likely allows for the balances that heavy loss brings about by chance.
func (e *interleaving) likely() bool {
	return e != nil && (e.proven || e.balanced > 1 && e.balanced*4 >= e.failed)
}
