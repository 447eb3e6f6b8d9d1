package q2931

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// This file keeps the frames of calls that follow each other on one VC apart.
// The reply to a RELEASE waits until the VC has fallen quiet and is closed, so
// the peer cannot give it away too soon. A call that ends in any other way has
// no such handshake, and there the next call waits for the VC, or fails.

var errVCNotQuiet = errors.New("the last call on its VC has not fallen quiet")

// attach opens a call's VC as soon as its number is known: before the message
// leaves that would let the peer send on it.
func (e *Endpoint) attach(now time.Time, c *Conn) {
	vc, known := c.call.VC()
	if !known || c.vc != nil || c.cleared != nil {
		return
	}
	if last := e.holders[vc]; last != nil {
		last.successor = c
		return
	}
	conn, err := e.open(vc)
	if err != nil {
		e.m.clear(now, c.call, e.m.cleared(c.call, CauseVCUnavailable, fmt.Errorf("cannot open VC %v: %w", vc, notEOF(err))))
		return
	}
	c.vc, e.holders[vc] = conn, c
}

func (e *Endpoint) onConnected(now time.Time, c *Conn, msg Message) {
	if msg.Type == Connect {
		c.answer = msg
	}
	if e.attach(now, c); c.vc == nil {
		// The peer may be sending already, and whose frames those are is not known.
		if last := e.holders[c.call.vc]; last != nil {
			last.vcTaken.Store(true)
		}
		e.m.clear(now, c.call, e.m.cleared(c.call, CauseVCUnavailable, errVCNotQuiet))
		return
	}
	if err := c.begin(); err != nil {
		e.m.clear(now, c.call, e.m.cleared(c.call, CauseResourceUnavailable, fmt.Errorf("VC %v: %w", c.call.vc, notEOF(err))))
	}
}

// onCleared gives up a call's VC, once the frames that wait in it are safe.
func (e *Endpoint) onCleared(now time.Time, c *Conn, why error) {
	c.cleared = why
	close(c.ending)
	c.giveUp(why)
	if c.call.phase == phaseReleasing {
		c.markDone()
	}
	if c.listener != nil {
		c.listener.withdraw(c)
	}
	if c.vc == nil || c.hungUp {
		e.onVCClosed(now, c)
		return
	}
	e.retiring[c] = true
	answered, quiet := c.answer.Type != 0, quietTime(c.call.roundTrip)
	e.workers.Go(func() {
		unsent := c.retire(answered, quiet)
		e.driver.Do(func(now time.Time) {
			if unsent != nil && !c.isClosed() {
				c.unsentCounted = true
				e.cutShort++
			}
			if !c.connected && c.lastFrames.len() > 0 {
				c.connected = true // the caller sent them without acknowledging the CONNECT
			}
			e.onVCClosed(now, c)
		})
	})
}

func (e *Endpoint) onVCClosed(now time.Time, c *Conn) {
	delete(e.retiring, c)
	if e.holders[c.call.vc] == c {
		delete(e.holders, c.call.vc)
	}
	if next := c.successor; next != nil {
		c.successor = nil
		e.attach(now, next)
	}
	e.m.completeRelease(now, c.call)
	e.m.assignFreedVCs(now)
}

func (e *Endpoint) onFreed(c *Conn) {
	delete(e.conns, c.call)
	c.markDone()
	if c.hungUp && c.call.noReply != nil && !c.noReplyTold {
		c.noReplyCounted = true
		e.unanswered++
	}
}

// awaitOldVCs lets the VCs of calls that ended without a handshake fall quiet,
// since the network may give one of them to the call that is about to be placed.
func (e *Endpoint) awaitOldVCs(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, 2*maxQuiet)
	defer cancel()
	_ = e.driver.Wait(ctx, nil, func(time.Time) bool { // if they stay busy, onConnected checks
		for c := range e.retiring {
			if c.call.phase != phaseReleased {
				return false
			}
		}
		return true
	})
}
