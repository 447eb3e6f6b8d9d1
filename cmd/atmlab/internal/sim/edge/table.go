// Package edge reproduces the results of Edge's paper on adaptive timeouts,
// with the estimator of arq/timeout.
package edge

import (
	"math"
	"time"

	"github.com/atmstack/atmstack/arq/timeout"
)

// A Row is a line of the paper's Table 1. Timeouts are in units of the mean.
type Row struct {
	Stages        int // of the Erlang distribution of delays; 1 is the exponential
	Limit         float64
	Exact         float64 // the timeout that just that share of delays outlasts
	Full, Reduced float64 // the estimator's, with e = 1 and e = 0.4
}

// Table computes the paper's Table 1.
func Table() []Row {
	var rows []Row
	for _, stages := range []int{1, 4, 25} {
		for _, limit := range []float64{0.1, 0.05, 0.02} {
			rows = append(rows, Row{stages, limit, erlangQuantile(stages, limit), ideal(stages, limit, 1), ideal(stages, limit, 0.4)})
		}
	}
	return rows
}

// ideal returns the timeout of an estimator that knows the mean and variance.
func ideal(stages int, limit, factor float64) float64 {
	deviation := time.Duration(float64(time.Second) / math.Sqrt(float64(stages)))
	e, err := timeout.New(timeout.Config{Limit: limit, Factor: factor, InitialMean: time.Second, InitialDeviation: deviation})
	if err != nil {
		return math.NaN()
	}
	return e.Timeout().Seconds()
}

// erlangQuantile returns the delay, for a mean of 1, that is outlasted with the
// given probability.
func erlangQuantile(stages int, tail float64) float64 {
	low, high := 0.0, 64.0
	for range 60 {
		if mid := (low + high) / 2; erlangTail(stages, mid) > tail {
			low = mid
		} else {
			high = mid
		}
	}
	return high
}

// erlangTail is the chance that fewer than all stages have ended by time x.
func erlangTail(stages int, x float64) (sum float64) {
	expected := float64(stages) * x
	term := math.Exp(-expected)
	for ended := range stages {
		sum += term
		term *= expected / float64(ended+1)
	}
	return sum
}
