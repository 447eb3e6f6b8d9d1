package suite

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/atmstack/atmstack/cmd/atmlab/internal/calltext"
	"github.com/atmstack/atmstack/internal/script"
)

// DefaultPatience is how long a device may take to answer at a first attempt.
const DefaultPatience = 500 * time.Millisecond

const (
	mostPatience     = 4    // times that of a first attempt
	wellKnown        = 1000 // cells, after which the line's losses need no measuring
	measuredPerCell  = 4    // cells of measuring for each cell of a long case that fails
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

	session   script.Session
	patience  time.Duration
	measured  int             // times that a failure has had the line measured
	reached   map[string]bool // the "given" steps that have ever been completed
	lost      []lostState
	unsettled int // cases that neither passed nor failed often enough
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

// Finish releases the link. Its error says why inconclusive cases may hide a fault.
func (r *Runner) Finish() error {
	err := r.session.HangUp()
	if r.unsettled > 0 {
		err = errors.Join(err, fmt.Errorf("%d of the inconclusive cases went wrong too often to pass: the line loses too much, or the device has a fault that comes and goes", r.unsettled))
	}
	if len(r.lost) > 0 {
		err = errors.Join(err, fmt.Errorf("the device reached %q at first, but not in %s or after it: part of it may have stopped working", r.lost[0].state, r.lost[0].since))
	}
	return err
}

// Run judges one case. After an error no more can be run, and the result is inconclusive.
func (r *Runner) Run(c *script.Case) (Result, error) {
	began, t := r.session.Line.Now(), tally{failures: map[int]int{}, cells: map[int]int{}}
	result := Result{Name: c.Name, Rule: c.Rule}
	var o script.Outcome
	var err error
	for settled := false; !settled && err == nil; {
		r.session.Patience = r.patience * time.Duration(min(1<<t.attempts, mostPatience))
		if o, err = r.attempt(c); err == nil {
			t.add(o)
			result.Outcome, settled = r.judge(&t, o)
		}
	}
	result.Attempts = t.attempts
	switch {
	case err != nil:
	case result.Verdict == script.Inconclusive:
		err = r.noteMissed(result)
	case result.Verdict == script.Pass && r.session.Losses > 0:
		err = r.confirmRecords(c, &result)
	}
	if err != nil {
		result.Outcome = script.Outcome{Verdict: script.Inconclusive, Got: err.Error(), Ladder: append(t.failed.Ladder, o.Ladder...)}
	}
	result.Took = r.session.Line.Now().Sub(began)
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
		r.lost = slices.DeleteFunc(r.lost, func(l lostState) bool { return l.state == name })
	}
	switch {
	case err != nil, r.session.Unreachable[o.Unreached] != "", o.Verdict == script.Pass && !o.Quiet:
	case o.Verdict == script.Pass:
		var alive bool
		if alive, err = r.session.Answers(); !alive && err == nil {
			err = r.session.Contact(outageLimit)
		}
	case o.Verdict == script.Fail && o.Cells*measuredPerCell > max(r.session.Carried, wellKnown):
		err = r.measureFor(o.Cells)
	case !o.Heard, o.Verdict == script.Fail && r.session.Carried < wellKnown && r.measured < mostMeasurements:
		r.measured++
		err = r.session.Contact(outageLimit)
	default:
		err = r.session.Settle(0)
	}
	if errors.Is(err, script.ErrSilent) {
		err = fmt.Errorf("the device stopped answering during or before %s, and was silent for %v: it may have crashed, or the line may be down", c.Name, outageLimit)
	}
	return o, err
}

// measureFor learns enough of the line to judge a long case, which any loss would spoil.
func (r *Runner) measureFor(cells int) error {
	s := &r.session
	for limit := s.Line.Now().Add(outageLimit); ; {
		before, losses := s.Carried, s.Losses
		err := s.Contact(outageLimit)
		if err != nil || s.Carried == before || s.Losses > losses || s.Carried >= cells*measuredPerCell || s.Line.Now().After(limit) {
			return err
		}
	}
}

// A lostState is one that the device has reached, but not since some case.
type lostState struct{ state, since string }

// noteMissed looks, after an inconclusive case, for a device that has partly stopped working.
func (r *Runner) noteMissed(result Result) error {
	const optional = "dialling" // a device may tire of it
	if state := result.Unreached; r.reached[state] && state != optional {
		r.lost = append(r.lost, lostState{state, result.Name})
	}
	if !result.NoLink || !r.session.Connected {
		return nil
	}
	err := r.session.Reconnect(outageLimit)
	if errors.Is(err, script.ErrNoLink) {
		err = fmt.Errorf("the device stopped accepting connections during or before %s, and took none for %v", result.Name, outageLimit)
	}
	return err
}

// confirmRecords repeats a case that has passed, and keeps the figures that come
// out alike. A lost PDU can double a time or lower a count, and fail no step.
func (r *Runner) confirmRecords(c *script.Case, result *Result) error {
	const mostRepeats = 6
	seen := result.Records
	for range mostRepeats {
		if _, doubted := agreed(seen); len(doubted) == 0 {
			break
		}
		o, err := r.attempt(c)
		if result.Attempts++; err != nil {
			return err
		} else if o.Verdict == script.Pass {
			seen = append(seen, o.Records...)
		}
	}
	var doubted []string
	if result.Records, doubted = agreed(seen); len(doubted) > 0 {
		result.Notes = append(result.Notes, "the line loses too much to measure "+strings.Join(doubted, " and "))
	}
	return nil
}
