// Package relay joins a signalling link to a stream of messages in each
// direction, as netcat does for TCP, and accounts for every message.
package relay

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/atmstack/atmstack/cmd/atmlab/internal/framing"
	"github.com/atmstack/atmstack/sscop"
)

const (
	// lastFlush is how long an interrupted relay waits for acknowledgements,
	// and then for its output.
	lastFlush = time.Second

	// redialPause keeps a peer that refuses at once from being asked at once again.
	redialPause = 500 * time.Millisecond
)

// A Relay runs one link. Its fields must be set before Run.
type Relay struct {
	Conn    *sscop.Conn
	BringUp func(context.Context) error
	In      *framing.Reader
	Out     *framing.Writer
	Log     *slog.Logger

	Listen    bool          // leave it to the peer to release the link
	Echo      bool          // send each received message back
	Reconnect bool          // bring the link up again after it fails
	Linger    time.Duration // the longest wait for the peer to finish sending
	TimerPoll time.Duration // how long the peer is likely to take to ask for acknowledgement

	// Answer, if set, returns the reply to a message that is not for the user.
	Answer func(msg []byte) (reply []byte, ok bool)

	input    *input
	received atomic.Uint64
	account  account
}

// Run returns when the link has ended, and has closed it. The error is nil only
// if it ended in good order with every message acknowledged. When ctx ends, Run
// releases the link.
func (r *Relay) Run(ctx context.Context) error {
	r.input = readAhead(r.In, r.Log)
	err := r.connectAndServe(ctx)
	for r.Reconnect && isFailure(err) && ctx.Err() == nil {
		r.Log.Warn("trying again", "error", err)
		select {
		case <-time.After(redialPause):
			if again := r.connectAndServe(ctx); !errors.Is(again, errInterrupted) {
				err = again
			}
		case <-ctx.Done():
		}
	}
	if errors.Is(err, errInterrupted) { // which is no failure, unless input is left
		r.Log.Info(err.Error())
		err = nil
	}
	ended, cancel := context.WithCancel(ctx)
	cancel()
	_ = r.Conn.Shutdown(ended) // the link is down, and its losses are counted
	return r.account.verdict(err, r.input.finish())
}

var (
	errInterrupted = errors.New("interrupted before the link was established")
	errBlocked     = errors.New("interrupted while the output was blocked")
)

// A failure is the reason that a link went down or never came up.
type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

func isFailure(err error) bool { return errors.As(err, new(failure)) }

func (r *Relay) connectAndServe(ctx context.Context) error {
	err := r.BringUp(ctx)
	if down, ok := errors.AsType[*sscop.ReleaseError](err); ok {
		return failure{fmt.Errorf("cannot establish the link: %w", down.Reason)}
	} else if err != nil && ctx.Err() == nil {
		return err
	} else if err != nil {
		return errInterrupted
	}
	r.Log.Info("link established")
	return r.serve(ctx)
}

// serve relays until the link is down.
func (r *Relay) serve(ctx context.Context) error {
	sending, stopSending := context.WithCancel(ctx)
	defer stopSending()
	var down *sscop.ReleaseError
	var outErr error
	received := make(chan struct{})
	go func() {
		defer close(received)
		down, outErr = r.receive(sending, stopSending)
	}()

	inErr := r.send(sending)
	if inErr == nil {
		r.flush(sending)
		if r.Listen {
			<-sending.Done()
		} else {
			r.linger(sending)
		}
	}
	stopSending()

	last, cancel := context.WithTimeout(context.WithoutCancel(ctx), lastFlush)
	defer cancel()
	r.flush(last)
	r.account.release(r.Conn.Release(context.WithoutCancel(ctx)))
	if !await(ctx, received) {
		r.account.unwritten.Add(int64(r.Conn.Stats().Unread))
		return errBlocked
	}

	switch {
	case inErr != nil || outErr != nil:
		return errors.Join(inErr, outErr)
	case down != nil && !errors.Is(down, sscop.ErrReleased) && !errors.Is(down, sscop.ErrPeerReleased):
		return failure{fmt.Errorf("the link failed: %w", down.Reason)}
	case down != nil && errors.Is(down, sscop.ErrReleased):
		r.Log.Info("link released")
	default:
		r.Log.Info(sscop.ErrPeerReleased.Error())
	}
	return nil
}

// await waits for done, but only for lastFlush once ctx has ended.
func await(ctx context.Context, done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	case <-ctx.Done():
	}
	select {
	case <-done:
		return true
	case <-time.After(lastFlush):
		return false
	}
}
