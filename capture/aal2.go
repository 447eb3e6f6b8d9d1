package capture

import (
	"errors"
	"math/bits"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
)

// An AAL2Packet is the header of a packet of AAL2's common part sublayer.
type AAL2Packet struct {
	CID   uint8 // the channel within the VC
	UUI   uint8 // five bits for the layer above
	NoUUI bool  // the file does not keep it
}

// Errors of a VC that carries AAL2. Data is what could not be used.
var (
	ErrAAL2Sequence = errors.New("an AAL2 cell is lost or out of order")
	ErrAAL2Header   = errors.New("damaged AAL2 header")
)

var errAAL2Mixed error = &fragmentError{"the AAL2 cells of two directions are mixed", aal5.ErrUnfinished}

// The payload of an AAL2 cell is a start field, then packets that run on from
// cell to cell, then any padding of zeros:
//
//	start field    | offset of the first packet (6 bits) | sequence (1) | odd parity (1) |
//	packet header  | CID (8) | length - 1 (6) | UUI (5) | HEC (5) |
const (
	aal2Room       = cell.PayloadSize - 1
	aal2HeaderSize = 3

	enoughAAL2Cells = 4 // where nothing else shows that they are cells
)

func parseAAL2Start(b byte) (offset int, sequence byte, ok bool) {
	offset = int(b >> 2)
	return offset, b >> 1 & 1, bits.OnesCount8(b)%2 == 1 && offset <= aal2Room
}

// parseAAL2Header returns the size of the packet that b begins, with its header.
func parseAAL2Header(b []byte) (h AAL2Packet, size int, ok bool) {
	const polynomial, hecBits = 0b100101, 5
	word := uint32(b[0])<<16 | uint32(b[1])<<8 | uint32(b[2])
	remainder := word
	for bit := 23; bit >= hecBits; bit-- {
		remainder ^= remainder >> bit * (polynomial << (bit - hecBits))
	}
	return AAL2Packet{CID: b[0], UUI: byte(word >> hecBits & 31)}, aal2HeaderSize + int(b[1]>>2) + 1, remainder == 0
}

// aal2Evidence shows whether the cells of a VC pass AAL2's checks.
type aal2Evidence struct {
	cells, sound int64
	signs        int64 // headers that hold, and runs of padding
	repeats      int64 // cells with the sequence bit of the one before
	last         [2]byte
	recorded     bool // the file says so
}

func (e *aal2Evidence) add(payload []byte, side int, endsFrame bool) {
	e.cells++
	offset, sequence, ok := parseAAL2Start(payload[0])
	if !ok || endsFrame {
		return
	}
	signs := int64(0)
	for b := payload[1+offset:]; len(b) >= aal2HeaderSize; signs++ {
		if b[0] == 0 { // padding
			if len(trimZeros(b)) > 0 {
				return
			}
			signs += min(signs, 1)
			break
		}
		_, size, ok := parseAAL2Header(b)
		if !ok {
			return
		}
		b = b[min(size, len(b)):]
	}
	if e.sound, e.signs = e.sound+1, e.signs+signs; e.last[side] == 1+sequence {
		e.repeats++
	}
	e.last[side] = 1 + sequence
}

func trimZeros(b []byte) []byte {
	for len(b) > 0 && b[0] == 0 {
		b = b[1:]
	}
	return b
}

// isAAL2 never holds for a VC that has had a sound AAL5 frame, nor for one whose
// cells are all alike in their sequence bit.
func (c *circuit) isAAL2() bool {
	e := c.aal2
	return e != nil && (e.recorded || c.whole == 0 && e.signs >= 2 && e.sound*4 >= e.cells*3 && (e.repeats <= 1 || e.repeats*4 < e.sound*3))
}

func (c *circuit) weighAAL2() *aal2Evidence {
	if c.aal2 == nil {
		c.aal2 = new(aal2Evidence)
	}
	return c.aal2
}
