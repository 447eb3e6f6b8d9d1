package q2931

import (
	"net"
	"os"
	"sync"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/drive"
)

// A burstLimiter keeps a VBR call to its sustainable rate. The VC spaces cells
// at the peak rate; the limiter delays each frame until its last cell conforms
// to the generic cell rate algorithm.
type burstLimiter struct {
	peakGap, meanGap, tolerance time.Duration

	mu   sync.Mutex
	due  time.Time // the next cell's theoretical arrival time
	idle time.Time // when the frames written so far will have left
}

// planBursts returns the peak rate for the VC, and a limiter if t needs one. If
// the longest frame is more than a burst, the peak is lowered until it conforms.
func planBursts(t Traffic, maxSDU int) (cell.Rate, *burstLimiter) {
	peak, sustainable, burst := t.limits()
	if sustainable == 0 {
		return peak, nil
	}
	l := &burstLimiter{peakGap: time.Second / time.Duration(peak), meanGap: time.Second/time.Duration(sustainable) + 1}
	l.tolerance = time.Duration(burst-1) * (l.meanGap - l.peakGap)
	if cells := aal5.CellCount(maxSDU); cells > int(burst) {
		peak = max(cell.Rate(time.Second/(l.meanGap-l.tolerance/time.Duration(cells-1))), sustainable)
		l.peakGap = time.Second / time.Duration(peak)
	}
	return peak, l
}

// take books a frame of so many cells, or returns how long it must wait.
func (l *burstLimiter) take(now time.Time, cells int) (wait time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	n := time.Duration(cells)
	start := later(now, l.idle)
	if earliest := l.due.Add((n-1)*(l.meanGap-l.peakGap) - l.tolerance); earliest.After(start) {
		return earliest.Sub(now)
	}
	l.due, l.idle = later(l.due, start).Add(n*l.meanGap), start.Add(n*l.peakGap)
	return 0
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

func (c *Conn) awaitBurst(size int) error {
	for c.bursts != nil {
		wait := c.bursts.take(time.Now(), aal5.CellCount(size))
		if wait == 0 {
			break
		}
		select {
		case <-time.After(wait):
		case <-drive.WriteExpired(&c.deadlines):
			return os.ErrDeadlineExceeded
		case <-c.closed:
			return net.ErrClosed
		case <-c.ending:
			return c.cleared
		}
	}
	return nil
}
