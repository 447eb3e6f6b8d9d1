package arq

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/atmstack/atmstack/internal/drive"
)

// Errors of a [Conn].
var (
	ErrNoAnswer  = errors.New("no answer from the peer")
	ErrAbandoned = errors.New("the ends were out of step and were reset")
)

type deadlines = drive.Deadlines

// A Conn is a [net.Conn] of messages, each delivered once and in order. Its
// methods may be called from several goroutines.
//
// Nothing tells the peer of a Close, so Read never gives [io.EOF]: the layer
// above must say when it has finished.
type Conn struct {
	vc     net.Conn
	driver *drive.Driver
	deadlines

	// The driver's lock guards the rest.
	machine  *Machine
	err      error
	reported uint64 // abandoned messages that the user has been told of
}

// NewConn starts a protocol on vc, which must keep the boundaries and the order
// of messages. Unless there is an error, the Conn owns vc.
func NewConn(vc net.Conn, cfg Config) (*Conn, error) {
	m, err := NewMachine(cfg)
	if err != nil {
		return nil, err
	}
	c := &Conn{vc: vc, machine: m}
	c.driver = drive.New(vc, m, c.checkAnswered)
	c.driver.Start(headerSize + MaxSDU)
	return c, nil
}

func (c *Conn) checkAnswered(now time.Time) {
	m := c.machine
	if since := m.src.unanswered; c.err != nil || m.cfg.NoAnswer < 0 || since.IsZero() || now.Sub(since) < m.cfg.NoAnswer {
		return
	}
	c.err = fmt.Errorf("%w for %v, with %d messages unacknowledged: check that it runs %v with window %d and modulus %d, and that both ends started afresh",
		ErrNoAnswer, m.cfg.NoAnswer, m.Unacknowledged(), m.cfg.Protocol, m.cfg.Window, m.cfg.Modulus)
	m.src = source{cfg: &m.cfg, stats: &m.stats, wait: m.src.wait} // stop resending
}

// failure returns why nothing more can be sent, or nil.
func (c *Conn) failure() error {
	if c.err == nil && c.machine.dst.closed {
		return net.ErrClosed
	}
	return cmp.Or(c.err, c.driver.Err())
}

// Read waits for the next message and copies it into buf. If buf is too short,
// the error wraps [io.ErrShortBuffer] and the message stays to be read.
func (c *Conn) Read(buf []byte) (n int, err error) {
	waitErr := c.driver.Wait(context.Background(), drive.ReadExpired(&c.deadlines), func(time.Time) bool {
		switch ready := &c.machine.dst.ready; {
		case ready.Len() == 0:
			err = c.failure()
			return err != nil
		case len(*ready.At(0)) > len(buf):
			err = fmt.Errorf("%w: a message of %d bytes is next", io.ErrShortBuffer, len(*ready.At(0)))
		default:
			n = copy(buf, ready.Pop())
		}
		return true
	})
	return n, cmp.Or(waitErr, err)
}

// Write queues msg as one message, and waits only while the queue is full. A
// message longer than [MaxSDU] is refused with [ErrTooLong].
func (c *Conn) Write(msg []byte) (n int, err error) {
	waitErr := c.driver.Wait(context.Background(), drive.WriteExpired(&c.deadlines), func(time.Time) bool {
		if err = c.failure(); err == nil {
			err = c.machine.Send(msg)
		}
		return !errors.Is(err, ErrFull)
	})
	if err = cmp.Or(waitErr, err); err != nil {
		return 0, err
	}
	return len(msg), nil
}

// Flush waits until every message written has been acknowledged. The write
// deadline applies. It gives [ErrAbandoned], once, if a reset may have lost
// some messages; the Conn still works.
func (c *Conn) Flush(ctx context.Context) (err error) {
	waitErr := c.driver.Wait(ctx, drive.WriteExpired(&c.deadlines), func(time.Time) bool {
		if err = c.err; err != nil || c.machine.Unacknowledged() > 0 {
			return err != nil
		}
		err = c.takeAbandoned()
		return true
	})
	return cmp.Or(waitErr, err)
}

// Stats returns the counters.
func (c *Conn) Stats() (stats Stats) {
	c.driver.Inspect(func() { stats = c.machine.Stats() })
	return stats
}

// LocalAddr returns the VC's local address.
func (c *Conn) LocalAddr() net.Addr { return c.vc.LocalAddr() }

// RemoteAddr returns the VC's remote address.
func (c *Conn) RemoteAddr() net.Addr { return c.vc.RemoteAddr() }
