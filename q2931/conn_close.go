package q2931

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/atmstack/atmstack/internal/drive"
)

var errAborted = errors.New("the call was aborted")

// Close hangs up, after the frames already written have left. It waits for as
// long as they keep moving. If any were dropped, also because the call ended
// first, it returns an error, and the other party's Read gets one too.
//
// It does not wait for the peer to agree: see [Conn.WaitReleased].
func (c *Conn) Close() error {
	return c.closeOnce(func() error { return c.hangUp(c.drainWhileMoving) })
}

// Shutdown is Close, except that it waits for the frames until ctx ends. It also
// cuts short a Close that is still waiting then.
func (c *Conn) Shutdown(ctx context.Context) error {
	return c.closeOnce(func() error { return c.hangUpUntil(ctx) })
}

// Abort hangs up at once, so that the other party's Read gets an error and not
// io.EOF. A cause of zero, or a normal one, stands for [CauseTemporaryFailure].
// It returns an error if it drops frames, and cuts short a Close that is waiting.
func (c *Conn) Abort(cause Cause) error {
	if cause == 0 || isNormal(cause) {
		cause = CauseTemporaryFailure
	}
	c.abortCause.CompareAndSwap(0, uint32(cause))
	c.giveUp(errAborted)
	return c.closeOnce(func() error { return c.hangUp(c.drain) })
}

// WaitReleased waits until the call is over at both ends. If this end hung up
// and no reply came, the other party may never have got the last frames either,
// and the error wraps [ErrNoResponse]. Left to T308, that takes a minute.
// If the call was lost before either party hung up, the error says how.
func (c *Conn) WaitReleased(ctx context.Context) (err error) {
	e := c.endpoint
	waitErr := e.driver.Wait(ctx, nil, func(time.Time) bool { return c.call.phase == phaseFreed })
	e.driver.Do(func(time.Time) {
		switch {
		case c.call.phase == phaseFreed && c.hungUp:
			err = c.call.noReply
		case c.call.phase == phaseFreed && !isRemote(c.cleared):
			err = c.cleared
		case c.call.phase == phaseReleasing:
			err = fmt.Errorf("%w: %w", errReleaseUnanswered, waitErr)
		case c.call.phase != phaseFreed:
			err = waitErr
		}
		if c.noReplyCounted {
			e.unanswered--
		}
		c.noReplyCounted, c.noReplyTold = false, c.noReplyTold || errors.Is(err, ErrNoResponse)
	})
	return err
}

func isRemote(err error) bool {
	cleared, ok := errors.AsType[*ClearedError](err)
	return ok && cleared.Remote
}

func (c *Conn) closeOnce(hangUp func() error) error {
	first := c.markClosed()
	if err := hangUp(); first {
		return err
	}
	return net.ErrClosed
}

func (c *Conn) markClosed() (first bool) {
	c.closing.Do(func() {
		first = true
		close(c.closed)
	})
	return first
}

func (c *Conn) hangUpUntil(ctx context.Context) error {
	defer context.AfterFunc(ctx, func() { c.giveUp(context.Cause(ctx)) })()
	return c.hangUp(c.drain)
}

// hangUp closes the VC first, or RELEASE could overtake the last frames.
func (c *Conn) hangUp(drain func() error) error {
	c.markClosed()
	unsent := c.closeVC(drain)
	cause := CauseNormalClearing
	if unsent != nil {
		cause = CauseTemporaryFailure
	}
	e := c.endpoint
	e.driver.Do(func(now time.Time) {
		if c.unsentCounted {
			c.unsentCounted = false
			e.cutShort--
		}
		c.hungUp = c.hungUp || c.cleared == nil
		e.m.Release(now, c.call, CauseInfo{Cause: cmp.Or(Cause(c.abortCause.Load()), cause)})
	})
	_ = c.SetDeadline(time.Time{}) // stops their timers
	return unsent
}

// closeVC closes the VC once, and gives every caller the result.
func (c *Conn) closeVC(drain func() error) error {
	if !c.vcClosing.Swap(true) {
		if err := drain(); err != nil {
			c.unsent = fmt.Errorf("closing the call's VC: %w", notEOF(err))
		}
		close(c.vcClosed)
	}
	<-c.vcClosed
	return c.unsent
}

func (c *Conn) drain() error { return drive.Shutdown(c.sending, c.vc) }

// drainWhileMoving leaves it to the VC's Close to judge what moves.
func (c *Conn) drainWhileMoving() error {
	vc, ok := c.vc.(interface{ Shutdown(context.Context) error })
	if !ok || c.sending.Err() != nil {
		return c.drain()
	}
	cut := make(chan error, 1)
	stop := context.AfterFunc(c.sending, func() { cut <- vc.Shutdown(c.sending) })
	err := c.vc.Close()
	if stop() {
		return err
	}
	// Whichever of the two came second may say only that the VC was closed.
	if cutErr := <-cut; !errors.Is(cutErr, net.ErrClosed) && (err == nil || errors.Is(err, net.ErrClosed)) {
		return cutErr
	}
	return err
}
