package suite

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/atmstack/atmstack/cmd/atmlab/internal/calltext"
	"github.com/atmstack/atmstack/internal/script"
)

// DefaultPatience is how long a device may take to answer at a first attempt.
const DefaultPatience = 500 * time.Millisecond

const (
	leastFailures    = 3    // at one step, before a case fails
	mostAttempts     = 12   // at one case
	byChance         = 1e-5 // the most that losses may be likely to explain a failure
	mostPatience     = 4    // times that of a first attempt
	wellKnown        = 1000 // cells, after which the line's losses need no measuring
	mostMeasurements = 6
	contactLimit     = 10 * time.Second
	outageLimit      = 30 * time.Second
)

// A Result is the verdict on a case, with the attempt that shows it best.
type Result struct {
	Name, Rule string
	Attempts   int
	Took       time.Duration
	script.Outcome
}

// A Runner tries each case until a loss on the line cannot explain the outcome.
type Runner struct {
	Profile Profile

	session  script.Session
	patience time.Duration
	measured int             // times that a failure has had the line measured
	reached  map[string]bool // the "given" steps that have ever been completed
}

// NewRunner returns a runner for the device on line.
func NewRunner(line script.Line, patience time.Duration) *Runner {
	return &Runner{
		session:  script.Session{Line: line, Patience: patience, Describe: calltext.Describe, Unreachable: map[string]string{}},
		patience: patience, reached: map[string]bool{},
	}
}

// Contact waits for the device, and measures the line.
func (r *Runner) Contact() error { return r.session.Contact(contactLimit) }

// Finish releases the link.
func (r *Runner) Finish() error { return r.session.HangUp() }

// Run judges one case. After an error no more can be run, and the result is inconclusive.
func (r *Runner) Run(c *script.Case) (Result, error) {
	began, t := r.session.Line.Now(), tally{failures: map[int]int{}}
	result := Result{Name: c.Name, Rule: c.Rule}
	var err error
	for settled := false; !settled && err == nil; {
		r.session.Patience = r.patience * time.Duration(min(1<<t.attempts, mostPatience))
		var o script.Outcome
		if o, err = r.attempt(c); err != nil {
			result.Outcome = script.Outcome{Verdict: script.Inconclusive, Got: err.Error(), Ladder: append(t.failed.Ladder, o.Ladder...)}
			break
		}
		t.add(o)
		result.Outcome, settled = r.judge(&t, o)
	}
	result.Attempts, result.Took = t.attempts, r.session.Line.Now().Sub(began)
	r.Profile.RoundTrip, r.Profile.Losses = r.session.RoundTrip, r.session.Losses
	if result.Verdict == script.Pass {
		r.Profile.add(result.Records)
	}
	return result, err
}

func (r *Runner) attempt(c *script.Case) (script.Outcome, error) {
	o, err := r.session.Run(c)
	for _, name := range o.Reached {
		r.reached[name] = true
	}
	switch {
	case err != nil, o.Verdict == script.Pass, r.session.Unreachable[o.Unreached] != "":
	case !o.Heard, o.Verdict == script.Fail && r.session.Carried < wellKnown && r.measured < mostMeasurements:
		r.measured++
		if err = r.session.Contact(outageLimit); errors.Is(err, script.ErrSilent) {
			err = fmt.Errorf("the device stopped answering during or before %s, and was silent for %v: it may have crashed, or the line may be down", c.Name, outageLimit)
		}
	default:
		err = r.session.Settle(0)
	}
	return o, err
}

// A tally is the attempts at one case so far.
type tally struct {
	attempts, passes, undecided int
	failures                    map[int]int // by step
	failed, passed              script.Outcome
}

func (t *tally) add(o script.Outcome) {
	switch t.attempts++; o.Verdict {
	case script.Pass:
		t.passes, t.passed = t.passes+1, o
	case script.Fail:
		if t.failures[o.Step]++; t.failures[o.Step] >= t.failures[t.failed.Step] {
			t.failed = o
		}
	default:
		t.undecided++
	}
}

// judge returns the verdict, if the attempts settle it. A pass must outnumber
// the failures, since a loss can also hide a wrong answer.
func (r *Runner) judge(t *tally, last script.Outcome) (_ script.Outcome, settled bool) {
	failures, alike := t.attempts-t.passes-t.undecided, t.failures[t.failed.Step]
	if last.Verdict == script.Pass && t.passes == 1 {
		r.session.Losses += failures
	} else if last.Verdict == script.Fail && (t.passes > 0 || t.failures[last.Step] == 1 && failures > 1) {
		r.session.Losses++
	}
	switch {
	case t.passes > failures:
		if failures > 0 {
			t.passed.Notes = append(t.passed.Notes, fmt.Sprintf("%d of %d attempts failed, as after a loss on the line: %s", failures, t.attempts, t.failed.Reason()))
		}
		return t.passed, true
	case t.passes == 0 && alike >= r.needed(t.failed.Cells):
		return t.failed, true
	case last.Verdict == script.Inconclusive && t.passes+failures == 0 && r.givesUp(t, last):
		return last, true
	case t.attempts < mostAttempts:
		return last, false
	case failures == 0:
		return last, true
	}
	o := t.failed
	o.Verdict, o.Expected = script.Inconclusive, ""
	o.Got = fmt.Sprintf("%d of %d attempts failed and %d passed, which losses on the line could explain: %s", failures, t.attempts, t.passes, t.failed.Reason())
	return o, true
}

// needed returns how many attempts of so many cells must fail alike, on a line
// that loses twice what this one has been seen to.
func (r *Runner) needed(cells int) int {
	const assumedCells = 200 // with one loss, before anything is known
	const unseenCells = 2    // the answer that did not come, and the release before the case
	loss := min(float64(2*r.session.Losses+1)/float64(r.session.Carried+assumedCells), 0.5)
	disturbed := min(1-math.Pow(1-loss, float64(cells+unseenCells)), 0.99)
	return max(leastFailures, int(math.Ceil(math.Log(byChance)/math.Log(disturbed))))
}

// givesUp reports whether a case has missed its state often enough. A state
// that no case has ever reached is then not tried again.
func (r *Runner) givesUp(t *tally, last script.Outcome) bool {
	if r.session.Unreachable[last.Unreached] != "" {
		return true
	}
	tries := min(leastFailures+r.session.Losses, mostAttempts)
	if t.undecided < tries {
		return false
	}
	if last.Unreached != "" && !r.reached[last.Unreached] {
		r.session.Unreachable[last.Unreached] = last.Got
	}
	return true
}
