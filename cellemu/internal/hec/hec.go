// Package hec is a receiver's check of cell headers.
package hec

import "github.com/atmstack/atmstack/cell"

// A Checker is the receiver of I.432: after one damaged header it corrects no
// more until it has seen a good one, since a burst of errors may look like one.
type Checker struct {
	Corrected, Dropped uint64

	noisy bool
}

// Accept reports whether c's header is good, or has been mended.
func (h *Checker) Accept(c *cell.Cell) bool {
	if c.ValidHEC() {
		h.noisy = false
		return true
	}
	return h.mend(c)
}

func (h *Checker) mend(c *cell.Cell) bool {
	mended := !h.noisy && c.CorrectHEC()
	if h.noisy = true; mended {
		h.Corrected++
	} else {
		h.Dropped++
	}
	return mended
}
