package cellemu

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu/internal/line"
	"github.com/atmstack/atmstack/internal/drive"
	"github.com/atmstack/atmstack/internal/sched"
	"github.com/atmstack/atmstack/internal/sender"
)

// longestAwaitedDelay is the longest delay that Close waits out.
const longestAwaitedDelay = time.Minute

// An ImpairedPort is a port behind a faulty cable.
type ImpairedPort struct {
	port    cell.Port
	out, in *line.Live // nil if perfect
	pumps   sync.WaitGroup
	passed  atomic.Uint64 // cells of out that port has taken

	patience time.Duration // of Close
	leaving  chan struct{} // closing has begun
	leave    sync.Once
	closing  sync.Once
	closeErr error

	stopping sync.Once
	stopped  chan struct{}
	err      error // why; set before stopped is closed
}

// Impair returns port with the faults of out on what is written to it, and
// those of in on what is read. Writes wait for the rate of out; cells that come
// faster than the rate of in are queued, then dropped. A direction with no
// faults costs nothing and counts nothing. Closing the result closes port.
func Impair(port cell.Port, out, in LineConfig) (*ImpairedPort, error) {
	p := &ImpairedPort{port: port, leaving: make(chan struct{}), stopped: make(chan struct{})}
	p.patience = sender.Patience
	if crossing := out.Delay + out.Jitter; crossing <= longestAwaitedDelay {
		p.patience += crossing
	}
	sending, err := out.buildLive(0)
	if err != nil {
		return nil, err
	}
	receiving, err := in.buildLive(1)
	if err != nil {
		return nil, err
	}
	if !out.isPerfect() {
		p.out = sending
		p.pumps.Go(func() { p.stop(p.pumpOut()) })
	}
	if !in.isPerfect() {
		p.in = receiving
		p.pumps.Go(func() { p.stop(p.pumpIn()) })
	}
	return p, nil
}

func (p *ImpairedPort) pumpIn() error {
	cells := make([]cell.Cell, readBatch)
	for {
		n, err := p.port.ReadCells(cells)
		if err != nil {
			return err
		}
		p.in.Send(cells[:n])
	}
}

// pumpOut writes in batches that are short in time, so that Close sees a slow port move.
func (p *ImpairedPort) pumpOut() error {
	sizer := sched.BatchSizer{Most: readBatch, Longest: sched.LongestBatch}
	cells := make([]cell.Cell, readBatch)
	for {
		n, err := p.out.Read(cells, p.leaving)
		if err != nil {
			if p.out.Len() == 0 {
				return err
			}
			n, err = p.out.Read(cells, p.stopped)
		}
		if err != nil {
			return err
		}
		for i := 0; i < n; {
			batch, began := cells[i:min(n, i+sizer.Size())], time.Now()
			if err := p.port.WriteCells(batch); err != nil {
				return err
			}
			sizer.Wrote(len(batch), time.Since(began))
			p.passed.Add(uint64(len(batch)))
			i += len(batch)
		}
	}
}

func (p *ImpairedPort) stop(err error) {
	p.stopping.Do(func() {
		p.err = err
		close(p.stopped)
	})
}

// ReadCells implements [cell.Port].
func (p *ImpairedPort) ReadCells(cells []cell.Cell) (int, error) {
	if p.in == nil {
		return p.port.ReadCells(cells)
	}
	n, err := p.in.Read(cells, p.stopped)
	if err != nil {
		return 0, p.err
	}
	return n, nil
}

// WriteCells implements [cell.Port].
func (p *ImpairedPort) WriteCells(cells []cell.Cell) error {
	if p.out == nil {
		return p.port.WriteCells(cells)
	}
	if p.out.Write(cells, p.stopped) != nil {
		return p.err
	}
	return nil
}

// Close implements [cell.Port]. It first waits for the cells that were written to
// cross the cable, for as long as they keep arriving and unless its delay is over
// a minute. It returns an error that counts those that did not.
func (p *ImpairedPort) Close() error {
	_ = drive.WhileMoving(p.patience, p.passed.Load, p.drain)
	return p.closePort(cell.Port.Close)
}

// Shutdown is like Close, but waits until ctx ends.
func (p *ImpairedPort) Shutdown(ctx context.Context) error {
	_ = p.drain(ctx)
	return p.closePort(func(port cell.Port) error { return drive.Shutdown(ctx, port) })
}

// drain always returns nil: closePort counts what is left.
func (p *ImpairedPort) drain(ctx context.Context) error {
	p.leave.Do(func() { close(p.leaving) })
	if p.out != nil {
		select {
		case <-p.stopped:
		case <-ctx.Done():
		}
	}
	return nil
}

func (p *ImpairedPort) closePort(closeIt func(cell.Port) error) error {
	p.closing.Do(func() {
		p.stop(net.ErrClosed)
		p.closeErr = closeIt(p.port)
		if p.pumps.Wait(); p.out == nil {
			return
		}
		if lost := uint64(p.out.Len()) + p.out.Stats().Delivered - p.passed.Load(); lost > 0 {
			p.closeErr = errors.Join(fmt.Errorf("cells still on the cable at closing: %d", lost), p.closeErr)
		}
	})
	return p.closeErr
}

// Down reports whether the incoming line is in an outage.
func (p *ImpairedPort) Down() bool { return p.in.Down() }

// Stats returns the counters of both lines.
func (p *ImpairedPort) Stats() LinkStats {
	return LinkStats{Out: LineStats(p.out.Stats()), In: LineStats(p.in.Stats())}
}
