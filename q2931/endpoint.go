package q2931

import (
	"context"
	"fmt"
	"math"
	"net"
	"sync"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/drive"
)

// An Endpoint places and takes calls over one signalling link, in real time. It
// is safe for concurrent use.
type Endpoint struct {
	driver *drive.Driver
	open   func(cell.VC) (net.Conn, error)

	workers sync.WaitGroup

	// The driver's lock guards the rest.
	m               *Machine
	conns           map[*Call]*Conn   // until the call is freed
	holders         map[cell.VC]*Conn // until the VC is closed
	retiring        map[*Conn]bool    // the holders whose calls are cleared
	listeners       []*Listener
	started, closed bool

	// Losses that no method of a Conn has returned, for Shutdown to report.
	unanswered, cutShort int
}

// NewEndpoint returns an endpoint that signals on one VC, usually 0/5, and owns
// it unless it fails. open must open any other VC of the same line, without
// waiting and without calling the endpoint.
//
// A VC may have these methods, as those of package cellemu do:
//
//	Shutdown(context.Context) error           // Close, cut short when the context ends
//	SetService(cell.Service) error            // is given the call's class and peak rate
//	Arrivals() (cells uint64, midFrame bool)  // shows a frame that is still arriving
//
// The link is brought up at the first Dial or Listen, so no call can come
// before its listener, and is kept up until Close.
func NewEndpoint(signalling net.Conn, open func(cell.VC) (net.Conn, error), cfg Config) (*Endpoint, error) {
	m, err := NewMachine(cfg)
	if err != nil {
		return nil, err
	}
	if err := setService(signalling, cell.Service{Class: cell.Signalling}); err != nil {
		return nil, fmt.Errorf("the signalling VC: %w", notEOF(err))
	}
	m.holdReleases = true
	e := &Endpoint{m: m, open: open, conns: map[*Call]*Conn{}, holders: map[cell.VC]*Conn{}, retiring: map[*Conn]bool{}}
	e.driver = drive.New(signalling, m, e.settle)
	e.driver.Start(math.MaxUint16) // now, or the peer's BGNs would pile up and go stale
	return e, nil
}

// begin starts the link if this is its first use, or says why it is of no use.
func (e *Endpoint) begin(now time.Time) error {
	if err := e.err(); err != nil || e.started {
		return err
	}
	e.started = true
	e.m.Start(now)
	return nil
}

func (e *Endpoint) err() error {
	if e.closed {
		return net.ErrClosed
	}
	return e.driver.Err()
}

// use calls f under the driver's lock, with the link started.
func (e *Endpoint) use(f func(now time.Time) error) (err error) {
	e.driver.Do(func(now time.Time) {
		if err = e.begin(now); err == nil {
			err = f(now)
		}
	})
	return err
}

func (e *Endpoint) settle(now time.Time) {
	if err := e.driver.Err(); err != nil {
		e.m.stop(now, fmt.Errorf("%w: %w", ErrLinkDown, err))
	}
	for event, ok := e.m.NextEvent(); ok; event, ok = e.m.NextEvent() {
		switch c := e.conns[event.Call]; {
		case event.Kind == EventOffered:
			e.offer(now, event.Call, event.Message)
		case c == nil:
		case event.Kind == EventCleared:
			e.onCleared(now, c, event.Err)
		case event.Kind == EventFreed:
			e.onFreed(c)
		case event.Kind == EventConnected:
			e.onConnected(now, c, event.Message)
		default:
			e.attach(now, c)
		}
	}
}

// Restart clears every call at both ends, as after a fault that left them
// unsure of each other's state, and waits for the peer to acknowledge.
func (e *Endpoint) Restart(ctx context.Context) error {
	var r *restart
	err := e.use(func(now time.Time) error {
		err := e.m.Restart(now, RestartAll, cell.VC{})
		r = e.m.restart
		return err
	})
	if err == nil {
		err = e.driver.Wait(ctx, nil, func(time.Time) bool { return e.m.restart != r })
	}
	if err != nil {
		return err
	}
	return r.err
}

// Stats returns the counters of the link.
func (e *Endpoint) Stats() (s Stats) {
	e.driver.Inspect(func() { s = e.m.Stats() })
	return s
}
