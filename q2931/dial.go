package q2931

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/atmstack/atmstack/cell"
)

// DefaultSDU is the largest frame of a call unless Dial is told otherwise: the
// 9,180 bytes of IP over ATM, with its LLC header.
const DefaultSDU = 9188

// Dial calls an address and waits for the answer. from may be zero.
//
// The call is for AAL5 frames of up to [DefaultSDU] bytes, best effort at up to
// the OC-3 rate. Each of values replaces that part of the SETUP, or adds to it;
// several of [LowLayer] offer the callee a choice, the best first.
// The call's VC keeps to the class and rates, if it has SetService.
//
// If the call is refused or lost, the error wraps a [*ClearedError].
func (e *Endpoint) Dial(ctx context.Context, from, to Addr, values ...Value) (*Conn, error) {
	if !to.IsValid() {
		return nil, errors.New("no address to call")
	}
	line := Traffic{Peak: cell.OC3}
	all := append([]Value{
		AALParameters{Type: AAL5, ForwardSDU: DefaultSDU, BackwardSDU: DefaultSDU},
		TrafficDescriptor{Forward: line, Backward: line, BestEffort: true},
		BearerCapability{Class: BearerX},
		QoS{},
	}, Addressing(to, from)...)
	defaults := len(all)
	for _, v := range values {
		if i := slices.IndexFunc(all[:defaults], func(d Value) bool { return d.ID() == v.ID() }); i >= 0 {
			all[i] = v
		} else {
			all = append(all, v)
		}
	}
	setup := Message{Type: Setup, Elements: Elements(all...)}
	for _, element := range setup.Elements {
		if _, err := element.Value(); err != nil {
			return nil, fmt.Errorf("call to %v: %w", to, err)
		}
	}
	setup.Elements = withRepeat(setup.Elements)

	e.awaitOldVCs(ctx)
	var c *Conn
	err := e.use(func(now time.Time) error {
		call, err := e.m.Setup(now, setup.Elements)
		if err == nil {
			setup.Ref = call.ref
			c = e.newConn(now, call, setup)
		}
		return err
	})
	if err == nil {
		err = c.await(ctx, nil)
	}
	if err != nil {
		return nil, fmt.Errorf("call to %v: %w", to, err)
	}
	return c, nil
}

// await waits until the call is connected, or else releases it. ready, if not
// nil, is called once when the VC is open.
func (c *Conn) await(ctx context.Context, ready func(now time.Time) error) (err error) {
	d := c.endpoint.driver
	wait := func(done func() bool) {
		var cleared error
		err = d.Wait(ctx, nil, func(time.Time) bool {
			// A call that came and went before this goroutine woke has data to read.
			if done() {
				return true
			}
			if c.failed() {
				cleared = c.cleared
			}
			return cleared != nil
		})
		if err == nil {
			err = cleared
		}
	}
	if ready != nil {
		if wait(func() bool { return c.vc != nil && c.cleared == nil }); err == nil {
			d.Do(func(now time.Time) { err = ready(now) })
		}
	}
	if err == nil {
		wait(func() bool { return c.connected })
	}
	if err != nil {
		d.Do(func(now time.Time) { c.refuse(now, CauseNormalClearing) })
	}
	return err
}

// failed reports whether the call is over, and left nothing to read.
func (c *Conn) failed() bool { return c.cleared != nil && !c.connected && !c.endpoint.retiring[c] }

// refuse releases a call that the user has not been given, and never will be.
func (c *Conn) refuse(now time.Time, cause Cause) {
	c.markClosed()
	c.release(now, cause)
}

// release ends a call without regard to its frames.
func (c *Conn) release(now time.Time, cause Cause) {
	if c.answer.Type != 0 && isNormal(cause) {
		cause = CauseTemporaryFailure // the other party may have sent some
	}
	c.endpoint.m.Release(now, c.call, CauseInfo{Cause: cause})
}
