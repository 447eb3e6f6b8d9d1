// Package wire joins two cell ports with a faulty cable.
package wire

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
)

// A Wire carries cells between two ports, its ends 0 and 1.
type Wire struct {
	// The faults are on the way in, where a queue that overflows is counted.
	// On the way out the rate would hold up the reading, and the kernel would
	// drop cells unseen.
	ends    [2]*cellemu.ImpairedPort
	carried [2]atomic.Uint64
}

// New returns a wire that owns ports. lines[i] acts on the cells from ports[i].
func New(ports [2]cell.Port, lines [2]cellemu.LineConfig) (*Wire, error) {
	if err := errors.Join(lines[0].Validate(), lines[1].Validate()); err != nil {
		return nil, errors.Join(err, ports[0].Close(), ports[1].Close())
	}
	lines[1].Seed = ^lines[1].Seed // or both directions would lose the same cells
	w := new(Wire)
	for i, port := range ports {
		w.ends[i], _ = cellemu.Impair(port, cellemu.LineConfig{}, lines[i]) // checked above
	}
	return w, nil
}

// Run carries cells until ctx ends or a port fails, then closes the ports.
func (w *Wire) Run(ctx context.Context) error {
	failed := make(chan error, len(w.ends))
	var pumps sync.WaitGroup
	for from := range w.ends {
		pumps.Go(func() { failed <- w.pump(from) })
	}
	var err error
	select {
	case <-ctx.Done():
	case err = <-failed:
	}
	err = errors.Join(err, w.ends[0].Close(), w.ends[1].Close())
	pumps.Wait()
	return err
}

func (w *Wire) pump(from int) error {
	cells := make([]cell.Cell, 1024)
	for {
		n, err := w.ends[from].ReadCells(cells)
		if err != nil {
			return err
		}
		w.carried[from].Add(uint64(n))
		if err := w.ends[1-from].WriteCells(cells[:n]); err != nil {
			return err
		}
	}
}

// Stats counts the cells that came from one end.
func (w *Wire) Stats(from int) cellemu.LineStats {
	stats := w.ends[from].Stats().In
	if stats.Sent == 0 { // a perfect line counts nothing itself
		stats.Sent = w.carried[from].Load()
		stats.Delivered = stats.Sent
	}
	return stats
}

// OnTheWay returns how many cells a line still holds.
func OnTheWay(s cellemu.LineStats) uint64 {
	return s.Sent + s.Misinserted + s.Duplicated - s.Lost - s.LostOutage - s.Overflowed - s.Delivered
}
