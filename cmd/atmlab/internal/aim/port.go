package aim

import (
	"log/slog"
	"net"
	"slices"
	"sync"

	"github.com/atmstack/atmstack/cell"
)

// A Way is the faults of one direction, and where to report what they hit.
type Way struct {
	Faults []Fault
	Log    *slog.Logger
}

type port struct {
	cell.Port
	in, out *lane // nil for a direction with no faults

	arrived chan []cell.Cell
	unread  []cell.Cell
	failed  chan struct{}
	readErr error // set before failed is closed
	closed  chan struct{}
	close   func() error
}

// Port returns p with faults on the cells that it receives, and on those that
// it sends. With no faults it returns p itself.
func Port(p cell.Port, in, out Way) cell.Port {
	if len(in.Faults)+len(out.Faults) == 0 {
		return p
	}
	aimed := &port{Port: p, arrived: make(chan []cell.Cell), failed: make(chan struct{}), closed: make(chan struct{})}
	aimed.close = sync.OnceValue(aimed.stop)
	if len(out.Faults) > 0 {
		aimed.out = newLane(out.Faults, out.Log, p.WriteCells)
	}
	if len(in.Faults) > 0 {
		aimed.in = newLane(in.Faults, in.Log, aimed.deliver)
		go aimed.readAll() // apart from ReadCells, which a delayed PDU must be able to wake
	}
	return aimed
}

func (p *port) readAll() {
	defer close(p.failed)
	for cells := make([]cell.Cell, 1024); p.readErr == nil; {
		var n int
		if n, p.readErr = p.Port.ReadCells(cells); p.readErr == nil {
			p.readErr = p.in.carry(cells[:n])
		}
	}
}

func (p *port) deliver(cells []cell.Cell) error {
	select {
	case p.arrived <- slices.Clone(cells):
		return nil
	case <-p.closed:
		return net.ErrClosed
	}
}

func (p *port) ReadCells(cells []cell.Cell) (int, error) {
	if p.in == nil {
		return p.Port.ReadCells(cells)
	}
	if len(p.unread) == 0 {
		select {
		case p.unread = <-p.arrived:
		case <-p.failed:
			return 0, p.readErr
		}
	}
	n := copy(cells, p.unread)
	p.unread = p.unread[n:]
	return n, nil
}

func (p *port) WriteCells(cells []cell.Cell) error {
	if p.out == nil {
		return p.Port.WriteCells(cells)
	}
	return p.out.carry(cells)
}

func (p *port) Close() error { return p.close() }

func (p *port) stop() error {
	close(p.closed)
	err := p.Port.Close()
	for _, l := range []*lane{p.in, p.out} {
		if l != nil {
			l.stop()
		}
	}
	return err
}
