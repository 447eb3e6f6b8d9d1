package drive

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"
)

// ErrStalled is why [WhileMoving] gives up.
var ErrStalled = errors.New("nothing moved")

// stallChecks is how often progress is looked at within one patience.
const stallChecks = 8

// WhileMoving is the body of every Close. It calls shutdown, which drains and
// closes, with a context that ends once progress has given the same count for
// the length of patience. So a slow line gets all the time that it needs, and a
// dead one does not hold up its user.
func WhileMoving(patience time.Duration, progress func() uint64, shutdown func(context.Context) error) error {
	ctx, cancel := context.WithCancelCause(context.Background())
	watched := make(chan struct{})
	go func() {
		defer close(watched)
		ticker := time.NewTicker(max(patience/stallChecks, time.Millisecond))
		defer ticker.Stop()
		for seen, still := progress(), 0; still < stallChecks; {
			select {
			case <-ctx.Done():
				return
			case <-ticker.C:
			}
			if count := progress(); count != seen {
				seen, still = count, 0
			} else {
				still++
			}
		}
		cancel(fmt.Errorf("%w for %v", ErrStalled, patience))
	}()
	err := shutdown(ctx)
	cancel(nil)
	<-watched
	return err
}

// Shutdown closes c, and lets ctx cut short its draining if c has a way to.
func Shutdown(ctx context.Context, c io.Closer) error {
	if s, ok := c.(interface{ Shutdown(context.Context) error }); ok {
		return s.Shutdown(ctx)
	}
	return c.Close()
}

// Grace returns a context that ends d after ctx does, or d from now if ctx has ended.
func Grace(ctx context.Context, d time.Duration) (context.Context, context.CancelFunc) {
	grace, cancel := context.WithCancelCause(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() {
		select {
		case <-time.After(d):
			cancel(context.Cause(ctx))
		case <-grace.Done():
		}
	})
	return grace, func() { stop(); cancel(nil) }
}
