package udp

import (
	"context"
	"net"
	"net/netip"
	"syscall"
)

// errHostIsolated is what one kind of ICMP "unreachable" becomes.
const errHostIsolated = syscall.ENONET

// watchOtherSenders calls seen for each datagram that comes to conn's port from
// another sender than its peer, until stop is called.
//
// Linux gives those to a second, unconnected socket on the same port. The two
// allow sharing only while the second binds, so the port stays taken for others.
func watchOtherSenders(conn *net.UDPConn, seen func(from netip.AddrPort)) (stop func()) {
	shared := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		setSharing(raw, 1)
		return nil
	}}
	share(conn, 1)
	second, err := shared.ListenPacket(context.Background(), "udp", conn.LocalAddr().String())
	share(conn, 0)
	if err != nil { // the bearer works without the count
		return func() {}
	}
	watcher, done := second.(*net.UDPConn), make(chan struct{})
	share(watcher, 0)
	go func() {
		defer close(done)
		for buf := make([]byte, 1); ; {
			_, from, err := watcher.ReadFromUDPAddrPort(buf)
			if err != nil {
				return
			}
			seen(from)
		}
	}()
	return func() {
		watcher.Close()
		<-done
	}
}

func share(conn *net.UDPConn, on int) {
	if raw, err := conn.SyscallConn(); err == nil {
		setSharing(raw, on)
	}
}

// setSharing ignores a failure, which makes the second bind fail.
func setSharing(raw syscall.RawConn, on int) {
	_ = raw.Control(func(fd uintptr) { _ = syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_REUSEADDR, on) })
}
