package udp

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
)

// AnyPort stands for the port of the first sender on the peer's host.
const AnyPort = "*"

// ErrNoPeer is a [Socket]'s answer to a write before its peer's port is known.
// It is a loss like any other.
var ErrNoPeer = errors.New("the peer has sent nothing yet, so its port is unknown")

// A Socket exchanges datagrams with one peer. It counts those of other senders,
// and names the first.
//
// Given the peer's port, it is connected and the kernel does the sorting, at no
// cost to the peer's datagrams. With [AnyPort] it looks at the source of each.
type Socket struct {
	*net.UDPConn

	host        netip.Addr
	peer        atomic.Pointer[netip.AddrPort] // nil until it is known
	connected   bool
	stopWatcher func()

	log                  *slog.Logger
	wrongSource          atomic.Uint64
	namedPort, namedHost sync.Once
}

// Open is [Dial] for a bearer. The port in remote may be [AnyPort], and log may be nil.
func Open(localPort uint16, remote string, log *slog.Logger) (*Socket, error) {
	if log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	s := &Socket{log: log, stopWatcher: func() {}}
	var err error
	if host, port, _ := net.SplitHostPort(remote); port == AnyPort {
		err = s.listen(localPort, host)
	} else {
		err = s.connect(localPort, remote)
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Socket) connect(localPort uint16, remote string) (err error) {
	if s.UDPConn, err = Dial(localPort, remote); err != nil {
		return err
	}
	peer := bare(s.UDPConn.RemoteAddr().(*net.UDPAddr).AddrPort())
	s.host, s.connected = peer.Addr(), true
	s.peer.Store(&peer)
	s.stopWatcher = watchOtherSenders(s.UDPConn, func(from netip.AddrPort) { s.reject(bare(from)) })
	return nil
}

func (s *Socket) listen(localPort uint16, host string) error {
	local, peer, err := route(localPort, net.JoinHostPort(host, "9")) // every port has the same route
	if err != nil {
		return err
	}
	conn, err := net.ListenUDP("udp", local)
	s.host = bare(peer.AddrPort()).Addr()
	s.UDPConn, err = prepare(conn, local, err)
	return err
}

// bare gives an address one form. The zone can go, since a socket that is bound
// to a link-local address is tied to its link.
func bare(a netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(a.Addr().Unmap().WithZone(""), a.Port())
}

// Connected reports whether the kernel knows the peer. If not, whoever goes
// round Read and Write must call Admit, and address what it sends.
func (s *Socket) Connected() bool { return s.connected }

// Admit reports whether datagrams from a source are the peer's, and counts them if not.
func (s *Socket) Admit(from netip.AddrPort, datagrams int) bool {
	from = bare(from)
	if s.peer.Load() == nil && from.Addr() == s.host {
		if first := from; s.peer.CompareAndSwap(nil, &first) {
			s.log.Info(fmt.Sprintf("the peer is %v", first))
		}
	}
	if peer := s.peer.Load(); peer != nil && *peer == from {
		return true
	}
	for range datagrams {
		s.reject(from)
	}
	return false
}

// reject names one wrong host and one wrong port, so that a stray sender cannot
// hide the usual mistake.
func (s *Socket) reject(from netip.AddrPort) {
	defer s.wrongSource.Add(1)
	switch {
	case from.Addr() != s.host:
		s.namedHost.Do(func() {
			s.log.Warn(fmt.Sprintf("dropping datagrams from %v, since the peer's HOST is %v", from, s.host))
		})
	case s.connected:
		s.namedPort.Do(func() {
			s.log.Warn(fmt.Sprintf("dropping datagrams from %v, since RPORT is %d; to take them, make it %d or %s",
				from, s.peer.Load().Port(), from.Port(), AnyPort))
		})
	default:
		s.namedPort.Do(func() {
			s.log.Warn(fmt.Sprintf("dropping datagrams from %v, since port %d sent first and is the peer", from, s.peer.Load().Port()))
		})
	}
}

// WrongSource returns how many datagrams have come from other senders. A
// connected socket sees them only on Linux.
func (s *Socket) WrongSource() uint64 { return s.wrongSource.Load() }

// Read returns the peer's next datagram.
func (s *Socket) Read(buf []byte) (int, error) {
	if s.connected {
		return s.UDPConn.Read(buf)
	}
	for {
		if n, from, err := s.ReadFromUDPAddrPort(buf); err != nil || s.Admit(from, 1) {
			return n, err
		}
	}
}

// Write sends one datagram to the peer.
func (s *Socket) Write(datagram []byte) (int, error) {
	if s.connected {
		return s.UDPConn.Write(datagram)
	}
	peer := s.peer.Load()
	if peer == nil {
		return 0, ErrNoPeer
	}
	return s.WriteToUDPAddrPort(datagram, *peer)
}

// RemoteAddr returns the peer, with port 0 while that is unknown.
func (s *Socket) RemoteAddr() net.Addr {
	if peer := s.peer.Load(); peer != nil {
		return net.UDPAddrFromAddrPort(*peer)
	}
	return net.UDPAddrFromAddrPort(netip.AddrPortFrom(s.host, 0))
}

// Close frees the port.
func (s *Socket) Close() error {
	s.stopWatcher()
	return s.UDPConn.Close()
}
