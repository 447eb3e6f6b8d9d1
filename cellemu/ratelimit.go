package cellemu

import (
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/wait"
)

const (
	// rateStep is the size of a usual burst. Timers are no finer than this.
	rateStep = time.Millisecond

	// A busy sender may make up this much lost time: at twice the rate, after a
	// burst that a peer's socket can hold. One that has paused had nothing to
	// send, and makes up none.
	rateCatchUp = 100 * time.Millisecond
	rateBurst   = 8 * time.Millisecond
	ratePause   = 20 * time.Millisecond
)

// A rateLimiter holds a sender to a rate.
type rateLimiter struct {
	rate     cell.Rate
	due      time.Time // when the cells allowed so far will have left
	peakDue  time.Time // the same at twice the rate
	lastTurn time.Time
	sleeper  wait.Sleeper
}

// admit waits until some of n cells may go, and returns how many: none if
// closed ends the wait.
func (p *rateLimiter) admit(n int, closed <-chan struct{}) int {
	if p.rate == cell.Unlimited {
		return n
	}
	now, credit := time.Now(), rateCatchUp
	if now.Sub(p.lastTurn) > ratePause {
		credit = 0
	}
	p.due = later(p.due, now.Add(-credit))
	if early := later(p.due, p.peakDue).Sub(now); early > rateStep/2 {
		if !p.sleeper.Sleep(early, nil, closed) {
			return 0
		}
		now = time.Now()
	}
	n = min(n, max(1, cellsIn(rateStep, p.rate)))
	takes := p.rate.Duration(int64(n))
	p.due = p.due.Add(takes)
	p.peakDue = later(p.peakDue, now.Add(rateStep-rateBurst/2)).Add(takes / 2)
	p.lastTurn = now
	return n
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// cellsIn returns how many cells pass in d, which is at most a second.
func cellsIn(d time.Duration, rate cell.Rate) int {
	return int(int64(rate) * int64(d) / int64(time.Second))
}
