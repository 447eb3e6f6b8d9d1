package cellemu

import (
	"sync"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu/internal/fabric"
	"github.com/atmstack/atmstack/internal/sched"
	"github.com/atmstack/atmstack/internal/wait"
)

const (
	switchBatch = 1024 // cells in one read or write

	// switchLead is how early a cell may leave. Timers are no finer, so without
	// it each frame would wait this long for its second cell.
	switchLead = time.Millisecond
)

// A switchOutput hands out the cells that leave by one port, in real time.
type switchOutput struct {
	owner   *Switch
	port    *fabric.Port
	wake    wait.Signal
	closed  chan struct{}
	sleeper wait.Sleeper
	batch   *sched.BatchSizer // nil if there is no cable

	asleepUntil time.Duration // zero while awake; under the switch's lock
}

func newSwitchOutput(s *Switch, p *fabric.Port) *switchOutput {
	o := &switchOutput{owner: s, port: p, wake: wait.NewSignal(), closed: make(chan struct{})}
	p.OnWork = func() {
		if p.Deadline() < o.asleepUntil {
			o.asleepUntil = 0
			o.wake.Raise()
		}
	}
	return o
}

// next waits for cells to leave. It returns zero once the output is closed.
func (o *switchOutput) next(cells []cell.Cell) int {
	for !wait.IsClosed(o.closed) {
		now := o.owner.lock()
		o.asleepUntil = 0
		o.reportCableRate()
		n := o.port.Transmit(now+switchLead, cells)
		pause := o.port.Deadline()
		if n == 0 {
			o.asleepUntil = pause
		}
		o.owner.unlock()
		if n > 0 {
			return n
		}
		if pause != wait.Forever {
			pause -= now
		}
		o.sleeper.Sleep(pause, o.wake, o.closed)
	}
	return 0
}

// reportCableRate tells the fabric of a cable that is slower than its port, or may be.
func (o *switchOutput) reportCableRate() {
	switch {
	case o.batch == nil:
	case o.batch.Waited() || !o.port.HasRate():
		o.port.SetCableRate(o.batch.Rate())
	default:
		o.port.SetCableRate(cell.Unlimited)
	}
}

// A switchCable joins a port of the fabric to a cell.Port, with a goroutine for
// each direction, so that a slow port holds up no other.
type switchCable struct {
	*switchOutput
	name    string
	cable   cell.Port
	workers sync.WaitGroup
}

func startSwitchCable(s *Switch, name string, p *fabric.Port, port cell.Port) *switchCable {
	c := &switchCable{switchOutput: newSwitchOutput(s, p), name: name, cable: port}
	c.batch = &sched.BatchSizer{Most: switchBatch, Longest: sched.LongestBatch}
	c.workers.Go(c.read)
	c.workers.Go(c.write)
	return c
}

func (c *switchCable) read() {
	cells := make([]cell.Cell, switchBatch)
	for {
		n, err := c.cable.ReadCells(cells)
		now := c.owner.lock()
		c.port.Receive(now, cells[:n])
		if err != nil && c.owner.cables[c.name] == c {
			c.port.SetBroken(now, err)
		}
		c.owner.unlock()
		if err != nil {
			return
		}
	}
}

// write carries on after an error, since a route that is gone may come back.
func (c *switchCable) write() {
	cells := make([]cell.Cell, switchBatch)
	var logged time.Time
	for {
		n := c.next(cells[:c.batch.Size()])
		if n == 0 {
			return
		}
		began := time.Now()
		err := c.cable.WriteCells(cells[:n])
		if c.batch.Wrote(n, time.Since(began)); err == nil || wait.IsClosed(c.closed) {
			continue
		}
		c.owner.lock()
		c.port.CountWriteError(n)
		c.owner.unlock()
		if time.Since(logged) >= fabric.WarningInterval {
			logged = time.Now()
			c.owner.log.Warn("cannot send", "port", c.name, "error", err)
		}
	}
}

func (c *switchCable) close() error {
	close(c.closed)
	err := c.cable.Close()
	c.workers.Wait()
	return err
}
