package record

import (
	"net"
	"time"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/vcwrap"
)

// Port returns port with its traffic recorded. Several ports in one file need
// different line numbers, from 0; only .pcapng has room for many.
func (f *File) Port(port cell.Port, line int) cell.Port {
	if f == nil {
		return port
	}
	f.update(func() {})
	as := func(direction capture.Port) func([]cell.Cell) {
		return func(cells []cell.Cell) { f.Cells(time.Now(), capture.Port(2*line)+direction, cells) }
	}
	return cellemu.Tap(port, as(capture.Sent), as(capture.Received))
}

// Conn returns conn with its frames recorded as those of vc.
func (f *File) Conn(conn net.Conn, vc cell.VC) net.Conn {
	if f == nil {
		return conn
	}
	f.update(func() {})
	return &recordedConn{VC: vcwrap.VC{Conn: conn}, file: f, vc: vc}
}

type recordedConn struct {
	vcwrap.VC
	file *File
	vc   cell.VC
}

func (c *recordedConn) Read(buf []byte) (int, error) {
	n, err := c.Conn.Read(buf)
	if n > 0 {
		c.file.Frame(time.Now(), capture.Received, c.vc, buf[:n])
	}
	return n, err
}

// Write records first, or the answer could come before it in the file.
func (c *recordedConn) Write(frame []byte) (int, error) {
	c.file.Frame(time.Now(), capture.Sent, c.vc, frame)
	return c.Conn.Write(frame)
}
