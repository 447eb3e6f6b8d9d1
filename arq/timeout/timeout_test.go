package timeout

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

// Table 1 and the limit Y are tested in cmd/atmlab/internal/sim/edge.

const ms = time.Millisecond

func newEstimator(t *testing.T, cfg Config) *Estimator {
	t.Helper()
	e, err := New(cfg)
	if err != nil {
		t.Fatal(err)
	}
	return &e
}

func TestOneStep(t *testing.T) {
	e := newEstimator(t, Config{Limit: 0.2, Factor: 0.5, MeanMemory: 4, VarianceMemory: 5, InitialMean: 10 * ms, InitialDeviation: 4 * ms})
	e.Observe(21 * ms)
	// T = (3·10 + 21)/4; V = (4·16 + 11²)/5, by the mean before the step; R = T + 0.5·√(4V).
	deviation := time.Duration(math.Sqrt(37) * float64(ms))
	if e.Mean() != 12750*time.Microsecond || e.Deviation() != deviation || (e.Timeout()-e.Mean()-deviation).Abs() > 1 {
		t.Errorf("T = %v, √V = %v, R = %v", e.Mean(), e.Deviation(), e.Timeout())
	}
}

func TestStartAndBounds(t *testing.T) {
	e := newEstimator(t, Config{Min: 5 * ms, Max: time.Second})
	if e.Timeout() != time.Second {
		t.Errorf("with no delay seen, the timeout is %v", e.Timeout())
	}
	if e.Observe(100 * ms); e.Mean() != 100*ms || e.Timeout().Round(ms) != 312*ms {
		t.Errorf("after one delay, the mean is %v and the timeout %v", e.Mean(), e.Timeout())
	}
	if e.Observe(math.MaxInt64); e.Timeout() != time.Second || e.Mean() < 0 {
		t.Errorf("after a huge delay, the mean is %v and the timeout %v", e.Mean(), e.Timeout())
	}
	for range 2000 {
		e.Observe(-ms)
	}
	if e.Timeout() != 5*ms || e.Samples() != 2002 {
		t.Errorf("after %d delays of nothing, the timeout is %v", e.Samples(), e.Timeout())
	}
}

// Section 4.2: on the random walk of equation 14 the best a is g, and V is then
// the variance of the steps. Independent delays are the case of an endless g.
func TestTuningFindsTheBestMemory(t *testing.T) {
	for g, want := range map[float64]float64{1: 1, 2: 2, 4: 4, 10: 10, math.Inf(1): 22} {
		const n, step = 20000, float64(ms)
		e, r, level := newEstimator(t, Config{}), rand.New(rand.NewPCG(1, 0)), float64(time.Second)
		chosen, variance := map[float64]int{}, 0.0
		for i := -1000; i < n; i++ {
			z := r.NormFloat64() * step
			e.Observe(time.Duration(level + z))
			if level += z / g; i >= 0 {
				chosen[e.MeanMemory()]++
				variance += math.Pow(float64(e.Deviation())/step, 2) / n
			}
		}
		for a, times := range chosen {
			if times > chosen[want] {
				t.Errorf("g = %v: a was %v more often than %v: %v", g, a, want, chosen)
			}
		}
		if math.Abs(variance-1) > 0.05 {
			t.Errorf("g = %v: V averages %.3f of the steps' variance", g, variance)
		}
	}
}

func TestPolicies(t *testing.T) {
	for policy, want := range map[Policy][2]bool{IncludeAll: {true, true}, IncludeEarly: {true, false}, ExcludeAll: {false, false}} {
		e := newEstimator(t, Config{Resent: policy})
		e.Observe(10 * ms)
		e.Observe(14 * ms)
		for i, delay := range []time.Duration{e.Timeout() + 10*ms - 1, e.Timeout() + 10*ms} {
			after := *e
			if got := after.ObserveResent(delay); got != want[i] || got == (after == *e) {
				t.Errorf("policy %d, timeout %v: a delay of %v counted: %v", policy, e.Timeout(), delay, got)
			}
		}
	}
}

func TestLowInitialMeanIsCorrected(t *testing.T) {
	e := newEstimator(t, Config{Resent: ExcludeAll, InitialMean: ms})
	if !e.ObserveResent(time.Second) || e.Timeout() < time.Second {
		t.Errorf("the timeout is %v", e.Timeout())
	}
}

func TestBadConfig(t *testing.T) {
	for want, cfg := range map[string]Config{
		"Limit is 1":            {Limit: 1},
		"Limit is NaN":          {Limit: math.NaN()},
		"Factor":                {Factor: 1.1},
		"MeanMemory":            {MeanMemory: 0.5},
		"VarianceMemory is +In": {VarianceMemory: math.Inf(1)},
		"negative":              {InitialMean: -1},
		"at least Min":          {Min: 2, Max: 1},
		"Resent":                {Resent: 3},
	} {
		if _, err := New(cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", cfg, err, want)
		}
	}
}
