package udp

import (
	"errors"
	"io"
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
		syscall.EADDRNOTAVAIL, syscall.ENOBUFS, syscall.ENOPROTOOPT, syscall.EMSGSIZE,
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
	return ok && slices.Contains(losses, errno)
}

// Send writes one datagram. If the network loses it, that is no error.
func Send(conn io.Writer, datagram []byte) error {
	_, err := conn.Write(datagram)
	if err == nil || !IsLoss(err) {
		return err
	}
	// Perhaps that was news of an earlier datagram, and kept this one back.
	if _, err = conn.Write(datagram); IsLoss(err) && !IsTooLong(err) {
		return nil
	}
	return err
}

// IsTooLong reports whether err says that a datagram did not fit: in UDP when
// writing, or on Windows in the buffer when reading.
func IsTooLong(err error) bool { return is(err, syscall.EMSGSIZE, windowsTooLong) }

func is(err error, unix, windows syscall.Errno) bool {
	if runtime.GOOS == "windows" {
		return errors.Is(err, windows)
	}
	return errors.Is(err, unix)
}
