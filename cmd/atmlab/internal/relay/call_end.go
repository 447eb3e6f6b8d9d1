package relay

import (
	"context"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/wait"
	"github.com/atmstack/atmstack/q2931"
)

// awaitEnd follows the end of the input, and returns when it is time to hang up.
func (c *call) awaitEnd(ctx context.Context) {
	if c.Stay {
		<-ctx.Done()
		return
	}
	quiet := c.Linger + c.conn.RoundTrip()
	if _, back := c.rates(); !c.Host.SeesCells(c.conn) { // a frame that is arriving looks like silence
		quiet += frameTime(back, c.conn.MaxSDU())
	}
	wait.For(ctx, time.Until(c.lineFree))
	if c.mayBeQueued() {
		// A round trip of signalling waits behind them. If the call is lost, the
		// receiver says why.
		_ = c.conn.Enquire(ctx)
	}
	awaitQuiet(ctx, c.heard, func() time.Duration { return quiet })
}

// mayBeQueued reports whether the frames sent may wait in a slow line further on
// for much of Linger. The set-up's round trip shows how slow that line can be.
func (c *call) mayBeQueued() bool {
	const setupCells = 4 // at the least
	return time.Duration(c.cellsSent/setupCells)*c.conn.RoundTrip() > c.Linger/2
}

func (c *call) heard() (count int64, busy bool) {
	return c.received.Load() + int64(c.Host.Arrived(c.conn)), c.Out.behind()
}

// stillReceiving looks for a moment whether cells keep coming.
func (c *call) stillReceiving() bool {
	const looks, between = 3, 30 * time.Millisecond
	seen, _ := c.heard()
	for range looks {
		time.Sleep(between)
		before := seen
		if seen, _ = c.heard(); seen == before {
			return false
		}
	}
	return true
}

// rates returns how fast this end may send, and the other.
func (c *call) rates() (out, in cell.Rate) {
	traffic, _ := q2931.Find[q2931.TrafficDescriptor](c.conn.Setup())
	out, in = traffic.Forward.Peak, traffic.Backward.Peak
	if !c.Caller {
		out, in = in, out
	}
	if c.Rate != cell.Unlimited {
		out = min(out, c.Rate)
	}
	return out, in
}

func frameTime(rate cell.Rate, size int) time.Duration {
	return rate.Duration(int64(aal5.CellCount(size)))
}
