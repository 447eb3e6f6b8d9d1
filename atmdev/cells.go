package atmdev

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/atmstack/atmstack/cell"
)

// A CellPort is a [cell.Port] for the cells of one kernel VC, through an AAL0
// socket. The adapter checks and computes the HEC, so cells that are read always
// have a right one.
type CellPort struct{ conn *Conn }

var _ cell.Port = (*CellPort)(nil)

// OpenCells opens a permanent VC for raw cells, whatever qos.AAL is. The driver
// must have AAL0, which DSL modems and the virtual adapter lack.
func OpenCells(addr PVCAddr, qos QoS) (*CellPort, error) {
	qos.AAL = AAL0
	conn, err := openPVC(addr, qos)
	if err != nil {
		return nil, err
	}
	return &CellPort{conn}, nil
}

// ReadCells implements [cell.Port].
func (p *CellPort) ReadCells(cells []cell.Cell) (int, error) {
	for i := range cells {
		// The header is a word in the host's byte order. Reading one byte into
		// the cell puts the payload in its place.
		c := &cells[i]
		switch n, err := p.conn.socket.receive(c[1:], i == 0); {
		case n == rawCellSize && err == nil:
			binary.BigEndian.PutUint32(c[:], binary.NativeEndian.Uint32(c[1:]))
			c.SetHEC()
		case n > 0:
			return i, opError("read", p.conn.remote, fmt.Errorf("the driver gave a message that is not one %d-byte cell", rawCellSize))
		case i > 0: // an error will come again
			return i, nil
		case errors.Is(err, io.EOF):
			return 0, err
		default:
			return 0, opError("read", p.conn.remote, err)
		}
	}
	return len(cells), nil
}

// WriteCells implements [cell.Port]. Drivers differ in what they do with a cell
// of another VC, so that is refused.
func (p *CellPort) WriteCells(cells []cell.Cell) error {
	var raw [rawCellSize]byte
	for i := range cells {
		c, own := &cells[i], p.conn.pvc.VC
		if vc := c.Header(cell.UNI).VC; vc != own && c.Header(cell.NNI).VC != own {
			return opError("write", p.conn.remote, fmt.Errorf("a cell for VC %v cannot go on VC %v", vc, own))
		}
		binary.NativeEndian.PutUint32(raw[:], binary.BigEndian.Uint32(c[:]))
		copy(raw[4:], c.Payload()[:])
		if _, err := p.conn.Write(raw[:]); err != nil {
			return err
		}
	}
	return nil
}

// Close implements [cell.Port], as [Conn.Close] does.
func (p *CellPort) Close() error { return p.conn.Close() }

// Shutdown closes the port as [Conn.Shutdown] does.
func (p *CellPort) Shutdown(ctx context.Context) error { return p.conn.Shutdown(ctx) }
