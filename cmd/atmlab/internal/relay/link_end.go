package relay

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/atmstack/atmstack/internal/wait"
	"github.com/atmstack/atmstack/sscop"
)

// replyWait is how long a peer gets to begin a reply, beyond the round trip.
const replyWait = 200 * time.Millisecond

// awaitEnd follows the end of the input, and returns when it is time to release.
func (l *Link) awaitEnd(ctx context.Context) error {
	_ = despiteResets(func() error { return l.Conn.Flush(ctx) }) // leave counts what is left
	if l.Stay {
		<-ctx.Done()
		return nil
	}
	return l.linger(ctx)
}

// heard counts the messages that have come for the user, and says whether some
// are still on their way to the output.
func (l *Link) heard() (count int64, busy bool) {
	taken := l.Out.taken.Load() // first, so that no message counts twice
	stats := l.Conn.Stats()
	return taken + int64(stats.Unread), stats.Awaited+stats.Unread > 0 || l.Out.behind()
}

// linger waits until the peer has fallen quiet, since releasing would cut off what
// it is sending. Silence alone may be a slow line, a long delay or a dead peer,
// so a POLL must then come back with no message ahead of it.
func (l *Link) linger(ctx context.Context) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	errLinger := fmt.Errorf("the peer was still sending when --linger ran out after %v: add --stay to wait until it releases the link, or raise --linger", l.Linger)
	go func() {
		if l.sendsAfter(ctx, l.Linger) {
			stop(errLinger)
		}
	}()
	quiet := func() time.Duration {
		if l.Out.taken.Load() > 0 { // it may be waiting for credit, until its next POLL
			return min(replyWait+l.TimerPoll, l.Linger)
		}
		return min(replyWait, l.Linger)
	}
	for awaitQuiet(ctx, l.heard, quiet) {
		before, _ := l.heard()
		err := despiteResets(func() error { return l.Conn.Drain(ctx) })
		// A Drain that link tests keep busy is no reason to stay.
		if after, busy := l.heard(); ctx.Err() == nil && (after == before && !busy || err != nil && !errors.Is(err, sscop.ErrPeerSending)) {
			return nil // if the link is down, the receiver says why
		}
	}
	if errors.Is(context.Cause(ctx), errLinger) {
		return errLinger
	}
	return nil
}

// sendsAfter reports whether the peer has sent anything once d has passed, or
// returns false when ctx ends.
func (l *Link) sendsAfter(ctx context.Context, d time.Duration) bool {
	if !wait.For(ctx, d) {
		return false
	}
	for before, _ := l.heard(); wait.For(ctx, lingerTick); {
		if count, _ := l.heard(); count > before || l.Conn.Stats().Awaited > 0 {
			return true
		}
	}
	return false
}

// lastDrain gives both directions a moment to finish, when the relay must end now.
func (l *Link) lastDrain() error {
	ctx, cancel := context.WithTimeout(context.Background(), interruptWait)
	defer cancel()
	before, _ := l.heard()
	err := despiteResets(func() error { return l.Conn.Drain(ctx) })
	after, _ := l.heard()
	if err != nil && after > before && !errors.As(err, new(*sscop.ReleaseError)) {
		return errPeerCutOff
	}
	// The peer has our acknowledgement of these, and must hear that it is worthless.
	for l.Out.behind() || l.Conn.Stats().Unread > 0 {
		if !wait.For(ctx, lingerTick) {
			l.mustAbort.Store(true)
			break
		}
	}
	return nil
}
