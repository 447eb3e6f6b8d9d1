package cellemu

import (
	"errors"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/udp"
	"github.com/atmstack/atmstack/internal/wait"
)

// A UDPConfig holds the options of a [UDPPort].
type UDPConfig struct {
	// Rate paces what is sent. Without one, a burst may overrun the peer's socket.
	Rate cell.Rate

	// NoOffload turns off Linux's UDP segmentation and receive offload. The
	// wire is the same either way, but with offload a packet sniffer on the
	// same host sees many cells as one datagram.
	NoOffload bool

	// Logger hears of the first datagram that is not a cell, the first from
	// another sender, and the first overrun.
	Logger *slog.Logger
}

// UDPStats counts what a [UDPPort] has carried.
type UDPStats struct {
	CellsSent     uint64
	CellsReceived uint64
	Unsent        uint64 // cells lost because the network would not take them, or the peer's port was unknown
	WrongSize     uint64 // datagrams dropped because they were not 53 bytes long
	Overruns      uint64 // times the socket was full and dropped one or more cells; Linux only
	Refused       uint64 // times the network said that the peer is not there
	WrongSource   uint64 // datagrams dropped because another sender sent them; unless the port is *, Linux only
}

// A UDPPort sends and receives one cell per datagram, as Dynamips and GNS3 do.
// Either end may start first: an absent or unreachable peer only loses cells.
type UDPPort struct {
	conn        *udp.Socket
	socket      cellSocket
	rateLimiter rateLimiter
	counts      udpCounts

	log                           *slog.Logger
	warnedOfSize, warnedOfOverrun bool

	closing sync.Once
	closed  chan struct{}
}

type udpCounts struct {
	sent, received, unsent, wrongSize, overruns, refused atomic.Uint64
}

// A cellSocket moves cells with as few system calls as its platform allows.
type cellSocket interface {
	// receive waits for datagrams and returns their cells, which may be none.
	receive(cells []cell.Cell) (int, error)

	// send sends some of cells and returns how many: none with an error.
	send(cells []cell.Cell) (int, error)
}

// DialUDP returns a port that exchanges cells with remote, a HOST:PORT, and
// with nobody else. It binds localPort on the one address that reaches remote.
//
// With * for PORT, the first sender on HOST becomes the peer. Cells written
// before it has sent anything are lost.
func DialUDP(localPort uint16, remote string, cfg UDPConfig) (*UDPPort, error) {
	conn, err := udp.Open(localPort, remote, cfg.Logger)
	if err != nil {
		return nil, err
	}
	p := &UDPPort{conn: conn, rateLimiter: rateLimiter{rate: cfg.Rate}, log: cfg.Logger, closed: make(chan struct{})}
	p.socket = newCellSocket(conn, !cfg.NoOffload, &p.counts)
	return p, nil
}

// ReadCells implements [cell.Port].
func (p *UDPPort) ReadCells(cells []cell.Cell) (int, error) {
	for !wait.IsClosed(p.closed) {
		if len(cells) == 0 {
			return 0, nil
		}
		n, err := p.socket.receive(cells)
		if p.log != nil {
			p.warnOfDrops()
		}
		switch {
		case n > 0:
			p.counts.received.Add(uint64(n))
			return n, nil
		case udp.IsTooLong(err): // ICMP's "fragmentation needed" says nothing of the peer
		case udp.IsLoss(err):
			p.counts.refused.Add(1)
		case err != nil:
			return 0, err
		}
	}
	return 0, net.ErrClosed
}

func (p *UDPPort) warnOfDrops() {
	if !p.warnedOfSize && p.counts.wrongSize.Load() > 0 {
		p.warnedOfSize = true
		p.log.Warn("dropping datagrams that are not 53-byte cells", "from", p.conn.RemoteAddr())
	}
	if !p.warnedOfOverrun && p.counts.overruns.Load() > 0 {
		p.warnedOfOverrun = true
		p.log.Warn("the socket overflowed and lost cells; lower the sender's rate, or raise net.core.rmem_max", "from", p.conn.RemoteAddr())
	}
}

// WriteCells implements [cell.Port].
func (p *UDPPort) WriteCells(cells []cell.Cell) error {
	for !wait.IsClosed(p.closed) {
		if len(cells) == 0 {
			return nil
		}
		n := p.rateLimiter.admit(len(cells), p.closed)
		if err := p.send(cells[:n]); err != nil {
			return err
		}
		cells = cells[n:]
	}
	return net.ErrClosed
}

func (p *UDPPort) send(cells []cell.Cell) error {
	// A first failure may be news of an earlier datagram, and deserves a retry.
	for failed := false; len(cells) > 0; {
		n, err := p.socket.send(cells)
		switch {
		case err == nil:
			p.counts.sent.Add(uint64(n))
			cells, failed = cells[n:], false
		case !udp.IsLoss(err):
			return err
		case failed || errors.Is(err, udp.ErrNoPeer):
			p.counts.unsent.Add(uint64(len(cells)))
			return nil
		case udp.IsTooLong(err):
			failed = true
		default:
			p.counts.refused.Add(1)
			failed = true
		}
	}
	return nil
}

// Close implements [cell.Port].
func (p *UDPPort) Close() (err error) {
	p.closing.Do(func() {
		close(p.closed)
		err = p.conn.Close()
	})
	return err
}

// LocalAddr returns the address that the port is bound to.
func (p *UDPPort) LocalAddr() net.Addr { return p.conn.LocalAddr() }

// Stats returns the port's counters.
func (p *UDPPort) Stats() UDPStats {
	c := &p.counts
	return UDPStats{
		CellsSent: c.sent.Load(), CellsReceived: c.received.Load(), Unsent: c.unsent.Load(),
		WrongSize: c.wrongSize.Load(), Overruns: c.overruns.Load(), Refused: c.refused.Load(), WrongSource: p.conn.WrongSource(),
	}
}
