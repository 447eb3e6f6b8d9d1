package sscop

import (
	"context"
	"errors"
	"net"
	"sync/atomic"
	"time"

	"github.com/atmstack/atmstack/internal/drive"
)

// maxProbes bounds the round trips of a Drain, since a peer may never stop.
const maxProbes = 3

// ErrPeerSending means that [Conn.Drain] found the peer in the midst of sending.
var ErrPeerSending = errors.New("the peer is still sending")

// Close is [Conn.Shutdown] for as long as messages keep moving, however slowly.
// It gives up when none has moved for Timer_NO-RESPONSE.
func (c *Conn) Close() error {
	var steps atomic.Uint64
	return drive.WhileMoving(c.m.config().TimerNoResponse, func() (n uint64) {
		c.driver.Inspect(func() { n = c.m.progress() })
		return n + steps.Load()
	}, func(ctx context.Context) error {
		return c.drainAndClose(ctx, func() { steps.Add(1) })
	})
}

// Shutdown waits until all that was written is acknowledged, lets the peer learn
// the same of its own messages, releases the link, and closes the VC. When ctx
// ends it does the rest within half a second, and aborts the link if messages
// are left. The error is then a [*ReleaseError] that counts them. It also aborts,
// with a [*ResetError], if a reset has cost messages since the last Dial or Accept.
//
// Other calls return [net.ErrClosed] from the start, so messages that have not
// been read by then are discarded. No goroutine outlives it.
func (c *Conn) Shutdown(ctx context.Context) error { return c.drainAndClose(ctx, func() {}) }

// drainAndClose calls stepped after each wait that ends without a message moving.
func (c *Conn) drainAndClose(ctx context.Context, stepped func()) error {
	var again bool
	c.driver.Do(func(time.Time) { again, c.closing = c.closing, true })
	if again {
		select {
		case <-c.closed:
		case <-ctx.Done():
		}
		return net.ErrClosed
	}
	defer close(c.closed)

	// What these would report is read below, also after ctx has ended.
	if c.awaitAcknowledgements(ctx) == nil && c.hasReceived() {
		_ = c.probeUntilQuiet(ctx, stepped)
	}
	stepped()
	c.driver.Do(func(now time.Time) { c.beginRelease(now, SourceUser) })
	_ = c.awaitRelease(ctx)
	stepped()

	err := c.driver.Shutdown(ctx)
	_ = c.SetDeadline(time.Time{}) // stops their timers
	c.driver.Do(func(time.Time) { err = errors.Join(c.lossError(), err) })
	return err
}

func (c *Conn) hasReceived() (yes bool) {
	c.driver.Inspect(func() { yes = c.m.hasReceived() })
	return yes
}

func (c *Conn) awaitAcknowledgements(ctx context.Context) (err error) {
	for done := false; !done && err == nil; {
		err = c.wait(ctx, nil, func() (bool, error) {
			done = c.down != nil || c.m.unacknowledged() == 0
			return done || c.m.hurry(), nil
		})
	}
	return err
}

// Drain is [Conn.Flush] in both directions, for a user about to release. It
// returns nil when the peer has shown that it is alive, and each end has
// acknowledged all that the other has sent. If messages keep coming for three
// round trips, the error is [ErrPeerSending].
func (c *Conn) Drain(ctx context.Context) error {
	if err := c.Flush(ctx); err != nil {
		return err
	}
	return c.probeUntilQuiet(ctx, func() {})
}

// probeUntilQuiet polls until a round trip passes in which the peer asks for nothing. A
// Conn with messages unacknowledged answers with a POLL of its own, so then the
// next round trip shows whether the STAT for it arrived.
func (c *Conn) probeUntilQuiet(ctx context.Context, stepped func()) error {
	for round := 1; ; round++ {
		polled, sending, err := c.probe(ctx)
		stepped()
		switch {
		case err != nil:
			return err
		case round == maxProbes && sending:
			return ErrPeerSending
		case round == maxProbes || !polled && !sending:
			return nil
		}
	}
}

func (c *Conn) probe(ctx context.Context) (polled, sending bool, err error) {
	var p probe
	var reset *ResetError
	var patience time.Duration
	c.driver.Do(func(now time.Time) { p, reset = c.m.startProbe(now), c.lastReset })
	until := func(done func() bool) func() (bool, error) {
		return func() (bool, error) {
			if c.down != nil {
				return true, c.down
			}
			polled, sending = c.m.heardDuring(p)
			sending = sending || c.m.undelivered() > 0 || c.lastReset != reset
			patience = c.m.pollWait()
			return c.lastReset != reset || done(), nil
		}
	}
	if err := c.wait(ctx, nil, until(func() bool { return c.m.probeAnswered(p) })); err != nil {
		return false, false, err
	}
	// Other stacks poll only by their timer.
	limited, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	err = c.wait(limited, nil, until(func() bool { return sending || !c.m.owesAcknowledgement() }))
	if ctx.Err() == nil && errors.Is(err, context.DeadlineExceeded) {
		return false, false, nil
	}
	return polled, sending, err
}

// Release takes the link down at once and waits for the peer to agree. The VC
// stays open. Call [Conn.Flush] or [Conn.Drain] first: if messages are left
// unacknowledged, it aborts the link and returns a [*ReleaseError] that counts them.
func (c *Conn) Release(ctx context.Context) error { return c.release(ctx, SourceUser) }

// Abort is like Release, but always tells the peer that the transfer is
// incomplete: its Read returns [ErrPeerAborted] in place of [io.EOF].
func (c *Conn) Abort(ctx context.Context) error { return c.release(ctx, SourceSSCOP) }

func (c *Conn) release(ctx context.Context, source Source) (err error) {
	c.driver.Do(func(now time.Time) { c.beginRelease(now, source) })
	if err := c.awaitRelease(ctx); err != nil {
		return err
	}
	c.driver.Do(func(time.Time) { err = c.lossError() })
	return err
}

func (c *Conn) beginRelease(now time.Time, source Source) {
	if c.wanted && c.down != nil {
		c.down = &ReleaseError{Reason: ErrReleased} // which ends a waiting Dial or Accept
	}
	c.wanted = false
	// A link that never came up here may have at the peer, which waits for messages.
	if c.down != nil || c.wrote && c.m.unacknowledged() > 0 || c.resetError() != nil {
		source = SourceSSCOP
	}
	c.m.releaseAs(source, func() {
		_ = c.above.Release(now) // fails only if the link is down or going down
	})
}

func (c *Conn) awaitRelease(ctx context.Context) error {
	return c.wait(ctx, nil, func() (bool, error) {
		return c.down != nil && (c.m.State() != OutgoingDisconnectionPending || c.driver.Err() != nil), nil
	})
}

// lossError reports messages from this end that were never acknowledged.
func (c *Conn) lossError() error {
	reset := c.resetError()
	c.unreported = ResetError{}
	if c.ended != nil && c.ended.Unacknowledged > 0 {
		c.writerKnows = true
		return errors.Join(reset, c.ended)
	}
	return reset
}

// resetError reports what resets have cost this end's messages, or its stream.
func (c *Conn) resetError() error {
	if lost := c.lost; lost.Unacknowledged > 0 {
		return &lost
	}
	return c.streamError()
}
