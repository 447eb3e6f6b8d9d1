package cellemu

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu/internal/hec"
	"github.com/atmstack/atmstack/cellemu/internal/oam"
	"github.com/atmstack/atmstack/internal/drive"
	"github.com/atmstack/atmstack/internal/ring"
	"github.com/atmstack/atmstack/internal/sched"
	"github.com/atmstack/atmstack/internal/sender"
	"github.com/atmstack/atmstack/internal/wait"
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

	// CarrierCheck asks a port that has a method like [LinkPort.Down] twice a second.
	// While it is down, every VC has an [UpstreamFault].
	CarrierCheck bool

	// Logger hears of alarms, of the first frame dropped for Dynamips' CRC, and
	// of a peer that seems to use another VC. It must not call the endpoint.
	Logger *slog.Logger
}

// An Endpoint is a host's ATM adapter: it carries the AAL5 frames of any number
// of VCs over one port. On its open VCs and their paths it answers OAM loopback,
// and AIS with RDI. Cells for other VCs are counted and dropped.
//
// Each VC has a queue of its own. The line takes cells from them in turn: signalling
// and OAM first, then by [cell.Class]. It interleaves only as many frames as a
// receiver has time and memory for.
//
// It runs two goroutines, however many VCs are open.
type Endpoint struct {
	port     cell.Port
	cfg      EndpointConfig
	sender   *sender.Sender
	workers  sync.WaitGroup
	closing  sync.Once
	closeErr error

	mu          sync.Mutex
	err         error // why it stopped
	conns       map[cell.VC]*Conn
	reassembler *aal5.Reassembler
	unread      int // bytes charged to all receive queues
	headers     hec.Checker
	oam         *oam.Monitor
	oamClock    *time.Timer             // nil while it stands
	pings       map[uint32]*pendingPing // by tag
	lastTag     uint32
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
		port: port, cfg: cfg, sender: sender.New(),
		conns: map[cell.VC]*Conn{}, pings: map[uint32]*pendingPing{}, lastTag: firstTag(),
	}
	e.oam = oam.NewMonitor(e.sendOAM, cfg.Logger)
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
	e.workers.Go(func() { e.fail(e.sender.Run(port)) })
	return e, nil
}

// Open opens a VC. There is no handshake: frames flow as soon as the far end
// has opened it too.
func (e *Endpoint) Open(vc cell.VC) (*Conn, error) { return e.open(vc, false) }

func (e *Endpoint) open(vc cell.VC, raw bool) (*Conn, error) {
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
	c := &Conn{endpoint: e, vc: vc, readable: wait.NewSignal(), done: make(chan struct{})}
	framing := sched.AAL5
	if raw {
		c.cells, framing = new(ring.Queue[cell.Cell]), sched.MaybeAAL5
	}
	c.stream, c.oam = e.sender.Open(vc, framing), e.oam.Open(vc, e.cfg.ContinuityCheck && !raw)
	e.conns[vc] = c
	e.startOAMClock()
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

// Close is [Endpoint.Shutdown] for as long as it takes, however slow the line. It
// gives up only when the port has taken no cell for two seconds.
func (e *Endpoint) Close() error {
	var streams []*sender.Stream
	_ = e.whileSending(func(ctx context.Context) error {
		streams = e.drain(ctx)
		return nil // closePort reports on them
	})
	return e.closePort(streams, cell.Port.Close)
}

// Shutdown closes every VC, waits until the port has taken the frames that were
// written, and closes the port. If ctx ends first it drops them. Its error counts
// the frames not sent.
func (e *Endpoint) Shutdown(ctx context.Context) error {
	return e.closePort(e.drain(ctx), func(port cell.Port) error { return drive.Shutdown(ctx, port) })
}

func (e *Endpoint) whileSending(shutdown func(context.Context) error) error {
	return drive.WhileMoving(sender.Patience, e.sender.CellsSent, shutdown)
}

func (e *Endpoint) drain(ctx context.Context) []*sender.Stream {
	e.stop(net.ErrClosed)
	return e.sender.Drain(ctx)
}

func (e *Endpoint) closePort(drained []*sender.Stream, closeIt func(cell.Port) error) error {
	e.closing.Do(func() {
		e.sender.Stop(net.ErrClosed)
		err := closeIt(e.port)
		e.workers.Wait()
		e.closeErr = errors.Join(e.sender.Unsent(drained), err)
	})
	return e.closeErr
}

func (e *Endpoint) fail(err error) {
	err = sender.PortFailed(err)
	e.stop(err)
	e.sender.Stop(err)
}

// stop ends reads and writes on every VC.
func (e *Endpoint) stop(err error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.err != nil {
		return
	}
	e.err = err
	if e.oamClock != nil {
		e.oamClock.Stop()
	}
	for _, c := range e.conns {
		c.end(err)
	}
}
