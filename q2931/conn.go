package q2931

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/drive"
)

// Errors of [Conn.Write].
var (
	ErrTooLong = errors.New("frame too long for the call")
	ErrOneWay  = errors.New("the call is one-way: its peak rate in this direction is 0")
)

// A Conn is the VC of a connected call. It is a [net.Conn] in which each Write
// is one AAL5 frame, and so is each Read. The line may lose frames: for assured
// delivery, run SSCOP over it.
//
// After the call is cleared, Read still returns the frames that had arrived or
// were on their way. Then it returns [io.EOF] if the other party hung up
// normally and the hang-up cost no frame. Any other error wraps a [*ClearedError].
type Conn struct {
	endpoint *Endpoint
	call     *Call
	setup    Message

	// Written under the driver's lock, and fixed once the user has the Conn.
	vc          net.Conn
	answer      Message // the CONNECT
	maxSDU      int
	receiveOnly bool
	bursts      *burstLimiter // nil without a sustainable rate
	connected   bool
	listener    *Listener

	// Under the driver's lock.
	successor                     *Conn // waits for the same VC
	hungUp                        bool  // by this end, with the VC closed
	unsentCounted, noReplyCounted bool  // in the endpoint's unreported losses
	noReplyTold                   bool  // by WaitReleased

	cleared error         // set before ending is closed
	ending  chan struct{} // the call is cleared
	done    chan struct{} // and the peer's RELEASE, if any, is answered
	closing sync.Once
	closed  chan struct{} // by the user

	sending    context.Context // ends when unsent frames are to be dropped
	giveUp     context.CancelCauseFunc
	abortCause atomic.Uint32
	vcClosing  atomic.Bool
	vcClosed   chan struct{}
	unsent     error // set before vcClosed is closed

	reading    sync.RWMutex // shared by reads of vc, until retire takes it over
	setting    sync.Mutex   // orders the user's deadlines on vc before those of retire
	deadlines  drive.Deadlines
	lastFrames frameQueue
	vcTaken    atomic.Bool // by another call, while lastFrames was still filling
}

var _ net.Conn = (*Conn)(nil)

func (e *Endpoint) newConn(now time.Time, call *Call, setup Message) *Conn {
	c := &Conn{
		endpoint: e, call: call, setup: setup,
		ending: make(chan struct{}), done: make(chan struct{}), closed: make(chan struct{}), vcClosed: make(chan struct{}),
	}
	c.sending, c.giveUp = context.WithCancelCause(context.Background())
	e.conns[call] = c
	e.attach(now, c)
	return c
}

// Read waits for a frame. If buf is too short, Read fills it, drops the rest of
// that frame, and returns [io.ErrShortBuffer]. A buffer of 65,535 bytes holds any.
func (c *Conn) Read(buf []byte) (int, error) {
	c.reading.RLock()
	if c.Err() == nil {
		if n, err := c.vc.Read(buf); n > 0 || c.Err() == nil {
			c.reading.RUnlock()
			return n, notEOF(err)
		}
	}
	c.reading.RUnlock()
	return c.lastFrames.read(buf, c.closed, &c.deadlines)
}

// Write sends a frame of at most [Conn.MaxSDU] bytes. It waits as long as the
// call's rates require.
func (c *Conn) Write(frame []byte) (int, error) {
	if err := c.Err(); err != nil {
		return 0, err
	}
	if len(frame) > c.maxSDU {
		return 0, fmt.Errorf("%w: it has %d bytes, and the limit is %d", ErrTooLong, len(frame), c.maxSDU)
	}
	if c.receiveOnly {
		return 0, ErrOneWay
	}
	if err := c.awaitBurst(len(frame)); err != nil {
		return 0, err
	}
	n, err := c.vc.Write(frame)
	if err != nil && c.Err() != nil {
		err = c.Err()
	}
	return n, notEOF(err)
}

// notEOF keeps the end of a VC from passing for the end of its call.
func notEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return errors.New("the VC failed: " + err.Error())
	}
	return err
}

// Done returns a channel that is closed when the call is cleared. If the other
// party hung up, that is when its last frames have arrived, or after three seconds.
func (c *Conn) Done() <-chan struct{} { return c.done }

func (c *Conn) markDone() {
	if !isClosed(c.done) {
		close(c.done)
	}
}

// Err returns nil while the call lasts, [net.ErrClosed] after Close, and
// otherwise a [*ClearedError].
func (c *Conn) Err() error {
	switch {
	case c.isClosed():
		return net.ErrClosed
	case isClosed(c.ending):
		return c.cleared
	}
	return nil
}

func (c *Conn) isClosed() bool { return isClosed(c.closed) }

func isClosed(ch <-chan struct{}) bool {
	select {
	case <-ch:
		return true
	default:
		return false
	}
}

// RoundTrip returns how long the call's set-up waited for the far end. For a
// caller that is from SETUP to ALERTING or CONNECT, through every switch and with
// the callee's time to react. For a callee it is from CONNECT to its
// acknowledgement, which comes from the nearest switch.
func (c *Conn) RoundTrip() (d time.Duration) {
	c.endpoint.driver.Inspect(func() { d = c.call.roundTrip })
	return d
}

// VC returns the VC that the call has on this line.
func (c *Conn) VC() cell.VC { return c.call.vc }

// NetConn returns what the endpoint's open function gave for the call's VC, for
// its counters. Do not read, write or close it.
func (c *Conn) NetConn() net.Conn { return c.vc }

// Setup returns the call's SETUP message. Do not change it.
func (c *Conn) Setup() Message { return c.setup }

// MaxSDU returns the longest frame that this end may send, as the SETUP and
// CONNECT settled it.
func (c *Conn) MaxSDU() int { return c.maxSDU }

// LocalAddr returns this party's [Addr], which for a caller may be zero.
func (c *Conn) LocalAddr() net.Addr { return c.party(c.call.placed()) }

// RemoteAddr returns the other party's [Addr], which for a caller may be zero.
func (c *Conn) RemoteAddr() net.Addr { return c.party(!c.call.placed()) }

func (c *Conn) party(caller bool) Addr {
	if caller {
		return c.setup.Calling()
	}
	return c.setup.Called()
}

// SetDeadline implements [net.Conn].
func (c *Conn) SetDeadline(t time.Time) error {
	return c.setDeadline(c.deadlines.SetDeadline, c.vc.SetDeadline, t)
}

// SetReadDeadline implements [net.Conn].
func (c *Conn) SetReadDeadline(t time.Time) error {
	return c.setDeadline(c.deadlines.SetReadDeadline, c.vc.SetReadDeadline, t)
}

// SetWriteDeadline implements [net.Conn].
func (c *Conn) SetWriteDeadline(t time.Time) error {
	return c.setDeadline(c.deadlines.SetWriteDeadline, c.vc.SetWriteDeadline, t)
}

func (c *Conn) setDeadline(setOwn, setOnVC func(time.Time) error, t time.Time) error {
	c.setting.Lock()
	defer c.setting.Unlock()
	if err := setOwn(t); err != nil || c.Err() != nil {
		return err
	}
	return setOnVC(t)
}
