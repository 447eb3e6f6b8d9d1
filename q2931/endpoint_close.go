package q2931

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/atmstack/atmstack/internal/drive"
)

const (
	closeWait       = 5 * time.Second        // for the peer's next reply, in Close
	lastReleaseWait = 250 * time.Millisecond // for the VC to take the RELEASEs, once ctx has ended
)

// Close is [Endpoint.Shutdown] for as long as the calls' frames keep leaving,
// and then until the peer has not replied for five seconds.
func (e *Endpoint) Close() error {
	return e.close(func(c *Conn) error { return c.hangUp(c.drainWhileMoving) }, func() {
		progress := func() uint64 { return uint64(e.Stats().Calls) }
		_ = drive.WhileMoving(closeWait+e.Stats().SSCOP.RoundTrip, progress, e.releaseLink)
	})
}

// Shutdown closes every listener and call, releases the link, and closes its
// VC. When ctx ends it drops the frames that are unsent, and takes less than a
// second more to tell the peer. No goroutine outlives it.
//
// It returns an error if frames were dropped or a RELEASE was never answered,
// now or in an earlier call whose Close or WaitReleased has not said so.
func (e *Endpoint) Shutdown(ctx context.Context) error {
	return e.close(func(c *Conn) error { return c.hangUpUntil(ctx) }, func() { _ = e.releaseLink(ctx) })
}

func (e *Endpoint) close(hangUp func(*Conn) error, releaseLink func()) error {
	var errs []error
	var open []*Conn
	again := false
	e.driver.Do(func(now time.Time) {
		again, e.closed = e.closed, true
		for _, l := range slices.Clone(e.listeners) {
			errs = append(errs, l.close(now))
		}
		for _, c := range e.conns {
			if !c.connected {
				c.refuse(now, CauseNormalClearing)
			}
		}
		for _, c := range e.holders {
			if c.connected {
				open = append(open, c)
			}
		}
	})
	var closing sync.WaitGroup
	unsent := make([]error, len(open))
	for i, c := range open {
		closing.Go(func() { unsent[i] = hangUp(c) })
	}
	closing.Wait()
	releaseLink()
	e.workers.Wait()
	if again {
		return net.ErrClosed
	}
	return errors.Join(append(errs, firstOf(unsent), e.unreported())...)
}

// firstOf returns the first of the calls' errors, with a count of the rest.
func firstOf(errs []error) error {
	switch errs = slices.DeleteFunc(errs, func(err error) bool { return err == nil }); len(errs) {
	case 0:
		return nil
	case 1:
		return errs[0]
	}
	return fmt.Errorf("%s lost frames, such as: %w", countCalls(len(errs)), errs[0])
}

// releaseLink can fail only to send the END, which loses nothing: each call
// accounts for its own RELEASE.
func (e *Endpoint) releaseLink(ctx context.Context) error {
	e.driver.Do(func(now time.Time) { e.m.Shutdown(now, CauseInfo{}) })
	if e.driver.Wait(ctx, nil, func(time.Time) bool { return e.m.Stopped() }) != nil {
		grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), lastReleaseWait)
		defer cancel()
		e.driver.Drain(grace)
	}
	e.driver.Do(e.m.Stop)
	return e.driver.Shutdown(ctx)
}

func (e *Endpoint) unreported() (err error) {
	e.driver.Inspect(func() {
		if e.cutShort > 0 {
			err = fmt.Errorf("%s ended with frames still unsent", countCalls(e.cutShort))
		}
		if e.unanswered > 0 {
			err = errors.Join(err, fmt.Errorf("%w for %s", errReleaseUnanswered, countCalls(e.unanswered)))
		}
	})
	return err
}

func countCalls(n int) string {
	if n == 1 {
		return "1 call"
	}
	return fmt.Sprint(n, " calls")
}
