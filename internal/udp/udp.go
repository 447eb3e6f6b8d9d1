// Package udp opens the connected sockets under the UDP bearers, and tells the
// errors that only lose a datagram from those that end a socket.
package udp

import (
	"fmt"
	"net"
	"syscall"
)

// socketBuffer is asked of the kernel, which may grant less.
const socketBuffer = 4 << 20

// Dial binds localPort on the one address that reaches remote, a HOST:PORT, and
// connects to remote, so that no other sender is heard.
func Dial(localPort uint16, remote string) (*net.UDPConn, error) {
	peer, err := net.ResolveUDPAddr("udp", remote)
	if err != nil {
		return nil, fmt.Errorf("cannot find the peer: %w", err)
	}
	if peer.IP == nil || peer.IP.IsUnspecified() || peer.IP.IsMulticast() || peer.Port == 0 {
		return nil, fmt.Errorf("peer %s: want one host and port, such as 127.0.0.1:5001", remote)
	}
	route, err := net.DialUDP("udp", nil, peer) // sends nothing
	if err != nil {
		return nil, fmt.Errorf("no route to the peer: %w", err)
	}
	local := *route.LocalAddr().(*net.UDPAddr)
	route.Close()
	local.Port = int(localPort)
	conn, err := net.DialUDP("udp", &local, peer)
	if is(err, syscall.EADDRINUSE, windowsAddressInUse) {
		return nil, fmt.Errorf("UDP port %v is taken: stop the program that has it, or pick another (%w)", &local, syscall.EADDRINUSE)
	}
	if err != nil {
		return nil, err
	}
	// Some systems refuse a size that Linux would cut down.
	for size := socketBuffer; size >= 256<<10 && conn.SetReadBuffer(size) != nil; {
		size /= 2
	}
	return conn, nil
}
