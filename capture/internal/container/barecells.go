package container

import (
	"bytes"
	"encoding/binary"
	"slices"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
)

// Sizes without the HEC.
const (
	bareHeaderSize = cell.HeaderSize - 1
	bareCellSize   = cell.Size - 1
)

// A bareCellReader reads 52-byte cells. Linux's AAL0 sockets give the header in
// the host's byte order, so it may be swapped.
type bareCellReader struct {
	*source
	swapped bool
}

func (c *bareCellReader) next(r *Record) error {
	if !c.need(bareCellSize) {
		return c.end()
	}
	r.set(LinkCell, c.take(bareCellSize), 0)
	if c.swapped {
		slices.Reverse(r.Data[:bareHeaderSize])
	}
	return nil
}

// FromBare fills c from a cell of 52 bytes, and gives it a HEC.
func FromBare(c *cell.Cell, b []byte) {
	copy(c[:bareHeaderSize], b)
	*c.Payload() = [cell.PayloadSize]byte(b[bareHeaderSize:])
	c.SetHEC()
}

// findBareCells tells 52-byte cells, which have no HEC, by a CRC that holds or,
// failing that, by headers that repeat.
func findBareCells(b []byte, final bool) (swapped, ok bool) {
	for _, test := range []func([]cell.Cell, bool) bool{holdsCRC, repeatsHeaders} {
		for _, swapped := range []bool{false, true} {
			cells := make([]cell.Cell, len(b)/bareCellSize)
			for i := range cells {
				bare := [bareCellSize]byte(b[i*bareCellSize:])
				if swapped {
					slices.Reverse(bare[:bareHeaderSize])
				}
				FromBare(&cells[i], bare[:])
			}
			if test(cells, final) {
				return swapped, true
			}
		}
	}
	return false, false
}

// holdsCRC also wants the cells to be mostly sound, or of few VCs: any file with
// cells somewhere in it may have one that lies in step by chance.
func holdsCRC(cells []cell.Cell, _ bool) bool {
	if len(cells) == 0 {
		return false
	}
	r, _ := aal5.NewReassembler(aal5.Config{Format: cell.NNI, AcceptDynamipsCRC: true})
	r.Add(time.Time{}, cells...)
	oam, err := cells[0].OAM(cell.NNI)
	stats := r.Stats()
	if cells[0] == cell.Idle() || err == nil && oam.Function>>4 == 1 {
		return true
	}
	sound := int(max(stats.Frames, stats.Bytes/cell.PayloadSize))
	return sound > 0 && (sound*8 >= len(cells) || countVCs(cells)*4 <= len(cells))
}

func countVCs(cells []cell.Cell) int {
	vcs := map[uint32]bool{}
	for i := range cells {
		vcs[binary.BigEndian.Uint32(cells[i][:])>>4] = true
	}
	return len(vcs)
}

func repeatsHeaders(cells []cell.Cell, final bool) bool {
	if !final || len(cells) < delta {
		return false
	}
	likely := 0
	for i := range cells {
		c := &cells[i]
		if h := c.Header(cell.UNI); h.GFC == 0 && h.VC.VCI != 0 && !bytes.Contains(c.Payload()[:], c[:bareHeaderSize]) {
			likely++
		}
	}
	return likely*10 >= len(cells)*9 && countVCs(cells)*4 <= len(cells)
}
