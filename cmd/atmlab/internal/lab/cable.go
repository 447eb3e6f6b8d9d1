package lab

import (
	"errors"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/bearer"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/metrics"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/record"
)

// An openCable is a Cable in use. The capture stands between the faults and the
// switch, so it holds what the switch sent and received.
type openCable struct {
	*cellemu.ImpairedPort
	capture       *atomic.Pointer[record.File] // its port's, which may change at any time
	removeMetrics func()
}

// dial opens the bearer. The switch paces what is sent.
func (c Cable) dial(port string, log *slog.Logger, registry *metrics.Registry) (cell.Port, error) {
	return bearer.Bearer{Spec: c.Bearer, QoS: c.QoS, NoOffload: c.NoOffload, Name: port, Logger: log, Metrics: registry}.OpenPort()
}

func (c Cable) open(port string, log *slog.Logger, registry *metrics.Registry, capture *atomic.Pointer[record.File]) (*openCable, error) {
	raw, err := c.dial(port, log, registry)
	if err != nil {
		return nil, err
	}
	impaired, err := cellemu.Impair(c.Aimed.on(raw, log), c.Out, c.In)
	if err != nil {
		return nil, errors.Join(err, raw.Close())
	}
	return &openCable{impaired, capture, registry.AddLines(port, impaired.Stats)}, nil
}

func (c *openCable) ReadCells(cells []cell.Cell) (int, error) {
	n, err := c.ImpairedPort.ReadCells(cells)
	c.record(capture.Received, cells[:n])
	return n, err
}

func (c *openCable) WriteCells(cells []cell.Cell) error {
	c.record(capture.Sent, cells)
	return c.ImpairedPort.WriteCells(cells)
}

func (c *openCable) record(direction capture.Port, cells []cell.Cell) {
	if file := c.capture.Load(); file != nil {
		file.Cells(time.Now(), direction, cells)
	}
}

func (c *openCable) Close() error {
	defer c.removeMetrics()
	return c.ImpairedPort.Close()
}

// A noCable receives nothing, and loses what is sent.
type noCable struct {
	closing sync.Once
	closed  chan struct{}
}

func unplugged() cell.Port { return &noCable{closed: make(chan struct{})} }

func (c *noCable) WriteCells([]cell.Cell) error { return nil }

func (c *noCable) ReadCells([]cell.Cell) (int, error) {
	<-c.closed
	return 0, net.ErrClosed
}

func (c *noCable) Close() error {
	c.closing.Do(func() { close(c.closed) })
	return nil
}
