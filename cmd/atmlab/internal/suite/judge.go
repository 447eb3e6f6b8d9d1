package suite

import (
	"fmt"
	"math"

	"github.com/atmstack/atmstack/internal/script"
)

const (
	leastFailures = 3    // at one step, before a case fails
	mostAttempts  = 12   // at one case
	byChance      = 1e-5 // the most that losses may be likely to explain a failure
)

// A tally is the attempts at one case so far.
type tally struct {
	attempts, passes, undecided int
	failures                    map[int]int // by step
	cells                       map[int]int // of the longest of those: a step in a loop can fail early or late
	failed, passed              script.Outcome
}

func (t *tally) add(o script.Outcome) {
	switch t.attempts++; o.Verdict {
	case script.Pass:
		t.passes, t.passed = t.passes+1, o
	case script.Fail:
		t.cells[o.Step] = max(t.cells[o.Step], o.Cells)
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
	case t.passes == 0 && alike >= r.needed(t.cells[t.failed.Step]):
		return t.failed, true
	case last.Verdict == script.Inconclusive && t.passes+failures == 0 && r.givesUp(t, last):
		return last, true
	case t.attempts < mostAttempts:
		return last, false
	case failures == 0:
		return last, true
	}
	r.unsettled++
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
