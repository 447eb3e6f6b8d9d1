package cellemu

import (
	"encoding/binary"
	"net/netip"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/atmstack/atmstack/internal/udp"
)

// socketNames are the addresses in the messages of a socket that is not
// connected, because its peer is whoever sends first.
type socketNames struct {
	conn    *udp.Socket
	senders [socketBatch]unix.RawSockaddrInet6 // with room for either family
	peer    atomic.Pointer[socketName]         // set by the reader, for the writer
}

type socketName struct {
	raw    unix.RawSockaddrInet6
	length uint32
}

func newSocketNames(conn *udp.Socket, in *messages) *socketNames {
	n := &socketNames{conn: conn}
	for i := range in.headers { // the kernel shortens each length to the socket's one family
		in.headers[i].Name, in.headers[i].Namelen = (*byte)(unsafe.Pointer(&n.senders[i])), unix.SizeofSockaddrInet6
	}
	return n
}

// admit reports whether received message i is the peer's. datagram is the size
// of those that the kernel joined in it, or zero.
func (n *socketNames) admit(i int, h *messageHeader, datagram int) bool {
	raw, count := &n.senders[i], 1
	host := netip.AddrFrom16(raw.Addr)
	if raw.Family == unix.AF_INET {
		host = netip.AddrFrom4((*unix.RawSockaddrInet4)(unsafe.Pointer(raw)).Addr)
	}
	if datagram > 0 {
		count = (int(h.length) + datagram - 1) / datagram
	}
	port := binary.BigEndian.Uint16((*[2]byte)(unsafe.Pointer(&raw.Port))[:])
	if !n.conn.Admit(netip.AddrPortFrom(host, port), count) {
		return false
	}
	if n.peer.Load() == nil {
		n.peer.Store(&socketName{*raw, h.Namelen})
	}
	return true
}

// address directs the messages of out to the peer, if that is known.
func (n *socketNames) address(out *messages) (known bool) {
	peer := n.peer.Load()
	if peer != nil && out.headers[0].Name == nil {
		for i := range out.headers {
			out.headers[i].Name, out.headers[i].Namelen = (*byte)(unsafe.Pointer(&peer.raw)), peer.length
		}
	}
	return peer != nil
}
