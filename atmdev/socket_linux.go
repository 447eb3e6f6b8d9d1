package atmdev

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"syscall"

	"golang.org/x/sys/unix"
)

// A socket is an ATM socket in Go's poller.
type socket struct {
	file     *os.File
	raw      syscall.RawConn
	switched bool // a connected SVC
	wrote    atomic.Bool
	closing  closeState

	// ended says why the kernel shut the VC. The kernel itself tells only once.
	ended func() error
}

func newDescriptor(family int) (int, error) {
	fd, err := unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	switch {
	case err == nil:
		return fd, nil
	case !errors.Is(err, unix.EAFNOSUPPORT):
		return -1, os.NewSyscallError("socket", err)
	case family == familySVC && hasATM():
		return -1, explain(ErrNoATM, "this kernel has PVC sockets but no SVC sockets: %s", userSpaceCalls)
	}
	if _, statErr := os.Stat(classDir); statErr == nil {
		return -1, explain(err, "%w in this network namespace: ATM exists only in the first one, so run on the host's network", ErrNoATM)
	}
	return -1, explain(err, `%w: try "modprobe atm", or a kernel built with CONFIG_ATM; a udp: bearer needs neither`, ErrNoATM)
}

func hasATM() bool {
	fd, err := newDescriptor(familyPVC)
	if err == nil {
		unix.Close(fd)
	}
	return err == nil
}

// newSocket opens a socket and sets its QoS, which must come before all else.
func newSocket(family int, qos QoS) (*socket, error) {
	fd, err := newDescriptor(family)
	if err != nil {
		return nil, err
	}
	if err := setQoS(fd, qos); err != nil {
		unix.Close(fd)
		return nil, err
	}
	return adopt(fd), nil
}

func setQoS(fd int, qos QoS) error {
	if err := setOption(fd, optionQoS, qos.raw()); err != nil {
		return fmt.Errorf("the kernel refused the QoS %v: %w", qos, err)
	}
	return nil
}

// adopt takes over a non-blocking descriptor.
func adopt(fd int) *socket {
	s := &socket{file: os.NewFile(uintptr(fd), "atm")}
	s.raw, _ = s.file.SyscallConn() // fails only for a nil file
	s.ended = sync.OnceValue(func() error { return s.control(pendingError) })
	s.closing.aborted, s.closing.abort = context.WithCancelCause(context.Background())
	s.closing.done = make(chan struct{})
	return s
}

// pendingError takes the reason why the kernel shut a VC.
func pendingError(fd int) error {
	code, _ := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_ERROR)
	return endError(unix.Errno(code))
}

func endError(errno unix.Errno) error {
	switch errno {
	case 0:
		return io.EOF
	case unix.EPIPE, unix.ENODEV:
		return explain(errno, "%w: plug it in again, then reopen the VC", ErrUnplugged)
	case unix.EUNATCH:
		return explain(errno, "%w any more, so the kernel dropped the call: start atmsigd again", ErrNoDaemon)
	}
	return releaseError{errno}
}

// A releaseError matches its errno without wrapping it. On a UDP socket the same
// ENETUNREACH is one lost datagram, and a link would read on for ever.
type releaseError struct{ errno unix.Errno }

func (e releaseError) Error() string        { return "the call was released: " + e.errno.Error() }
func (e releaseError) Is(target error) bool { return errors.Is(e.errno, target) }

func (s *socket) control(f func(fd int) error) error {
	var err error
	if pollErr := s.raw.Control(func(fd uintptr) { err = f(int(fd)) }); pollErr != nil {
		return pollError(pollErr)
	}
	return err
}

// receive reads one message. Unless it is to wait, it returns 0 for none.
func (s *socket) receive(b []byte, wait bool) (int, error) {
	// A byte to spare shows that a message was too long. recvmsg would say so, but
	// a 64-bit kernel refuses it to a 32-bit program.
	var spare [1]byte
	var n int
	var err error
	var shut bool
	pollErr := s.raw.Read(func(fd uintptr) bool {
		for {
			if n, err = unix.Readv(int(fd), [][]byte{b, spare[:]}); err != nil || n > 0 {
				return !wait || !errors.Is(err, unix.EAGAIN)
			}
			// No bytes are the VC's end, or else an aborted frame, which some
			// drivers pass up as an empty message.
			if shut = isShut(int(fd)); shut {
				return true
			}
		}
	})
	var errno unix.Errno
	switch {
	case pollErr != nil:
		return 0, pollError(pollErr)
	case shut:
		return 0, s.ended()
	case errors.Is(err, unix.EAGAIN):
		return 0, nil
	case errors.As(err, &errno): // the VC was shut during the call
		return 0, endError(errno)
	case n > len(b):
		return len(b), io.ErrShortBuffer
	}
	return n, nil
}

func isShut(fd int) bool {
	state := []unix.PollFd{{Fd: int32(fd)}}
	for {
		if _, err := unix.Poll(state, 0); !errors.Is(err, unix.EINTR) {
			return state[0].Revents&unix.POLLHUP != 0
		}
	}
}

func (s *socket) send(b []byte) error {
	var err error
	if pollErr := s.raw.Write(func(fd uintptr) bool {
		_, err = unix.Write(int(fd), b)
		return !errors.Is(err, unix.EAGAIN)
	}); pollErr != nil {
		return pollError(pollErr)
	}
	switch {
	case err == nil:
		s.wrote.Store(true)
		return nil
	case errors.Is(err, unix.ENODEV):
		return endError(unix.ENODEV)
	case !errors.Is(err, unix.EPIPE):
		return err
	}
	if err := s.ended(); !errors.Is(err, io.EOF) {
		return err
	}
	return explain(unix.EPIPE, "the far end released the call")
}
