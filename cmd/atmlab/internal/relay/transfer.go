package relay

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/atmstack/atmstack/sscop"
)

const (
	// firstWord is how long a peer that has said nothing gets to begin.
	firstWord  = 200 * time.Millisecond
	lingerTick = 20 * time.Millisecond
)

// send passes input to the link until the input, the link or ctx ends.
func (r *Relay) send(ctx context.Context) error {
	for {
		msg, ok := r.input.peek(ctx)
		if !ok {
			return r.input.err
		}
		if !r.write(ctx, msg) {
			<-ctx.Done() // the receiver ends it, after the last message
			return nil
		}
		r.input.advance()
	}
}

// write reports whether the link took msg.
func (r *Relay) write(ctx context.Context, msg []byte) bool {
	return r.despiteResets(func() error { return r.Conn.Send(ctx, msg) }) == nil
}

func (r *Relay) flush(ctx context.Context) {
	_ = r.despiteResets(func() error { return r.Conn.Flush(ctx) }) // Release counts what is left
}

func (r *Relay) despiteResets(call func() error) error {
	for {
		err := call()
		reset, ok := errors.AsType[*sscop.ResetError](err)
		if !ok {
			return err
		}
		r.account.unacknowledged.Add(int64(reset.Unacknowledged))
	}
}

// receive passes messages to the output until the link is down, and returns why
// it is, or nil after the peer's orderly release. It calls stop when the link
// or the output can take no more.
func (r *Relay) receive(sending context.Context, stop func()) (down *sscop.ReleaseError, outErr error) {
	defer stop()
	buf := make([]byte, math.MaxUint16)
	for {
		n, err := r.Conn.Read(buf)
		if reset, ok := errors.AsType[*sscop.ResetError](err); ok {
			r.Log.Warn(reset.Error())
			r.account.missing.Add(int64(reset.Missing))
			continue
		}
		if down, ok := errors.AsType[*sscop.ReleaseError](err); ok {
			r.account.missing.Add(int64(down.Missing))
			return down, outErr
		}
		switch {
		case errors.Is(err, io.EOF):
			return nil, outErr
		case err != nil:
			return nil, err
		case outErr != nil:
			r.account.unwritten.Add(1)
		default:
			if outErr = r.deliver(sending, buf[:n]); outErr != nil {
				stop()
			}
		}
	}
}

func (r *Relay) deliver(sending context.Context, msg []byte) error {
	if r.Answer != nil {
		if reply, ok := r.Answer(msg); ok {
			r.reply(sending, reply)
			return nil
		}
	}
	r.received.Add(1)
	r.account.unwritten.Add(1) // until the write has returned
	if err := r.Out.WriteMessage(msg); err != nil {
		return fmt.Errorf("writing the output: %w", err)
	}
	r.account.unwritten.Add(-1)
	if r.Echo {
		r.reply(sending, msg)
	}
	return nil
}

// reply asks for acknowledgement at once, since the peer may be about to release.
func (r *Relay) reply(ctx context.Context, msg []byte) {
	if !r.write(ctx, msg) {
		r.account.unsent.Add(1)
	}
	r.Conn.Control(func(_ time.Time, m *sscop.Machine) { m.Hurry() })
}

// linger waits until the peer has fallen quiet and has had time to poll, since
// releasing would cut off what it is sending.
func (r *Relay) linger(ctx context.Context) {
	ticker := time.NewTicker(lingerTick)
	defer ticker.Stop()
	start := time.Now()
	lastHeard, heard := start, r.received.Load()
	for time.Since(start) < r.Linger {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
		stats := r.Conn.Stats()
		if n := r.received.Load(); n != heard || stats.Awaited+stats.Unread > 0 {
			lastHeard, heard = time.Now(), n
		}
		quiet := firstWord + 2*stats.RoundTrip
		if heard > 0 {
			quiet += r.TimerPoll
		}
		if time.Since(lastHeard) > quiet {
			return
		}
	}
	if lastHeard != start {
		r.Log.Warn(fmt.Sprintf("the peer may have more to send, but the wait of %v is over", r.Linger))
	}
}
