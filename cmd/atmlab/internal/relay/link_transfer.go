package relay

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/atmstack/atmstack/sscop"
)

// send passes input to the link until the input, the link or ctx ends.
func (l *Link) send(ctx context.Context) error {
	for {
		msg, ok := l.In.peek(ctx)
		if !ok {
			return l.In.err
		}
		if !l.write(ctx, msg) {
			<-ctx.Done() // the receiver ends it, after the last message
			return nil
		}
		l.In.advance()
		l.moved.Store(true)
	}
}

// write reports whether the link took msg.
func (l *Link) write(ctx context.Context, msg []byte) bool {
	if despiteResets(func() error { return l.Conn.Send(ctx, msg) }) != nil {
		return false
	}
	l.queued.Add(1)
	return true
}

// despiteResets repeats a call that only told of a reset. Release counts what those cost.
func despiteResets(call func() error) error {
	for {
		if err := call(); !errors.As(err, new(*sscop.ResetError)) {
			return err
		}
	}
}

// receive passes messages to the output until the link is down, and returns why
// it is, or nil after the peer's orderly release. It calls stop when the link
// or the output can take no more.
func (l *Link) receive(sending context.Context, stop func()) (*sscop.ReleaseError, error) {
	defer stop()
	for {
		n, err := l.Conn.Read(l.buf[:])
		if reset, ok := errors.AsType[*sscop.ResetError](err); ok {
			l.onReset(reset)
		} else if down, ok := errors.AsType[*sscop.ReleaseError](err); ok {
			l.account.missing.Add(int64(down.Missing))
			return down, nil
		} else if errors.Is(err, io.EOF) {
			return nil, nil
		} else if err != nil {
			return nil, err
		} else if !l.deliver(sending, l.buf[:n]) {
			l.mustAbort.Store(true)
			stop()
		}
	}
}

func (l *Link) onReset(reset *sscop.ResetError) {
	l.Log.Warn(reset.Error())
	l.account.missing.Add(int64(reset.Missing))
	// After a recovery the peer knows what it lost, and aborts in the end. A peer
	// that has restarted knows nothing. But one that only dials again looks the
	// same, and Reconnect expects that.
	if errors.Is(reset, sscop.ErrPeerRestarted) && l.moved.Swap(false) && !l.Reconnect {
		if !l.Echo && l.Conn.Stats().MessagesSent > 0 { // the new peer gets only the rest
			l.mustAbort.Store(true)
		}
		l.restarts.add(fmt.Errorf("%w in mid-stream, so what came before may be cut short", sscop.ErrPeerRestarted))
	}
}

// deliver reports whether the output still works.
func (l *Link) deliver(sending context.Context, msg []byte) bool {
	if l.Answer != nil {
		if replies := l.Answer(msg); len(replies) > 0 {
			for _, reply := range replies {
				l.reply(sending, reply)
			}
			return true
		}
	}
	l.moved.Store(true)
	written := l.Out.write(msg)
	if written && l.Echo {
		l.reply(sending, msg)
	}
	return written
}

// reply asks for acknowledgement at once, since the peer may be about to release.
func (l *Link) reply(ctx context.Context, msg []byte) {
	if !l.write(ctx, msg) {
		l.account.unsent.Add(1)
		l.mustAbort.Store(true)
	}
	l.Conn.Control(func(_ time.Time, m *sscop.Machine) { m.Hurry() })
}
