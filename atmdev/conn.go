package atmdev

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net"
	"os"
	"syscall"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/internal/drive"
)

// closePatience outlasts the longest message at 64 kbit/s, which takes 9 seconds.
const closePatience = 15 * time.Second

// A Conn is a kernel VC that carries AAL5. Like a connected UDP socket it keeps
// message boundaries and may lose messages. Deadlines and Close interrupt calls
// that are waiting.
type Conn struct {
	socket        *socket
	local, remote net.Addr
	pvc           PVCAddr
	qos           QoS
	limitedBy     string // what sets qos.Send.MaxSDU, for an error
}

var _ net.Conn = (*Conn)(nil)

// DialPVC opens a permanent VC. Nothing is sent, and the far end need not be
// there. VCIs below 32 need CAP_NET_BIND_SERVICE.
func DialPVC(addr PVCAddr, qos QoS) (*Conn, error) {
	if qos.AAL == AAL0 {
		return nil, opError("open", addr, errors.New("aal0 carries cells, not messages: use aal5"))
	}
	return openPVC(addr, qos)
}

func openPVC(addr PVCAddr, qos QoS) (*Conn, error) {
	if err := errors.Join(addr.check(), qos.check()); err != nil {
		return nil, opError("open", addr, err)
	}
	c, err := connectPVC(addr, qos)
	return c, opError("open", addr, err)
}

// Read returns one message. If b is too short, the rest of the message is lost
// and the error is [io.ErrShortBuffer]. When the far end has released an SVC the
// error is [io.EOF]; the kernel then drops any messages not yet read.
func (c *Conn) Read(b []byte) (int, error) {
	n, err := c.socket.receive(b, true)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrShortBuffer) {
		return n, err
	}
	return n, opError("read", c.remote, err)
}

// Write sends b as one message, and waits while the kernel's send buffer is
// full. A message that is empty, or longer than [Conn.QoS] allows, is refused with
// [ErrMessageSize].
func (c *Conn) Write(b []byte) (int, error) {
	var err error
	switch limit := c.qos.Send.MaxSDU; {
	case c.qos.Send.Off:
		err = errors.New("the VC was opened to receive only (tx:none)")
	case len(b) == 0:
		err = explain(ErrMessageSize, "%w", aal5.ErrEmpty)
	case len(b) > limit:
		err = explain(ErrMessageSize, "a message of %d bytes is over the VC's limit of %d (%s)", len(b), limit, c.limitedBy)
	default:
		err = c.socket.send(b)
	}
	if err != nil {
		return 0, opError("write", c.remote, err)
	}
	return len(b), nil
}

// Close is [Conn.Shutdown] for as long as messages keep leaving. The kernel shows
// only whole messages leave, so Close gives up after 15 seconds without one, or
// on a VC with a low peak rate after twice the time that its longest takes.
func (c *Conn) Close() error {
	patience := closePatience
	if rate := cmp.Or(c.qos.Send.PCR, c.qos.Send.MinPCR, c.qos.Send.MaxPCR); rate != 0 {
		patience = max(patience, 2*rate.Duration(int64(aal5.CellCount(c.qos.Send.MaxSDU))))
	}
	return drive.WhileMoving(patience, c.socket.progress, c.Shutdown)
}

// Shutdown ends Read and Write at once, waits until the driver has taken what was
// written or ctx ends, and closes the VC, which releases the call of an SVC. It
// returns an error if messages were dropped, or if the VC failed after the last
// Read or Write. A second call can cut the first one short.
//
// The kernel does not tell what a driver loses once it has taken a message, nor
// what was waiting when the far end released a call before Shutdown began.
func (c *Conn) Shutdown(ctx context.Context) error {
	return opError("close", c.remote, c.socket.shutdown(ctx, c.pvc.Adapter))
}

// LocalAddr returns a [PVCAddr] or a [q2931.Addr].
func (c *Conn) LocalAddr() net.Addr { return c.local }

// RemoteAddr returns the far end's [q2931.Addr], or a PVC's own [PVCAddr].
func (c *Conn) RemoteAddr() net.Addr { return c.remote }

// PVCAddr returns the adapter and the VC, which for an SVC the network chose.
func (c *Conn) PVCAddr() PVCAddr { return c.pvc }

// QoS returns the QoS that the VC was given, with defaults filled in. Send.MaxSDU
// is never more than the adapter's driver is known to carry.
func (c *Conn) QoS() QoS { return c.qos }

// SetDeadline implements [net.Conn].
func (c *Conn) SetDeadline(t time.Time) error {
	return errors.Join(c.SetReadDeadline(t), c.SetWriteDeadline(t))
}

// SetReadDeadline implements [net.Conn].
func (c *Conn) SetReadDeadline(t time.Time) error {
	return opError("set", c.remote, pollError(c.socket.file.SetReadDeadline(t)))
}

// SetWriteDeadline implements [net.Conn].
func (c *Conn) SetWriteDeadline(t time.Time) error {
	return opError("set", c.remote, pollError(c.socket.file.SetWriteDeadline(t)))
}

// SyscallConn gives the socket's descriptor, for ioctls such as br2684's.
func (c *Conn) SyscallConn() (syscall.RawConn, error) { return c.socket.file.SyscallConn() }

func opError(op string, addr net.Addr, err error) error {
	if err == nil {
		return nil
	}
	e := &net.OpError{Op: op, Net: addr.Network(), Err: err}
	if addr.String() != "" {
		e.Addr = addr
	}
	return e
}

// pollError gives a failure of Go's poller the form that package net gives it.
// Deadlines aside, the poller fails only for a closed file.
func pollError(err error) error {
	if err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		return err
	}
	return net.ErrClosed
}
