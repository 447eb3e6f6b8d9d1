package perf

import (
	"math"
	"time"
)

// A Delay sums up the times, in milliseconds, from the writing of a message to
// the reading of its report. The percentiles are right to within 1%.
type Delay struct {
	Samples uint64  `json:"samples"`
	Min     float64 `json:"min"`
	Median  float64 `json:"median"`
	P99     float64 `json:"p99"`
	P999    float64 `json:"p99_9"`
	Max     float64 `json:"max"`
}

// bucketsPerE makes each bucket 1% wider than the one before.
const bucketsPerE = 100

// A histogram holds any number of delays in the same space.
type histogram struct {
	buckets         [30 * bucketsPerE]uint64 // by the logarithm of nanoseconds: up to three hours
	samples         uint64
	least, greatest time.Duration
}

func (h *histogram) add(d time.Duration) {
	d = max(d, 1)
	if h.samples == 0 || d < h.least {
		h.least = d
	}
	h.samples, h.greatest = h.samples+1, max(h.greatest, d)
	h.buckets[min(int(math.Log(float64(d))*bucketsPerE), len(h.buckets)-1)]++
}

func (h *histogram) summary() *Delay {
	if h.samples == 0 {
		return nil
	}
	const ms = float64(time.Millisecond)
	return &Delay{
		Samples: h.samples, Min: float64(h.least) / ms, Max: float64(h.greatest) / ms,
		Median: h.quantile(0.5) / ms, P99: h.quantile(0.99) / ms, P999: h.quantile(0.999) / ms,
	}
}

func (h *histogram) quantile(q float64) (nanoseconds float64) {
	bucket, rank := 0, uint64(math.Ceil(q*float64(h.samples)))
	for ; h.buckets[bucket] < rank; bucket++ {
		rank -= h.buckets[bucket]
	}
	middle := math.Round(math.Exp((float64(bucket) + 0.5) / bucketsPerE))
	return min(max(middle, float64(h.least)), float64(h.greatest))
}
