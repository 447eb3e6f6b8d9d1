package atmdev

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync/atomic"
	"time"

	"github.com/atmstack/atmstack/internal/wait"
	"golang.org/x/sys/unix"
)

const (
	// releaseWait is how long closing waits for the network to confirm a release.
	releaseWait = time.Second

	// releaseDelay lets the far end read an SVC's last messages. A kernel drops
	// those that are unread when the release comes.
	releaseDelay = 100 * time.Millisecond

	// The kernel has no event for an empty send buffer, so that is polled for.
	drainInterval = 2 * time.Millisecond

	// sharedWait is how long the frames of an adapter's other VCs count as
	// progress for one that waits behind them.
	sharedWait = time.Minute
)

// A closeState is shared by the calls that close one socket.
type closeState struct {
	begun    atomic.Bool
	progress atomic.Uint64
	aborted  context.Context // ends when any of the calls will wait no more
	abort    context.CancelCauseFunc
	done     chan struct{}
}

func (s *socket) progress() uint64 { return s.closing.progress.Load() }

// shutdown interrupts waiting calls at once, and keeps the VC open through a
// second descriptor until what was written has left.
func (s *socket) shutdown(ctx context.Context, adapter int) error {
	defer context.AfterFunc(ctx, func() { s.closing.abort(context.Cause(ctx)) })()
	if s.closing.begun.Swap(true) {
		<-s.closing.done
		return net.ErrClosed
	}
	defer close(s.closing.done)
	return s.drainAndClose(s.closing.aborted, adapter)
}

func (s *socket) drainAndClose(ctx context.Context, adapter int) error {
	spare := -1
	if err := s.control(func(fd int) (err error) {
		spare, err = unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0)
		return err
	}); err != nil {
		s.release()
		return fmt.Errorf("closed without waiting for the last messages to leave: %w", err)
	}
	s.file.Close()
	err := s.drain(ctx, spare, adapter)
	if s.switched && !isShut(spare) {
		wait.For(ctx, releaseDelay)
	}
	if !s.switched { // only an SVC waits for the network, and the VC must be free on return
		ctx = context.Background()
	}
	closeWithin(ctx, func() { unix.Close(spare) })
	return err
}

// drain waits for the send buffer to empty. The kernel frees it a message at a
// time, and says nothing of it once the VC has ended.
func (s *socket) drain(ctx context.Context, fd, adapter int) error {
	size, _ := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF)
	var lastFree int32
	var lastSent uint32
	for waited, moved := false, time.Now(); ; waited = true {
		var free int32 // on an ATM socket, SIOCOUTQ counts the room that is left
		known := ioctl(fd, unix.SIOCOUTQ, &free) == nil
		switch {
		case isShut(fd):
			return s.lossAtEnd(pendingError(fd), waited)
		case !known || int(free) >= size:
			return nil
		}
		if sent := framesSent(fd, adapter); free != lastFree {
			lastFree, moved = free, time.Now()
			s.closing.progress.Add(1)
		} else if sent != lastSent && time.Since(moved) < sharedWait {
			lastSent = sent
			s.closing.progress.Add(1)
		}
		if !wait.For(ctx, drainInterval) {
			return fmt.Errorf("the last messages were dropped before the adapter had sent them: %w", context.Cause(ctx))
		}
	}
}

// lossAtEnd judges a VC that the kernel ended for the given reason. unsent says
// that messages were seen waiting just before.
func (s *socket) lossAtEnd(reason error, unsent bool) error {
	released := errors.Is(reason, io.EOF) // also when an earlier call has taken the reason
	switch {
	case unsent && released:
		return errors.New("the VC ended before the last messages had left")
	case unsent:
		return fmt.Errorf("the last messages were dropped: %w", reason)
	case s.wrote.Load() && !released:
		return fmt.Errorf("the last messages may not have left: %w", reason)
	}
	return nil
}

func framesSent(fd, adapter int) uint32 {
	var stats rawAdapterStats
	_, _ = askAdapter(fd, adapter, ioctlStats, &stats) // without counters, only the VC's own progress counts
	return stats.aal5.sent + stats.aal0.sent
}

// release closes a socket that has nothing to send.
func (s *socket) release() { closeWithin(context.Background(), func() { s.file.Close() }) }

// closeWithin waits a while for f. Closing an SVC socket sleeps in the kernel,
// deaf to signals, until the daemon and the network have answered.
func closeWithin(ctx context.Context, f func()) {
	ctx, done := context.WithCancel(ctx)
	go func() {
		defer done()
		f()
	}()
	wait.For(ctx, releaseWait)
}
