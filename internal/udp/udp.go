// Package udp opens the sockets under the UDP bearers, and tells the errors that
// only lose a datagram from those that end a socket.
package udp

import (
	"fmt"
	"net"
	"runtime"
	"syscall"
)

const (
	// receiveBuffer is asked of the kernel, which may grant less.
	receiveBuffer = 4 << 20

	// leastBuffer holds the longest datagram several times.
	leastBuffer = 256 << 10
)

// Dial binds localPort on the one address that reaches remote, a HOST:PORT, and
// connects to remote, so that no other sender is heard.
func Dial(localPort uint16, remote string) (*net.UDPConn, error) {
	local, peer, err := route(localPort, remote)
	if err != nil {
		return nil, err
	}
	conn, err := net.DialUDP("udp", local, peer)
	return prepare(conn, local, err)
}

// route finds remote, and the local address that reaches it.
func route(localPort uint16, remote string) (local, peer *net.UDPAddr, err error) {
	if peer, err = net.ResolveUDPAddr("udp", remote); err != nil {
		return nil, nil, fmt.Errorf("cannot find the peer: %w", err)
	}
	if peer.IP == nil || peer.IP.IsUnspecified() || peer.IP.IsMulticast() || peer.Port == 0 {
		return nil, nil, fmt.Errorf("peer %s: want one host and port, such as 127.0.0.1:5001", remote)
	}
	probe, err := net.DialUDP("udp", nil, peer) // sends nothing
	if err != nil {
		return nil, nil, fmt.Errorf("no route to the peer: %w", err)
	}
	defer probe.Close()
	from := probe.LocalAddr().(*net.UDPAddr)
	return &net.UDPAddr{IP: from.IP, Port: int(localPort), Zone: from.Zone}, peer, nil
}

// prepare takes the result of binding local: it explains a failure, or sets the
// socket's buffers.
func prepare(conn *net.UDPConn, local *net.UDPAddr, err error) (*net.UDPConn, error) {
	if is(err, syscall.EADDRINUSE, windowsAddressInUse) {
		return nil, fmt.Errorf("UDP port %v is taken: stop the program that has it, or pick another (%w)", local, syscall.EADDRINUSE)
	}
	if err != nil {
		return nil, err
	}
	// Some systems refuse a size that Linux would cut down.
	for size := receiveBuffer; size >= leastBuffer && conn.SetReadBuffer(size) != nil; {
		size /= 2
	}
	if runtime.GOOS != "linux" { // macOS refuses a datagram longer than this buffer, 9,216 bytes at first
		_ = conn.SetWriteBuffer(leastBuffer)
	}
	return conn, nil
}
