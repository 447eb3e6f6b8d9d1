package raw

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/framing"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/vcwrap"
	"github.com/atmstack/atmstack/internal/drive"
)

type frames struct {
	vcwrap.VC
	buf [math.MaxUint16]byte
}

// Frames returns a channel of vc's AAL5 frames.
func Frames(vc net.Conn) Channel { return &frames{VC: vcwrap.VC{Conn: vc}} }

func (f *frames) Read() ([]byte, error) {
	n, err := f.Conn.Read(f.buf[:])
	return f.buf[:n], err
}

func (f *frames) Write(frame []byte) (int, error) {
	if _, err := f.Conn.Write(frame); err != nil {
		return 0, fmt.Errorf("sending: %w", err)
	}
	return aal5.CellCount(len(frame)), nil
}

func (f *frames) Arrived() uint64 {
	n, _ := f.Arrivals()
	return n
}

func (f *frames) Lost() (err error) {
	if vc, counts := f.Conn.(interface{ Stats() cellemu.ConnStats }); counts {
		if s := vc.Stats(); s.BadFrames+s.QueueDrops > 0 {
			err = fmt.Errorf("frames were lost: %d damaged, %d not read in time", s.BadFrames, s.QueueDrops)
		}
	}
	if _, unfinished := f.Arrivals(); unfinished {
		err = errors.Join(err, errors.New("the last frame to arrive was cut short"))
	}
	return err
}

// Cells is a channel of a port's cells.
type Cells struct {
	Port   cell.Port
	Format cell.Format
	VC     cell.VC // for a payload that comes with no header
	OnlyVC bool    // drop the cells that arrive on other VCs

	buf    [256]cell.Cell
	unread []cell.Cell
}

// Read implements [Channel].
func (c *Cells) Read() ([]byte, error) {
	for {
		for len(c.unread) > 0 {
			next := &c.unread[0]
			if c.unread = c.unread[1:]; !c.OnlyVC || next.Header(c.Format).VC == c.VC {
				return next[:], nil
			}
		}
		n, err := c.Port.ReadCells(c.buf[:])
		if err != nil {
			return nil, err
		}
		c.unread = c.buf[:n]
	}
}

// Write sends a whole cell as it is, and completes one that lacks its HEC or its header.
func (c *Cells) Write(b []byte) (int, error) {
	var one [1]cell.Cell
	switch out := &one[0]; len(b) {
	case cell.Size:
		copy(out[:], b)
	case cell.Size - 1:
		copy(out[:], b[:cell.HeaderSize-1])
		copy(out.Payload()[:], b[cell.HeaderSize-1:])
		out.SetHEC()
	case cell.PayloadSize:
		out.SetHeader(cell.Header{VC: c.VC})
		copy(out.Payload()[:], b)
	default:
		return 0, fmt.Errorf("a cell of %d bytes %w: want 53, or 52 without the HEC, or 48 without the header", len(b), framing.ErrRefused)
	}
	if err := c.Port.WriteCells(one[:]); err != nil {
		return 0, fmt.Errorf("sending: %w", err)
	}
	return 1, nil
}

// Arrived implements [Channel]. Each cell is a message, so there is nothing more to count.
func (*Cells) Arrived() uint64 { return 0 }

// Lost implements [Channel]. A port reports its own drops.
func (*Cells) Lost() error { return nil }

// Shutdown implements [Channel].
func (c *Cells) Shutdown(ctx context.Context) error { return drive.Shutdown(ctx, c.Port) }
