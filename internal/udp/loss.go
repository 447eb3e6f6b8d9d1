package udp

import (
	"errors"
	"io"
	"net"
	"runtime"
	"slices"
	"syscall"
)

// Winsock's numbers, which package syscall does not match with its own.
const (
	windowsTooLong         = 10040
	windowsAddressInUse    = 10048
	windowsNetworkDown     = 10050
	windowsNoNetwork       = 10051
	windowsExpired         = 10052
	windowsConnectionReset = 10054
	windowsNoBuffers       = 10055
	windowsNoHost          = 10065
)

var losses = func() []syscall.Errno {
	if runtime.GOOS == "windows" {
		return []syscall.Errno{windowsNetworkDown, windowsNoNetwork, windowsExpired, windowsConnectionReset, windowsNoBuffers, windowsNoHost}
	}
	return []syscall.Errno{
		syscall.ECONNREFUSED, syscall.EHOSTUNREACH, syscall.EHOSTDOWN, syscall.ENETUNREACH, syscall.ENETDOWN,
		syscall.EADDRNOTAVAIL, syscall.ENOBUFS, syscall.ENOPROTOOPT, syscall.EMSGSIZE, syscall.EPROTO, errHostIsolated,
		syscall.EPERM, syscall.EACCES, // a firewall
	}
}()

// IsLoss reports whether err says only that a datagram did not get through. The
// socket works again when the peer or the route is back.
//
// EMSGSIZE is among them: after an ICMP "fragmentation needed", Linux gives it to
// the next read or write, whatever its size. [Send] tells that from a datagram
// that is too long itself.
func IsLoss(err error) bool {
	errno, ok := errors.AsType[syscall.Errno](err)
	return ok && slices.Contains(losses, errno) || errors.Is(err, ErrNoPeer) || isBlackhole(err)
}

// isBlackhole knows the EINVAL that Linux gives to a write along a blackhole
// route. From any other call, EINVAL is a mistake.
func isBlackhole(err error) bool {
	op, ok := errors.AsType[*net.OpError](err)
	return ok && op.Op == "write" && op.Net == "udp" && errors.Is(op.Err, syscall.EINVAL)
}

// tooLongTries is how many writes in a row must fail with EMSGSIZE before the
// datagram itself is at fault. A burst brings one ICMP message for each of its
// datagrams, so the second try can meet one too.
const tooLongTries = 16

// Send writes one datagram. If the network loses it, that is no error.
func Send(conn io.Writer, datagram []byte) error {
	_, err := conn.Write(datagram)
	if err == nil || !IsLoss(err) {
		return err
	}
	// Perhaps that was news of an earlier datagram, and kept this one back.
	for range tooLongTries {
		if _, err = conn.Write(datagram); !IsTooLong(err) {
			break
		}
	}
	if IsLoss(err) && !IsTooLong(err) {
		return nil
	}
	return err
}

// IsTooLong reports whether an error of [Send] says that the datagram does not
// fit in UDP.
func IsTooLong(err error) bool { return is(err, syscall.EMSGSIZE, windowsTooLong) }

// IsTruncated reports whether an error of a read says that the datagram did not
// fit in the buffer. Only Windows makes that an error.
func IsTruncated(err error) bool { return runtime.GOOS == "windows" && IsTooLong(err) }

func is(err error, unix, windows syscall.Errno) bool {
	if runtime.GOOS == "windows" {
		return errors.Is(err, windows)
	}
	return errors.Is(err, unix)
}
