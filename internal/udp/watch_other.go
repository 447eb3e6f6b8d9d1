//go:build !linux

package udp

import (
	"net"
	"net/netip"
	"syscall"
)

const errHostIsolated = syscall.EHOSTUNREACH

// watchOtherSenders sees nothing: only Linux's rules for two sockets on one port
// have been tested.
func watchOtherSenders(*net.UDPConn, func(netip.AddrPort)) (stop func()) { return func() {} }
