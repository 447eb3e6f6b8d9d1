// Package perf measures the throughput and delay of a reliable link. One end
// sends numbered messages; the other checks and counts them, and reports back.
package perf

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// maxSilence is how long a test may go without a message from the other end.
	maxSilence = 30 * time.Second

	// A receiver reports the first message at once. Once the link has acknowledged
	// that message, the report has this long, and three times what the
	// acknowledgement took, in which to be resent.
	firstReportWait = 3 * time.Second

	releaseWait   = 2 * time.Second
	checkInterval = 100 * time.Millisecond
)

// A Conn delivers messages once and in order.
type Conn interface {
	net.Conn
	Flush(ctx context.Context) error
	Shutdown(ctx context.Context) error
}

// A Test is one end's part in one measurement.
type Test struct {
	Conn            Conn
	Meter           *Meter        // the VC under Conn
	Retransmissions func() uint64 // by this end, so far
	Acknowledged    func() uint64 // messages of this end, so far; nil where the peer can only be perf

	Interval   time.Duration // between calls of OnInterval; zero means none
	OnInterval func(Result)

	// For the sender.
	Duration time.Duration
	Size     int     // of a message; at least MinSize
	Bitrate  float64 // of the messages offered; zero means as many as the link takes
	PingPong bool    // wait for the answer to each message

	sent atomic.Uint64 // messages

	mu      sync.Mutex
	began   time.Time
	heard   time.Time
	arrived tally // what is known to have
	delays  struct{ interval, whole histogram }
	cells   func() uint64 // in the direction of the test
	origin  counters

	firstAcknowledged time.Duration // from the beginning; zero until then
}

// A Result covers a test or a part of one. Messages count when they have arrived.
type Result struct {
	Start           float64 `json:"start"` // in seconds, as is the next
	Seconds         float64 `json:"seconds"`
	Messages        uint64  `json:"messages"`
	Bytes           uint64  `json:"bytes"`
	BitsPerSecond   float64 `json:"bits_per_second"`
	CellsPerSecond  float64 `json:"cells_per_second"` // all that went the test's way, overhead included
	Retransmissions uint64  `json:"retransmissions"`
	Delay           *Delay  `json:"delay_ms,omitempty"` // at the sender
}

type tally struct{ messages, bytes uint64 }

type counters struct {
	at time.Duration
	tally
	cells, retransmissions uint64
}

func (t *Test) begin(cells *atomic.Uint64) {
	t.began, t.cells = time.Now(), cells.Load
	t.heard = t.began
	t.origin = counters{cells: t.cells(), retransmissions: t.Retransmissions()}
}

// since returns the result from an earlier time until now, and moves that time up.
func (t *Test) since(from *counters, delays *histogram) Result {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := counters{time.Since(t.began), t.arrived, t.cells(), t.Retransmissions()}
	seconds := max(now.at-from.at, 1).Seconds()
	r := Result{
		Start: from.at.Seconds(), Seconds: seconds, Messages: now.messages - from.messages, Bytes: now.bytes - from.bytes,
		BitsPerSecond: 8 * float64(now.bytes-from.bytes) / seconds, CellsPerSecond: float64(now.cells-from.cells) / seconds,
		Retransmissions: now.retransmissions - from.retransmissions, Delay: delays.summary(),
	}
	*from, *delays = now, histogram{}
	return r
}

// End closes the link. After a failure it tells the peer so, if the link can, and
// waits for nothing. After a success every message is known to have arrived, so
// what happens to the release is no news.
func (t *Test) End(failed bool) {
	wait := releaseWait
	if failed {
		wait = 0
	}
	ctx, cancel := context.WithTimeout(context.Background(), wait)
	defer cancel()
	if link, ok := t.Conn.(interface{ Abort(context.Context) error }); ok && failed {
		_ = link.Abort(ctx) // ctx has ended, but Shutdown lets the END leave
	}
	_ = t.Conn.Shutdown(ctx)
}

// watch reports intervals until done gives the test's outcome, or the other end
// has been silent too long.
func (t *Test) watch(done <-chan error) (Result, error) {
	var intervals <-chan time.Time
	if t.Interval > 0 {
		intervals = time.Tick(t.Interval)
	}
	for mark, checks := t.origin, time.Tick(checkInterval); ; {
		select {
		case err := <-done:
			return t.since(&t.origin, &t.delays.whole), err
		case <-intervals:
			t.OnInterval(t.since(&mark, &t.delays.interval))
		case <-checks:
			if err := t.checkPeer(); err != nil {
				return t.since(&t.origin, &t.delays.whole), err
			}
		}
	}
}

func (t *Test) checkPeer() error {
	acknowledged := t.Acknowledged != nil && t.Acknowledged() > 0
	t.mu.Lock()
	defer t.mu.Unlock()
	elapsed := time.Since(t.began)
	if acknowledged && t.firstAcknowledged == 0 {
		t.firstAcknowledged = elapsed
	}
	switch {
	case acknowledged && t.arrived.messages == 0 && elapsed > firstReportWait+4*t.firstAcknowledged:
		return errors.New(`the other end takes messages but reports none: it must be "atmlab perf --listen"`)
	case time.Since(t.heard) >= maxSilence:
		return fmt.Errorf("nothing has come from the other end for %v; it must be running perf too", maxSilence)
	}
	return nil
}
