package bearer

import (
	"fmt"
	"io"
	"net"
	"sync"

	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/internal/udp"
)

// datagrams makes a UDP socket behave as a VC: an absent peer only loses
// frames, and a short buffer is an error.
type datagrams struct {
	net.Conn
	onClose func()
	reading sync.Mutex
	buf     [1 << 16]byte
}

func (b Bearer) dialDatagrams() (net.Conn, error) {
	socket, err := udp.Open(b.LocalPort, b.Address, b.Logger)
	if err != nil {
		return nil, err
	}
	removeMetrics := b.Metrics.AddDatagrams(b.Label(), socket.WrongSource)
	return &datagrams{Conn: socket, onClose: sync.OnceFunc(func() {
		removeMetrics()
		b.reportDrops(cellemu.UDPStats{WrongSource: socket.WrongSource()})
	})}, nil
}

func (d *datagrams) Close() error {
	defer d.onClose()
	return d.Conn.Close()
}

func (d *datagrams) Read(buf []byte) (int, error) {
	d.reading.Lock()
	defer d.reading.Unlock()
	for {
		switch n, err := d.Conn.Read(d.buf[:]); {
		case err != nil && !udp.IsLoss(err):
			return 0, err
		case n > len(buf):
			return copy(buf, d.buf[:n]), io.ErrShortBuffer
		case n > 0:
			return copy(buf, d.buf[:n]), nil
		}
	}
}

func (d *datagrams) Write(frame []byte) (int, error) {
	switch err := udp.Send(d.Conn, frame); {
	case udp.IsTooLong(err):
		return 0, fmt.Errorf("a PDU of %d bytes does not fit in a UDP datagram: send shorter messages, or use a udp: bearer", len(frame))
	case err != nil:
		return 0, err
	}
	return len(frame), nil
}
