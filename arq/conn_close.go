package arq

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/atmstack/atmstack/internal/drive"
)

const (
	// Nothing acknowledges an acknowledgement. So a closing end stays to repeat
	// its last one until the peer has resent nothing for lingerTimeouts of its
	// own timeouts, and for at most maxLinger.
	lingerTimeouts = 4
	maxLinger      = 5 * time.Second

	// On a slow line, a message may wait behind needless copies of the one
	// before it, each of which is answered. Close allows for this many.
	stalledAnswers = 4
)

// Close is [Conn.Shutdown] for as long as the peer keeps acknowledging, however
// slow the line. It gives up on a peer that is silent for [Config.NoAnswer], and
// on one that acknowledges nothing new for four times as long, and at least a minute.
func (c *Conn) Close() error {
	patience := stalledAnswers * max(c.machine.cfg.NoAnswer, defaultNoAnswer, c.Stats().Timeout)
	return drive.WhileMoving(patience, func() uint64 {
		stats := c.Stats()
		return stats.Acknowledged + stats.Abandoned
	}, c.Shutdown)
}

// Shutdown ends Read and Write at once, waits until every message written has
// been acknowledged or ctx ends, and closes the VC. The error says how many
// messages may not have arrived. Those that have arrived here and are unread are
// dropped, and new ones are refused, so that their sender learns of it.
//
// If the peer was sending a moment ago, Shutdown stays for four timeouts, in case
// the last acknowledgement was lost.
func (c *Conn) Shutdown(ctx context.Context) error {
	c.driver.Do(func(time.Time) { c.machine.dst.closed = true })
	gaveUp := c.driver.Wait(ctx, nil, func(time.Time) bool { return c.err != nil || c.machine.Unacknowledged() == 0 })
	c.linger(ctx)
	vcErr := c.driver.Shutdown(ctx)

	var lost error
	c.driver.Inspect(func() {
		if lost = c.takeAbandoned(); c.err != nil {
			lost = errors.Join(lost, c.err)
		} else if n := c.machine.Unacknowledged(); n > 0 {
			lost = errors.Join(lost, fmt.Errorf("closed with %d messages unacknowledged: %w", n, gaveUp))
		}
	})
	return cmp.Or(lost, vcErr)
}

func (c *Conn) linger(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, maxLinger)
	defer cancel()
	for ctx.Err() == nil {
		var wait time.Duration
		c.driver.Inspect(func() {
			if m := c.machine; !m.dst.lastData.IsZero() {
				wait = time.Until(m.dst.lastData.Add(lingerTimeouts * max(m.cfg.Timeout, m.src.wait.timeout)))
			}
		})
		if wait <= 0 {
			return
		}
		quiet, stop := context.WithTimeout(ctx, wait)
		err := c.driver.Wait(quiet, nil, func(time.Time) bool { return false })
		timedOut := quiet.Err() != nil
		if stop(); err != nil && !timedOut { // the VC has gone
			return
		}
	}
}

// takeAbandoned reports the messages that resets have dropped since it last did.
func (c *Conn) takeAbandoned() error {
	n := c.machine.stats.Abandoned - c.reported
	if n == 0 {
		return nil
	}
	c.reported += n
	return fmt.Errorf("%w: %d messages may not have arrived", ErrAbandoned, n)
}
