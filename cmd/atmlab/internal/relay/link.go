package relay

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"sync/atomic"
	"time"

	"github.com/atmstack/atmstack/internal/wait"
	"github.com/atmstack/atmstack/sscop"
)

// redialPause keeps a peer that refuses at once from being asked at once again.
const redialPause = 500 * time.Millisecond

// A Link relays the messages of a signalling link. Set its fields before Run.
type Link struct {
	Conn    *sscop.Conn
	BringUp func(context.Context) error
	In      *Input
	Out     *Output
	Log     *slog.Logger

	Stay      bool          // leave it to the peer to release the link
	Again     bool          // after each connection, take the next
	Echo      bool          // send each received message back
	Reconnect bool          // bring the link up again after it fails
	Linger    time.Duration // how long the peer may go on sending after the input has ended
	TimerPoll time.Duration // how long the peer is likely to take to ask for acknowledgement

	// Answer, if set, returns the replies to a message that is not for the user.
	Answer func(msg []byte) (replies [][]byte)

	buf       [math.MaxUint16]byte
	moved     atomic.Bool   // a message has gone either way on this connection
	mustAbort atomic.Bool   // a message of this connection was not written, not echoed, or went to an earlier peer
	queued    atomic.Uint64 // what Stats.MessagesSent will be when all that the link took has left
	hole      bool          // an earlier connection dropped messages that it had never sent
	account   account
	restarts  tally // of the peer, in the midst of its messages
	failures  tally // of connections before the last
}

// Run returns when the link has ended, and has closed it. The error is nil only
// if it ended in good order with every message acknowledged. When ctx ends, Run
// releases the link.
func (l *Link) Run(ctx context.Context) error {
	defer l.In.watch(ctx)()
	err := l.connectAndServe(ctx)
	for l.carriesOn(ctx, err) {
		if again := l.connectAndServe(ctx); !errors.Is(again, errInterrupted) || !l.Reconnect {
			err = again
		}
	}
	if errors.Is(err, errInterrupted) { // which is no failure, unless input is left
		if !l.Again {
			l.Log.Info(err.Error())
		}
		err = nil
	}
	ended, cancel := context.WithCancel(ctx)
	cancel()
	_ = l.Conn.Shutdown(ended)       // the link is down, and its losses are counted
	if !errors.Is(err, errBlocked) { // else the receiver may still be running
		err = errors.Join(l.failures.err(), l.restarts.err(), err)
	}
	return l.account.verdict(err, l.In.finish(!l.Stay && ctx.Err() == nil), l.Out.unwritten.Load())
}

// carriesOn reports whether to try for another connection after one that ended with err.
func (l *Link) carriesOn(ctx context.Context, err error) bool {
	switch failed := errors.As(err, new(failure)); {
	case ctx.Err() != nil:
		return false
	case failed && l.Reconnect:
		l.Log.Warn("trying again", "error", err)
		return l.Again || wait.For(ctx, redialPause)
	case failed && l.Again:
		l.Log.Warn(err.Error())
		l.failures.add(err)
		return true
	}
	return l.Again && err == nil
}

// A failure is the reason that a link went down or never came up.
type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

func (l *Link) connectAndServe(ctx context.Context) error {
	err := l.BringUp(ctx)
	if down, ok := errors.AsType[*sscop.ReleaseError](err); ok {
		return failure{fmt.Errorf("cannot establish the link: %w", down.Reason)}
	} else if err != nil && ctx.Err() == nil {
		return err
	} else if err != nil {
		return errInterrupted
	}
	l.Log.Info("link established")
	return l.serve(ctx)
}

// serve relays until the link is down.
func (l *Link) serve(ctx context.Context) error {
	sending, stopSending := context.WithCancel(ctx)
	defer stopSending()
	l.moved.Store(false)
	l.mustAbort.Store(l.hole)
	before := l.Conn.Stats()
	l.queued.Store(before.MessagesSent + uint64(before.Unsent))
	var down *sscop.ReleaseError
	var receiveErr error
	received := make(chan struct{})
	go func() {
		defer close(received)
		down, receiveErr = l.receive(sending, stopSending)
	}()

	err := l.send(sending)
	if err == nil {
		err = l.awaitEnd(sending)
	}
	stopSending()
	if ctx.Err() != nil || l.In.err != nil {
		err = errors.Join(err, l.lastDrain())
	}
	ending := l.leave(err)
	l.hole = l.hole || l.Reconnect && l.Conn.Stats().MessagesSent < l.queued.Load()
	if !await(ctx, received) {
		l.Out.unwritten.Add(int64(l.Conn.Stats().Unread))
		return errBlocked
	}

	switch err = errors.Join(err, receiveErr, l.Out.err); {
	case err != nil:
		return err
	case down == nil || errors.Is(down, sscop.ErrPeerReleased):
		l.Log.Info(sscop.ErrPeerReleased.Error())
	case errors.Is(down, sscop.ErrReleased):
		l.Log.Info(ending)
	default:
		return failure{fmt.Errorf("the link failed: %w", down.Reason)}
	}
	return nil
}

// leave releases the link, or aborts it if the peer would otherwise believe in a
// transfer that is incomplete. Release does that itself for what the link still holds.
func (l *Link) leave(cause error) (ending string) {
	leave, ending := l.Conn.Release, "link released"
	if cause != nil || l.In.incomplete() || l.mustAbort.Load() {
		leave, ending = l.Conn.Abort, "link aborted"
	}
	if err := leave(context.Background()); err != nil { // Timer_CC bounds it
		l.account.countUnacknowledged(err)
		return "link aborted"
	}
	return ending
}
