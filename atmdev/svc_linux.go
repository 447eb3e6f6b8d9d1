package atmdev

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/atmstack/atmstack/q2931"
)

const (
	userSpaceCalls = `"atmlab call" and "atmlab answer" (package q2931) make calls over PVCs, without the kernel's signalling`

	daemonInterval = 100 * time.Millisecond
	backlog        = 32
)

func connectSVC(ctx context.Context, addr q2931.Addr, config SVCConfig) (*Conn, error) {
	s, err := newSVCSocket(ctx, config)
	if err != nil {
		return nil, err
	}
	if config.Local.IsValid() {
		if err := s.request(ctx, func(fd int) error { return withAddr(unix.SYS_BIND, fd, rawAddr(config.Local)) }); err != nil {
			return nil, err
		}
	}
	if err := s.call(ctx, addr); err != nil {
		if ctx.Err() != nil {
			go s.file.Close()
			return nil, explain(context.Cause(ctx), "no answer to the call (is the link to the switch up?): %v", context.Cause(ctx))
		}
		s.release()
		return nil, explainSVC(err)
	}
	return s.conn(familySVC, PVCAddr{}, QoS{})
}

func listenSVC(ctx context.Context, config SVCConfig) (*Listener, error) {
	s, err := newSVCSocket(ctx, config)
	if err != nil {
		return nil, err
	}
	l := &Listener{socket: s}
	if err := s.request(ctx, func(fd int) error {
		if err := withAddr(unix.SYS_BIND, fd, rawAddr(config.Local)); err != nil {
			return err
		}
		l.addr = svcName(unix.SYS_GETSOCKNAME, fd)
		return unix.Listen(fd, backlog)
	}); err != nil {
		return nil, err
	}
	return l, nil
}

func newSVCSocket(ctx context.Context, config SVCConfig) (*socket, error) {
	if err := checkSignalling(ctx); err != nil {
		return nil, err
	}
	s, err := newSocket(familySVC, config.QoS)
	if err != nil {
		return nil, err
	}
	if err := s.control(func(fd int) error { return setOption(fd, optionSAP, config.SAP.raw) }); err != nil {
		s.release()
		return nil, os.NewSyscallError("setsockopt", err)
	}
	return s, nil
}

// call connects, or goes on waiting for a connect begun earlier. The kernel
// wakes nobody when the daemon exits, so that is polled for.
func (s *socket) call(ctx context.Context, addr q2931.Addr) error {
	defer s.file.SetWriteDeadline(time.Time{}) //nolint:errcheck // only a closed file fails
	for ctx.Err() == nil {
		attached := daemonAttached() // before the attempt, so that a last answer is not missed
		wait := time.Now().Add(daemonInterval)
		if deadline, ok := ctx.Deadline(); ok && deadline.Before(wait) {
			wait = deadline.Add(time.Millisecond) // by when ctx knows
		}
		_ = s.file.SetWriteDeadline(wait)
		var err error
		switch pollErr := s.raw.Write(func(fd uintptr) bool {
			err = withAddr(unix.SYS_CONNECT, int(fd), rawAddr(addr))
			return !errors.Is(err, unix.EINPROGRESS) && !errors.Is(err, unix.EALREADY)
		}); {
		case pollErr == nil:
			return err
		case !errors.Is(pollErr, os.ErrDeadlineExceeded):
			return pollError(pollErr)
		case !attached:
			return unix.EUNATCH
		}
	}
	return ctx.Err()
}

// request runs a call that sleeps until the daemon answers, whatever the
// socket's mode. If it fails, the socket is closed.
func (s *socket) request(ctx context.Context, f func(fd int) error) error {
	done := make(chan error, 1)
	go func() { done <- s.control(f) }()
	select {
	case err := <-done:
		if err != nil {
			s.release()
		}
		return explainSVC(err)
	case <-ctx.Done():
		go s.file.Close() // waits for f
		return unanswered(ctx)
	}
}

func explainSVC(err error) error {
	switch {
	case errors.Is(err, unix.EUNATCH):
		return explain(err, "%w: start atmsigd; or %s", ErrNoDaemon, userSpaceCalls)
	case errors.Is(err, unix.EADDRNOTAVAIL):
		return explain(err, `the adapter has no ATM address, or not this one: add it with "atmaddr -a", or run ilmid`)
	case errors.Is(err, unix.EADDRINUSE):
		return fmt.Errorf("another program listens at this SAP, or has the call's VC: %w", err)
	case errors.Is(err, unix.ETIMEDOUT):
		return explain(err, "the network did not answer the call: check the cable, and that atmsigd's link is up")
	case errors.Is(err, unix.ECONNREFUSED), errors.Is(err, unix.ENOMEDIUM):
		return fmt.Errorf("the call was rejected (is anything listening at this SAP, with a QoS that fits?): %w", err)
	}
	return err
}

func (s *socket) accept() (*Conn, error) {
	var fd uintptr
	var errno unix.Errno
	if err := s.raw.Read(func(listener uintptr) bool {
		fd, _, errno = unix.Syscall6(unix.SYS_ACCEPT4, listener, 0, 0, unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0, 0)
		return errno != unix.EAGAIN
	}); err != nil {
		return nil, pollError(err)
	}
	if errno != 0 {
		return nil, explainSVC(errno)
	}
	return adopt(int(fd)).conn(familySVC, PVCAddr{}, QoS{})
}

func (s *socket) closeListener() error {
	if err := s.control(func(int) error { return nil }); errors.Is(err, net.ErrClosed) {
		return err
	}
	s.release()
	return nil
}
