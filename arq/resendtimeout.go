package arq

import (
	"cmp"
	"time"

	"github.com/atmstack/atmstack/arq/timeout"
)

// A resendTimeout is how long a source waits before it resends.
type resendTimeout struct {
	timeout   time.Duration
	estimator *timeout.Estimator // nil if the timeout is fixed
	ceiling   time.Duration
}

func newResendTimeout(cfg Config) (resendTimeout, error) {
	if cfg.Adaptive == nil {
		return resendTimeout{timeout: cfg.Timeout}, nil
	}
	bounds := *cfg.Adaptive
	bounds.Min = cmp.Or(bounds.Min, time.Microsecond) // a timeout of zero would never let time pass
	// Several tries must fit into NoAnswer's default.
	bounds.Max = min(cmp.Or(bounds.Max, max(3*time.Second, bounds.Min, cfg.Timeout)), maxDuration)
	estimator, err := timeout.New(bounds)
	p := resendTimeout{timeout: cfg.Timeout, estimator: &estimator, ceiling: bounds.Max}
	if bounds.InitialMean != 0 {
		p.timeout = estimator.Timeout()
	}
	return p, err
}

// measure takes the first of the messages that an answer acknowledges. The
// answer's label tells a slow first copy, which must count, from a lost one.
func (p *resendTimeout) measure(now time.Time, o *outstanding, answersCopy bool) {
	if p.estimator == nil {
		return
	}
	if delay := now.Sub(o.firstSent); o.resent && answersCopy {
		p.estimator.ObserveResent(delay)
	} else {
		p.estimator.Observe(delay)
	}
	if p.estimator.Samples() > 0 {
		p.timeout = p.estimator.Timeout()
	}
}

// backOff is not Edge's. It keeps a short timeout from flooding a dead path.
func (p *resendTimeout) backOff() {
	if p.estimator != nil {
		p.timeout = min(2*p.timeout, p.ceiling)
	}
}
