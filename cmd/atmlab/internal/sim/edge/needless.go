package edge

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/atmstack/atmstack/arq/timeout"
)

// runUp is how many delays go by before counting starts, as in the paper.
const runUp = 100

// A Model is a way for delays to vary.
type Model struct {
	Name string

	// next returns delay i in seconds. It may keep a level between calls.
	next func(r *rand.Rand, i int, level *float64) float64
}

// Models returns stationary models, and then drifting ones.
func Models() []Model {
	return []Model{
		{"exponential", func(r *rand.Rand, _ int, _ *float64) float64 { return erlang(r, 1) }},
		{"erlang-4", func(r *rand.Rand, _ int, _ *float64) float64 { return erlang(r, 4) }},
		{"erlang-25", func(r *rand.Rand, _ int, _ *float64) float64 { return erlang(r, 25) }},
		{"correlated", func(r *rand.Rand, _ int, level *float64) float64 {
			*level = 0.8**level + 0.2*r.ExpFloat64()
			return *level
		}},
		{"spikes", spikes(0.04)},
		{"random-walk", func(r *rand.Rand, _ int, level *float64) float64 {
			z := 0.05 * r.NormFloat64() // equation 14 with g = 5, reflected to stay positive
			delay := 1 + *level + z
			*level = math.Abs(*level + z/5)
			return delay
		}},
		{"ramps", func(r *rand.Rand, i int, _ *float64) float64 {
			return (1 + math.Abs(float64(i%1000-500))/100) * erlang(r, 25)
		}},
		{"steps", func(r *rand.Rand, i int, _ *float64) float64 {
			return float64(1+i/500%2*4) * erlang(r, 25)
		}},
	}
}

// spikes gives a steady delay, and now and then one ten times as long: the
// shape for which the paper's inequality has no slack.
func spikes(share float64) func(*rand.Rand, int, *float64) float64 {
	return func(r *rand.Rand, _ int, _ *float64) float64 {
		if r.Float64() < share {
			return 10
		}
		return 1
	}
}

func erlang(r *rand.Rand, stages int) (sum float64) {
	for range stages {
		sum += r.ExpFloat64()
	}
	return sum / float64(stages)
}

// Needless returns the share of n delays that outlast the timeout, each of
// which would cause a needless retransmission, and the timeout's average in
// units of the delays'.
func (m Model) Needless(cfg timeout.Config, n int, seed uint64) (share, meanTimeout float64, err error) {
	cfg.Max = math.MaxInt64
	e, err := timeout.New(cfg)
	if err != nil {
		return 0, 0, err
	}
	r := rand.New(rand.NewPCG(seed, 0))
	var level, outlasted, timeouts, delays float64
	for i := range runUp + n {
		delay, limit := time.Duration(m.next(r, i, &level)*float64(time.Second)), e.Timeout()
		if i >= runUp {
			timeouts, delays = timeouts+limit.Seconds(), delays+delay.Seconds()
		}
		if i < runUp || delay <= limit {
			e.Observe(delay)
		} else {
			outlasted++
			e.ObserveResent(delay)
		}
	}
	return outlasted / float64(n), timeouts / delays, nil
}
