package cellemu

import (
	"context"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/drive"
)

// Tap returns port with sent called for the cells written to it, before they
// go, and received for the cells read from it. Either may be nil. They may run
// at the same time, and must neither change nor keep the cells.
func Tap(port cell.Port, sent, received func(cells []cell.Cell)) cell.Port {
	return &tappedPort{Port: port, sent: sent, received: received}
}

type tappedPort struct {
	cell.Port
	sent, received func(cells []cell.Cell)
}

func (p *tappedPort) ReadCells(cells []cell.Cell) (int, error) {
	n, err := p.Port.ReadCells(cells)
	if n > 0 && p.received != nil {
		p.received(cells[:n])
	}
	return n, err
}

func (p *tappedPort) WriteCells(cells []cell.Cell) error {
	if p.sent != nil {
		p.sent(cells)
	}
	return p.Port.WriteCells(cells)
}

// Shutdown passes ctx on to a port that drains as it closes.
func (p *tappedPort) Shutdown(ctx context.Context) error { return drive.Shutdown(ctx, p.Port) }
