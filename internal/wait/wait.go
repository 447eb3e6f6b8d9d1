// Package wait has the small tools with which goroutines wait for each other
// and for the clock.
package wait

import (
	"context"
	"math"
	"time"
)

// Forever is a duration that never passes.
const Forever time.Duration = math.MaxInt64

// A Signal wakes one goroutine. Raised while none waits, it wakes the next.
type Signal chan struct{}

// NewSignal returns a signal that is not raised.
func NewSignal() Signal { return make(Signal, 1) }

// Raise never waits.
func (s Signal) Raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// IsClosed reports whether c, on which nothing is ever sent, has been closed.
func IsClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// For waits for d, and returns false if ctx ends first.
func For(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// A Sleeper lets one goroutine wait again and again with one timer.
type Sleeper struct{ timer *time.Timer }

// Sleep waits for d or for wake, which may be nil. It returns false if closed
// ends the wait.
func (s *Sleeper) Sleep(d time.Duration, wake Signal, closed <-chan struct{}) bool {
	var due <-chan time.Time
	switch {
	case d <= 0:
		return true
	case d == Forever:
	case s.timer == nil:
		s.timer = time.NewTimer(d)
		due = s.timer.C
	default:
		s.timer.Reset(d)
		due = s.timer.C
	}
	select {
	case <-due:
	case <-wake:
	case <-closed:
		return false
	}
	return true
}
