package cellemu

import (
	"sync"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu/internal/line"
)

// LinkStats counts cells on the two lines of a cable, as one end sees them.
type LinkStats struct {
	Out, In LineStats
}

// A LinkPort is one end of an emulated cable, in real time. It has no
// goroutine of its own, and works in a [testing/synctest] bubble.
type LinkPort struct {
	out, in *line.Live
	closing sync.Once
	closed  chan struct{}
}

// NewLink returns the two ends of a cable. ab describes the line from a to b,
// and ba the line back. One seed gives the two lines different faults.
func NewLink(ab, ba LineConfig) (a, b *LinkPort, err error) {
	there, err := ab.buildLive(0)
	if err != nil {
		return nil, nil, err
	}
	back, err := ba.buildLive(1)
	if err != nil {
		return nil, nil, err
	}
	a = &LinkPort{out: there, in: back, closed: make(chan struct{})}
	b = &LinkPort{out: back, in: there, closed: make(chan struct{})}
	return a, b, nil
}

// ReadCells implements [cell.Port].
func (p *LinkPort) ReadCells(cells []cell.Cell) (int, error) { return p.in.Read(cells, p.closed) }

// WriteCells implements [cell.Port].
func (p *LinkPort) WriteCells(cells []cell.Cell) error { return p.out.Write(cells, p.closed) }

// Close implements [cell.Port]. Cells on their way still arrive, and then the
// other end hears nothing, as when a cable is pulled.
func (p *LinkPort) Close() error {
	p.closing.Do(func() { close(p.closed) })
	return nil
}

// SetDown cuts the cable in both directions, or mends it.
func (p *LinkPort) SetDown(down bool) {
	p.out.SetDown(down)
	p.in.SetDown(down)
}

// Down reports whether the line towards this end is cut or in an outage.
func (p *LinkPort) Down() bool { return p.in.Down() }

// Stats returns the counters of both lines.
func (p *LinkPort) Stats() LinkStats {
	return LinkStats{Out: LineStats(p.out.Stats()), In: LineStats(p.in.Stats())}
}

// isDown asks a port that has a method like [LinkPort.Down].
func isDown(port cell.Port) bool {
	carrier, ok := port.(interface{ Down() bool })
	return ok && carrier.Down()
}
