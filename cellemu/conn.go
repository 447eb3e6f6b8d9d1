package cellemu

import (
	"context"
	"io"
	"net"
	"os"
	"sync"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu/internal/oam"
	"github.com/atmstack/atmstack/internal/drive"
	"github.com/atmstack/atmstack/internal/ring"
	"github.com/atmstack/atmstack/internal/sender"
	"github.com/atmstack/atmstack/internal/wait"
)

// keptQueue is the longest receive queue whose slots an idle VC keeps.
const keptQueue = 8

// A Conn is one VC of an [Endpoint]. It is a [net.Conn] that keeps message
// boundaries: each Write is one AAL5 frame, and so is each Read. Frames may be
// lost, but are not repeated or reordered unless the line does that to cells.
type Conn struct {
	deadlines
	endpoint *Endpoint
	vc       cell.VC
	stream   *sender.Stream
	readable wait.Signal
	done     chan struct{}

	// Guarded by the endpoint's lock.
	err    error // set before done is closed
	frames ring.Queue[[]byte]
	cells  *ring.Queue[cell.Cell] // in place of frames, under a CellConn
	unread int
	grown  bool // the receive queue has been long
	oam    *oam.Point
	stats  ConnStats

	arrived  uint64 // user cells
	midFrame bool
}

type deadlines = drive.Deadlines

// Read waits for a frame. If that is longer than buf, Read fills buf, discards
// the rest of the frame, and returns [io.ErrShortBuffer]. The next Read gives the
// next frame.
func (c *Conn) Read(buf []byte) (int, error) {
	for {
		expired := drive.ReadExpired(&c.deadlines)
		if wait.IsClosed(expired) {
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
		c.readable.Raise() // for another reader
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

// cellBuffers lets Write cut a frame into cells while it holds no lock.
var cellBuffers = sync.Pool{New: func() any { return new([]cell.Cell) }}

// Write queues a frame of 1 to 65,535 bytes. It waits while this VC has a few
// milliseconds of cells to send, and never for the far end.
func (c *Conn) Write(frame []byte) (int, error) {
	buffer := cellBuffers.Get().(*[]cell.Cell)
	defer cellBuffers.Put(buffer)
	var err error
	if *buffer, err = aal5.AppendCells((*buffer)[:0], aal5.Frame{VC: c.vc, SDU: frame}); err == nil {
		err = c.send(*buffer)
	}
	if err != nil {
		return 0, err
	}
	return len(frame), nil
}

func (c *Conn) send(cells []cell.Cell) error {
	if wait.IsClosed(c.done) {
		return c.err
	}
	return c.stream.Send(cells, drive.WriteExpired(&c.deadlines))
}

// SetService sets the class of the VC's cells, and spaces them to its peak rate
// closely enough for a policer with the default [TrafficContract.CDVT], to which a
// line slower than T1 may add three cell times. Until then the VC
// has its [cell.DefaultClass], and no peak rate.
func (c *Conn) SetService(s cell.Service) error { return c.stream.SetService(s) }

// Close is [Conn.Shutdown] for as long as it takes, however slow the line. It gives
// up only when the port has taken no cell, of any VC, for two seconds.
func (c *Conn) Close() error { return c.endpoint.whileSending(c.Shutdown) }

// Shutdown ends reads and writes, drops the unread frames, and frees the VC. Then it
// waits until the port has taken the frames that were written. If ctx ends first it
// drops them, and aborts one that has begun. Its error counts the frames not sent.
//
// The VC may be opened again at once: the new frames go after these.
func (c *Conn) Shutdown(ctx context.Context) error {
	c.endpoint.mu.Lock()
	c.release()
	c.endpoint.mu.Unlock()
	_ = c.SetDeadline(time.Time{}) // stops their timers
	return c.stream.Shutdown(ctx)
}

// release frees the VC, if c still has it.
func (c *Conn) release() {
	e := c.endpoint
	if e.conns[c.vc] != c {
		return
	}
	c.end(net.ErrClosed)
	c.stream.Close()
	c.charge(-c.unread)
	if c.frames = (ring.Queue[[]byte]{}); c.cells != nil {
		*c.cells = ring.Queue[cell.Cell]{}
	}
	e.reassembler.FlushVC(c.vc)
	e.oam.Close(c.oam)
	delete(e.conns, c.vc)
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

type vcAddr struct{ cell.VC }

func (vcAddr) Network() string { return "cellemu" }
