package router

import (
	"errors"
	"time"

	"github.com/atmstack/atmstack/internal/drive"
	"github.com/atmstack/atmstack/q2931"
)

// drainPatience is how long none of an ended call's last cells may leave. One VC
// among a thousand on a line of 64 kbit/s has its turn every seven seconds.
const drainPatience = 30 * time.Second

// onCleared tells the other party. After a normal hang-up that waits until the
// call's cells have left, since the RELEASE would overtake them.
func (r *Router) onCleared(now time.Time, l *leg, e q2931.Event) {
	if first := r.forget(l); !first {
		return
	}
	release := releaseToPassOn(l, e)
	normal := errors.Is(e.Err, q2931.CauseNormalClearing) || errors.Is(e.Err, q2931.CauseNormalUnspecified)
	if !normal || l.cross == nil || l.cross.Queued() == 0 {
		r.release(now, l, release)
		return
	}
	exit := l.other.port
	exit.draining++
	r.drains.Go(func() {
		queued := func() uint64 { return uint64(l.cross.Queued()) }
		if err := drive.WhileMoving(r.drainPatience, queued, l.cross.Shutdown); err != nil {
			r.log.Warn("the last cells of a call were dropped", "port", exit.name, "error", err)
			release = releaseFromSwitch(q2931.CauseTemporaryFailure)
		}
		exit.do(func(now time.Time) {
			r.release(now, l, release)
			waiting := exit.waiting
			exit.draining, exit.waiting = exit.draining-1, nil
			for _, route := range waiting {
				route(now)
			}
		})
	})
}

// release passes on the end of l, if the other leg still stands.
func (r *Router) release(now time.Time, l *leg, msg q2931.Message) {
	if r.legs[l.other.call] != nil {
		r.forget(l.other)
		_ = r.passOn(now, l, msg) // a release cannot fail
	}
}

// fail ends both legs of a call for a reason of the switch's own.
func (r *Router) fail(now time.Time, l *leg, cause q2931.Cause) {
	for _, l := range []*leg{l, l.other} {
		r.forget(l)
		r.touch(l.port).Release(now, l.call, fromSwitch(cause))
	}
}

// forget frees what a leg holds, and reports whether it is the call's first to go.
// Cells for its party are dropped now, or they could reach the VC's next call.
func (r *Router) forget(l *leg) (first bool) {
	first, l.ended = !l.ended, true
	delete(r.legs, l.call)
	l.port.reservedRate -= uint64(l.reserved)
	if l.cross == nil {
		return first
	}
	_ = l.cross.Close() // always nil
	at, _ := l.end()
	l.cross.DropQueued(at)
	delete(l.port.joined, at.VC)
	return first
}

func fromSwitch(cause q2931.Cause) q2931.CauseInfo {
	return q2931.CauseInfo{Cause: cause, Location: q2931.LocationPrivateNetwork}
}

func releaseFromSwitch(cause q2931.Cause) q2931.Message {
	return q2931.Message{Type: q2931.Release, Elements: q2931.Elements(fromSwitch(cause))}
}

// releaseToPassOn returns what to tell the other party when l has been cleared.
// The details of a fault on one link would mean nothing on another.
func releaseToPassOn(l *leg, e q2931.Event) q2931.Message {
	var cleared *q2931.ClearedError
	switch {
	case !errors.As(e.Err, &cleared):
	case e.Message.Type != 0:
		return e.Message
	case cleared.Cause == q2931.CauseDestinationOutOfOrder:
		return releaseFromSwitch(cleared.Cause)
	case cleared.Cause != q2931.CauseTimerExpiry || l.answered || l == l.caller:
	case string(cleared.Diagnostic) == "301":
		return releaseFromSwitch(q2931.CauseNoAnswer)
	default:
		return releaseFromSwitch(q2931.CauseNoUserResponding)
	}
	return releaseFromSwitch(q2931.CauseTemporaryFailure)
}
