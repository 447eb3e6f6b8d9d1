package cellemu

import (
	"context"
	"io"
	"net"
	"os"
	"sync/atomic"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/drive"
	"github.com/atmstack/atmstack/internal/ring"
)

// keptQueue is the longest receive queue whose slots an idle VC keeps.
const keptQueue = 8

// A Conn is one VC of an [Endpoint]. It is a [net.Conn] that keeps message
// boundaries: each Write is one AAL5 frame, and so is each Read. Frames may be
// lost, but are not repeated or reordered unless the line does that to cells.
type Conn struct {
	endpoint *Endpoint
	vc       cell.VC

	readDeadline, writeDeadline drive.Deadline
	framesSent, bytesSent       atomic.Uint64
	readable                    signal
	done                        chan struct{}

	// Guarded by the endpoint's lock.
	err    error // set before done is closed
	frames ring.Queue[[]byte]
	unread int
	grown  bool // frames has been longer than keptQueue
	flow   flow
	path   *flow
	stats  ConnStats

	service cell.Service
}

// Read waits for a frame. One that is longer than buf is cut, and comes with
// [io.ErrShortBuffer].
func (c *Conn) Read(buf []byte) (int, error) {
	for {
		expired := c.readDeadline.Expired()
		if isClosed(expired) {
			return 0, os.ErrDeadlineExceeded
		}
		switch frame, err := c.takeFrame(); {
		case err != nil:
			return 0, err
		case len(frame) > len(buf):
			return copy(buf, frame), io.ErrShortBuffer
		case frame != nil:
			return copy(buf, frame), nil
		}
		select {
		case <-c.readable:
		case <-c.done:
		case <-expired:
		}
	}
}

// takeFrame gives the frames that came before the port failed, then the error.
func (c *Conn) takeFrame() ([]byte, error) {
	c.endpoint.mu.Lock()
	defer c.endpoint.mu.Unlock()
	if c.frames.Len() == 0 || c.err == net.ErrClosed { //nolint:errorlint // a failed port wraps it
		return nil, c.err
	}
	c.grown = c.grown || c.frames.Len() > keptQueue
	frame := c.frames.Pop()
	c.charge(-len(frame) - frameOverhead)
	if c.frames.Len() > 0 {
		c.readable.raise() // for another reader
	} else if c.grown {
		c.frames.Trim()
		c.grown = false
	}
	return frame, nil
}

func (c *Conn) charge(bytes int) {
	c.unread += bytes
	c.endpoint.unread += bytes
}

// Write sends a frame of 1 to 65,535 bytes. It waits while the port has a few
// milliseconds of cells to send, and never for the far end. VCs take turns.
func (c *Conn) Write(frame []byte) (int, error) {
	err := c.endpoint.sender.queueFrame(aal5.Frame{VC: c.vc, SDU: frame}, c.writeDeadline.Expired(), c.done)
	if err != nil && isClosed(c.done) {
		return 0, c.err
	}
	if err != nil {
		return 0, err
	}
	c.framesSent.Add(1)
	c.bytesSent.Add(uint64(len(frame)))
	return len(frame), nil
}

// SetService sets the class and peak rate of the cells that c sends.
func (c *Conn) SetService(s cell.Service) error {
	if err := s.Class.Validate(); err != nil {
		return err
	}
	c.endpoint.mu.Lock()
	defer c.endpoint.mu.Unlock()
	c.service = s
	return c.err
}

// Close is [Conn.Shutdown] for as long as the line keeps taking cells.
func (c *Conn) Close() error {
	return drive.WhileMoving(closeLinger, c.endpoint.sender.cellsSent, c.Shutdown)
}

// Shutdown frees the VC and drops its unread frames. It waits for the frames
// already written to be sent, and returns an error if ctx ends first.
func (c *Conn) Shutdown(ctx context.Context) error {
	e := c.endpoint
	e.mu.Lock()
	if e.conns[c.vc] == c {
		c.end(net.ErrClosed)
		c.charge(-c.unread)
		c.frames = ring.Queue[[]byte]{}
		e.reassembler.FlushVC(c.vc)
		e.stopOAM(c)
		delete(e.conns, c.vc)
	}
	e.mu.Unlock()
	_ = c.SetDeadline(time.Time{}) // stops their timers
	if c.framesSent.Load() == 0 {
		return nil
	}
	return e.sender.drain(ctx, e.stopped)
}

func (c *Conn) end(err error) {
	if c.err == nil {
		c.err = err
		close(c.done)
	}
}

// VC returns the VC that c is open on.
func (c *Conn) VC() cell.VC { return c.vc }

// LocalAddr returns the VC, in the network "cellemu".
func (c *Conn) LocalAddr() net.Addr { return vcAddr{c.vc} }

// RemoteAddr returns the same as LocalAddr: a VC does not know its far end.
func (c *Conn) RemoteAddr() net.Addr { return vcAddr{c.vc} }

// SetDeadline implements [net.Conn].
func (c *Conn) SetDeadline(t time.Time) error {
	c.readDeadline.Set(t)
	return c.SetWriteDeadline(t)
}

// SetReadDeadline implements [net.Conn].
func (c *Conn) SetReadDeadline(t time.Time) error {
	c.readDeadline.Set(t)
	return nil
}

// SetWriteDeadline implements [net.Conn].
func (c *Conn) SetWriteDeadline(t time.Time) error {
	c.writeDeadline.Set(t)
	return nil
}

type vcAddr struct{ cell.VC }

func (vcAddr) Network() string { return "cellemu" }
