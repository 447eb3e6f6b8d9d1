package sscop

import (
	"context"
	"errors"
	"net"
	"time"

	"github.com/atmstack/atmstack/internal/drive"
	"github.com/atmstack/atmstack/internal/ring"
)

var errNeverEstablished = errors.New("never established")

// A Conn is a signalling link in real time. It is a [net.Conn] in which each
// Write is one message and each Read returns one, and it is safe for
// concurrent use.
//
// A Conn never loses a message in silence. If the link starts over, because of
// a recovery, a resynchronization or a peer's restart, then Read returns a
// [*ResetError] at that place among the messages, and so does the next Write or
// Flush if any of this end's went unacknowledged. The link is still usable.
// If the link goes down, calls return a [*ReleaseError] until Dial or Accept
// brings it up again.
//
// An end that leaves with messages unsent or unacknowledged aborts the link, and
// its peer's Read returns [ErrPeerAborted] in place of [io.EOF]. For a stream of
// bytes instead of messages, see [Conn.Stream].
type Conn struct {
	vc     net.Conn
	driver *drive.Driver
	deadlines
	closed chan struct{} // when Shutdown is over

	// The driver's lock guards the rest.
	gate        gate
	above       Coordinator
	m           *Machine
	wanted      bool              // the link is up, or Dial or Accept is waiting for it
	wrote       bool              // since the link came up; SDs before that are the coordinator's
	streaming   bool              // Stream has been called
	closing     bool              // Shutdown has begun
	down        *ReleaseError     // nil while the link is up
	ended       *ReleaseError     // the release of the last link that was up, while down
	readerKnows bool              // Read has reported ended
	writerKnows bool              // Write or Flush has
	gaps        ring.Queue[gap]   // for Read to report
	unreported  ResetError        // this end's losses in resets, for Write or Flush to report
	lost        ResetError        // the same since Dial or Accept, reported or not, for Release and Close
	lastReset   *ResetError       // a new one each time that the link starts over
	kept        *Message          // taken from above, but not yet by the user
	events      ring.Queue[Event] // for NextEvent
	overflow    uint64            // events that NextEvent missed
}

// deadlines lends its three setters to Conn. The read deadline also applies to
// Receive, and the write deadline to Send and Flush.
type deadlines = drive.Deadlines

var _ net.Conn = (*Conn)(nil)

// Dial establishes a link over vc, which must keep message boundaries. The Conn
// owns vc; if Dial fails, it has closed vc.
func Dial(ctx context.Context, vc net.Conn, cfg Config) (*Conn, error) {
	return openPlain(ctx, vc, cfg, (*Conn).Dial)
}

// Accept is like [Dial], but waits for the peer to establish the link.
func Accept(ctx context.Context, vc net.Conn, cfg Config) (*Conn, error) {
	return openPlain(ctx, vc, cfg, (*Conn).Accept)
}

func openPlain(ctx context.Context, vc net.Conn, cfg Config, bringUp func(*Conn, context.Context) error) (*Conn, error) {
	plain, err := NewPlain(cfg)
	return drive.Open(ctx, vc, err, func() *Conn { return NewConn(vc, plain) }, bringUp)
}

// NewConn returns a Conn that runs coordinator over vc and owns both. The link
// is down until [Conn.Dial] or [Conn.Accept] is called.
func NewConn(vc net.Conn, coordinator Coordinator) *Conn {
	c := &Conn{vc: vc, closed: make(chan struct{}), above: coordinator, m: coordinator.Machine(), down: &ReleaseError{Reason: errNeverEstablished}}
	c.m.pollOnIdlePOLL()
	c.gate = gate{Coordinator: coordinator, c: c}
	c.driver = drive.New(vc, &c.gate, c.settle)
	return c
}

// Dial establishes the link, if it is down, and returns when it is up.
func (c *Conn) Dial(ctx context.Context) error {
	return c.bringUp(ctx, func(now time.Time) error {
		if c.m.State() == OutgoingConnectionPending {
			return nil
		}
		return c.above.Establish(now)
	})
}

// Accept waits for the peer to establish the link, if it is down.
func (c *Conn) Accept(ctx context.Context) error {
	return c.bringUp(ctx, func(now time.Time) error {
		c.gate.admit(now)
		return nil
	})
}

func (c *Conn) bringUp(ctx context.Context, begin func(now time.Time) error) (err error) {
	// A release must end first, or a late BGAK could pass for the answer to the
	// next BGN.
	if err := c.driver.Wait(ctx, nil, func(time.Time) bool { return c.m.State() != OutgoingDisconnectionPending }); err != nil {
		return err
	}
	var before *ReleaseError
	c.driver.Do(func(now time.Time) {
		if before = c.down; c.closing {
			err = net.ErrClosed
		} else if before != nil {
			c.lost = c.unreported
			err = begin(now)
			c.wanted = err == nil
		}
	})
	if err != nil || before == nil {
		return err
	}
	c.driver.Start(c.m.config().longestPDU())
	err = c.wait(ctx, nil, func() (bool, error) {
		// A link that came and went before this goroutine woke was established
		// all the same, and its messages are there to read.
		if c.closing {
			return true, net.ErrClosed
		}
		if c.down == before || c.down == nil || c.down == c.ended {
			return c.down != before, nil
		}
		return true, c.down
	})
	if err != nil {
		c.driver.Do(func(now time.Time) { c.beginRelease(now, SourceSSCOP) })
	}
	return err
}

// Resync empties both ends' buffers and restarts the numbering, and returns when
// the peer has agreed. Both ends see a [*ResetError].
func (c *Conn) Resync(ctx context.Context) error {
	// An RSAK does not say which RS it answers. A STAT shows that no answer to an
	// earlier request is still on its way, so ask for one if none has come.
	c.driver.Do(func(now time.Time) {
		if !c.m.pollAnswered() {
			c.m.pollNow(now)
		}
	})
	err := c.wait(ctx, nil, func() (bool, error) {
		if err := c.downError(); err != nil || !c.m.pollAnswered() {
			return false, err
		}
		return true, c.above.Establish(time.Now())
	})
	if err != nil {
		return err
	}
	return c.wait(ctx, nil, func() (bool, error) {
		return c.m.State() != OutgoingResyncPending, c.downError()
	})
}

// Control calls f with the machine and its coordinator to itself, for what a
// Conn has no method for, such as retrieval, unit data, or user-to-user data in
// an END. f must not call the Conn, nor take events or messages.
func (c *Conn) Control(f func(now time.Time, m *Machine)) {
	c.driver.Do(func(now time.Time) { f(now, c.m) })
}

// Stats returns a snapshot of the machine's state and counters.
func (c *Conn) Stats() (s Stats) {
	c.driver.Inspect(func() {
		s = c.m.Stats()
		s.DroppedEvents += c.overflow
		if c.kept != nil {
			s.Unread++
		}
	})
	return s
}

// LocalAddr returns the VC's.
func (c *Conn) LocalAddr() net.Addr { return c.vc.LocalAddr() }

// RemoteAddr returns the VC's.
func (c *Conn) RemoteAddr() net.Addr { return c.vc.RemoteAddr() }

// wait returns try's error once try says that it is done.
func (c *Conn) wait(ctx context.Context, expired <-chan struct{}, try func() (done bool, err error)) (err error) {
	waitErr := c.driver.Wait(ctx, expired, func(time.Time) (done bool) {
		done, err = try()
		return done || err != nil
	})
	if waitErr != nil {
		return waitErr
	}
	return err
}

// downError says why the link cannot be used, if it cannot.
func (c *Conn) downError() error {
	switch {
	case c.closing:
		return net.ErrClosed
	case c.down != nil:
		return c.down
	}
	return nil
}
