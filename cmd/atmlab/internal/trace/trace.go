// Package trace prints the PDUs of a VC as they pass, as atmpcap would.
package trace

import (
	"io"
	"net"
	"sync"
	"time"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/vcwrap"
	"github.com/atmstack/atmstack/cmd/internal/dissect"
	"github.com/atmstack/atmstack/internal/mtp3"
)

// A Config says what a VC is, and where its lines go.
type Config struct {
	Out  io.Writer
	VC   cell.VC
	NNI  bool // it carries SSCF-NNI
	MTP3 mtp3.Variant
}

type conn struct {
	vcwrap.VC
	out io.Writer

	mu        sync.Mutex
	frame     capture.Frame
	dissector dissect.Dissector
	printer   dissect.Printer
	line      []byte
}

// Conn returns vc with a line printed for each frame. A slow Out slows the VC.
func Conn(vc net.Conn, cfg Config) net.Conn {
	c := &conn{VC: vcwrap.VC{Conn: vc}, out: cfg.Out, frame: capture.Frame{VC: cfg.VC, Protocol: capture.Q2931}}
	if c.dissector.MTP3 = cfg.MTP3; cfg.NNI {
		c.frame.Protocol = capture.NNI
	}
	return c
}

func (c *conn) Read(buf []byte) (int, error) {
	n, err := c.Conn.Read(buf)
	if n > 0 {
		c.print(capture.Received, buf[:n])
	}
	return n, err
}

// Write prints first, or the answer could come before it.
func (c *conn) Write(pdu []byte) (int, error) {
	c.print(capture.Sent, pdu)
	return c.Conn.Write(pdu)
}

func (c *conn) print(direction capture.Port, pdu []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	f := &c.frame
	f.Number, f.Time, f.Port, f.Data, f.Length = f.Number+1, time.Now(), direction, pdu, len(pdu)
	if c.line = c.line[:0]; f.Number == 1 {
		c.printer.Start, c.line = f.Time, append(c.line, c.printer.Heading(false)...)
	}
	c.dissector.Dissect(f)
	c.line = c.printer.AppendFrame(c.line, &c.dissector)
	_, _ = c.out.Write(c.line) // a trace that cannot be written must not end the link
}
