package cellemu

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/drive"
)

const (
	defaultReceiveQueue = 8 << 20
	maxUnread           = 64 << 20 // on all VCs together
)

// An EndpointConfig holds the options of an [Endpoint]. Zero fields mean the
// defaults.
type EndpointConfig struct {
	Format cell.Format // of cell headers; UNI by default
	MaxSDU int         // the longest frame to accept; 65,535 bytes by default

	// ReceiveQueue is how many bytes may wait for Read on one VC before frames
	// are dropped; 8 MiB by default. All VCs together may hold 64 MiB, or this
	// if it is more. A VC with nothing waiting always has room for one frame.
	ReceiveQueue int

	// AcceptDynamipsCRC delivers frames that fail only with [aal5.ErrDynamipsCRC].
	AcceptDynamipsCRC bool

	// ContinuityCheck sends an OAM cell every second on each VC, and raises
	// [LossOfContinuity] on one that is silent. Set it at both ends.
	ContinuityCheck bool

	// Logger hears of alarms, of the first frame dropped for Dynamips' CRC, and
	// of a peer that seems to use another VC. It must not call the endpoint.
	Logger *slog.Logger
}

// An Endpoint is a host's ATM adapter: it carries the AAL5 frames of any number
// of VCs over one port. On its open VCs and their paths it answers OAM loopback,
// and AIS with RDI. Cells for other VCs are counted and dropped.
//
// It runs two goroutines, however many VCs are open.
type Endpoint struct {
	port    cell.Port
	cfg     EndpointConfig
	sender  *sender
	workers sync.WaitGroup
	closing sync.Once
	stopped chan struct{}

	mu          sync.Mutex
	err         error // why it stopped
	conns       map[cell.VC]*Conn
	reassembler *aal5.Reassembler
	unread      int // bytes charged to all receive queues
	headers     headerCheck
	oam         oamState
	stats       EndpointStats

	warnedOfDynamips bool
	explainedVCs     bool // cells on unknown VCs need no warning, or have had it
}

// NewEndpoint starts an endpoint, which owns port from then on.
func NewEndpoint(port cell.Port, cfg EndpointConfig) (*Endpoint, error) {
	if cfg.ReceiveQueue < 0 {
		return nil, fmt.Errorf("receive queue of %d bytes: must not be negative", cfg.ReceiveQueue)
	}
	cfg.ReceiveQueue = cmp.Or(cfg.ReceiveQueue, defaultReceiveQueue)
	cfg.Logger = cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler))
	e := &Endpoint{
		port: port, cfg: cfg, sender: newSender(), stopped: make(chan struct{}),
		conns: map[cell.VC]*Conn{}, oam: newOAMState(),
	}
	var err error
	e.reassembler, err = aal5.NewReassembler(aal5.Config{
		OnFrame: e.deliver, OnError: e.noteBadFrame,
		Format: cfg.Format, MaxSDU: cfg.MaxSDU, AcceptDynamipsCRC: cfg.AcceptDynamipsCRC,
		IgnoreHEC: true, // checked on receipt
	})
	if err != nil {
		return nil, err
	}
	e.workers.Go(func() { e.fail(e.receive()) })
	e.workers.Go(func() { e.fail(e.sender.run(port, e.stopped)) })
	return e, nil
}

// Open opens a VC. There is no handshake: frames flow as soon as the far end
// has opened it too.
func (e *Endpoint) Open(vc cell.VC) (*Conn, error) {
	if err := CheckVC(vc, e.cfg.Format); err != nil {
		return nil, err
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.err != nil {
		return nil, e.err
	}
	if e.conns[vc] != nil {
		return nil, fmt.Errorf("open %v: %w", vc, ErrVCInUse)
	}
	c := &Conn{endpoint: e, vc: vc, readable: newSignal(), done: make(chan struct{})}
	e.conns[vc] = c
	e.startOAM(c)
	return c, nil
}

// CheckVC reports an error if vc cannot carry frames on a line with headers in
// the given format.
func CheckVC(vc cell.VC, format cell.Format) error {
	switch {
	case vc == cell.VC{}:
		return errors.New("VC 0/0 marks idle cells and carries no frames: pick another")
	case cell.Header{VC: vc}.IsOAM():
		return fmt.Errorf("VC %v carries its path's OAM cells and no frames: pick another", vc)
	}
	return format.Check(vc)
}

// Close is [Endpoint.Shutdown] for as long as the line keeps taking cells.
func (e *Endpoint) Close() error {
	return drive.WhileMoving(closeLinger, e.sender.cellsSent, e.Shutdown)
}

// Shutdown closes every VC and the port. It first waits for the frames already
// written to be sent, and returns an error if ctx ends first.
func (e *Endpoint) Shutdown(ctx context.Context) (err error) {
	e.closing.Do(func() {
		err = e.sender.drain(ctx, e.stopped)
		e.stop(net.ErrClosed)
		err = errors.Join(err, e.port.Close())
		e.workers.Wait()
	})
	return err
}

func (e *Endpoint) fail(err error) { e.stop(fmt.Errorf("the port failed: %w", err)) }

func (e *Endpoint) stop(err error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.err != nil {
		return
	}
	e.err = err
	close(e.stopped)
	if e.oam.timer != nil {
		e.oam.timer.Stop()
	}
	for _, c := range e.conns {
		c.end(err)
	}
}
