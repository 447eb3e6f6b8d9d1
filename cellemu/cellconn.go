package cellemu

import (
	"context"
	"fmt"
	"net"
	"slices"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/sched"
	"github.com/atmstack/atmstack/internal/wait"
)

// A CellConn is one VC of an [Endpoint] as raw cells, for adaptation layers other
// than AAL5. It is a [cell.Port]. It carries the VC's OAM cells too, and the
// endpoint answers none of them.
type CellConn struct{ conn *Conn }

// OpenCells opens a VC for raw cells. They take their turns on the line, and
// count against the receive queue, as frames do.
func (e *Endpoint) OpenCells(vc cell.VC) (*CellConn, error) {
	c, err := e.open(vc, true)
	if err != nil {
		return nil, err
	}
	return &CellConn{c}, nil
}

// ReadCells implements [cell.Port]. The cells have good headers, as they were on the line.
func (c *CellConn) ReadCells(cells []cell.Cell) (int, error) {
	for {
		if n, err := c.conn.takeCells(cells); n > 0 || err != nil || len(cells) == 0 {
			return n, err
		}
		select {
		case <-c.conn.readable:
		case <-c.conn.done:
		}
	}
}

// takeCells gives the cells that came before the port failed, then the error.
func (c *Conn) takeCells(cells []cell.Cell) (int, error) {
	c.endpoint.mu.Lock()
	defer c.endpoint.mu.Unlock()
	if c.cells.Len() == 0 || c.err == net.ErrClosed { //nolint:errorlint // a failed port wraps it
		return 0, c.err
	}
	n := min(len(cells), c.cells.Len())
	c.grown = c.grown || c.cells.Len() > readBatch
	for i := range n {
		cells[i] = c.cells.Pop()
	}
	if c.charge(-n * cell.Size); c.grown && c.cells.Len() == 0 {
		c.cells.Trim()
		c.grown = false
	}
	return n, nil
}

// WriteCells implements [cell.Port]. It sends the cells as they are, and none if
// any has another VC in its header.
func (c *CellConn) WriteCells(cells []cell.Cell) error {
	for i := range cells {
		if vc := cells[i].Header(c.conn.endpoint.cfg.Format).VC; vc != c.conn.vc {
			return fmt.Errorf("a cell for VC %v cannot be sent on VC %v", vc, c.conn.vc)
		}
	}
	if wait.IsClosed(c.conn.done) {
		return c.conn.err
	}
	for some := range slices.Chunk(cells, sched.MaxFrameCells) {
		if err := c.conn.send(some); err != nil {
			return err
		}
	}
	return nil
}

// SetService is like [Conn.SetService].
func (c *CellConn) SetService(s cell.Service) error { return c.conn.SetService(s) }

// Close is like [Conn.Close].
func (c *CellConn) Close() error { return c.conn.Close() }

// Shutdown is like [Conn.Shutdown].
func (c *CellConn) Shutdown(ctx context.Context) error { return c.conn.Shutdown(ctx) }

// Dropped returns how many cells were dropped because they were not read in time.
func (c *CellConn) Dropped() uint64 { return c.conn.Stats().QueueDrops }
