// Package stabilize starts ARQ protocols from random states, and measures how
// long they take to come right.
//
// Spinelli calls a state correct if a protocol could have reached it from its
// initial one. What follows a correct state never shows a symptom: a message
// delivered out of turn, a message acknowledged before it arrived, an answer
// that the source must ignore, or a reset. So the state was still wrong at the
// last symptom, and one that comes after a bound disproves the bound.
package stabilize

import (
	"fmt"
	"time"

	"github.com/atmstack/atmstack/arq"
)

// D is the bound on one-way delay. Only ratios to it matter.
const D = 10 * time.Millisecond

// A Trial is a protocol, with a source that always has a message to send.
type Trial struct {
	Protocol arq.Protocol
	Window   int           // n; the modulus is the least allowed
	Capacity int           // K: the most PDUs that the fault leaves each way, and that BMSR's channel holds
	Timeout  time.Duration // Tr
}

// NewTrial checks a trial whose timeout is given in units of D. A protocol
// without a window ignores that argument.
func NewTrial(p arq.Protocol, window, capacity int, timeout float64) (Trial, error) {
	const most = 1024
	switch {
	case min(window, capacity) < 1 || max(window, capacity) > most:
		return Trial{}, fmt.Errorf("the window (%d) and the capacity (%d) must each be from 1 to %d", window, capacity, most)
	case !(timeout >= 0.1 && timeout <= 100):
		return Trial{}, fmt.Errorf("a timeout of %vD: want 0.1 to 100", timeout)
	case !p.Windowed():
		window = 1
	case p == arq.BMSR && window > capacity:
		return Trial{}, fmt.Errorf("bmsr's bound assumes no loss, so its window (%d) must fit the capacity (%d)", window, capacity)
	}
	return Trial{p, window, capacity, time.Duration(timeout * float64(D))}, nil
}

// An Outcome is what happened from one state.
type Outcome struct {
	// With nothing lost:
	Recovered bool
	Time      time.Duration // of the last symptom
	PDUs      int           // sent by the source before the last symptom
	Reset     bool          // the source went through a reset

	// With nothing lost, or nothing until the bound:
	Late   bool // there was a symptom after the bound
	Harmed bool // a message first sent after the bound was not delivered in turn
}

// An Event is a line of the trace of a run.
type Event struct {
	Time    time.Duration
	Text    string
	Symptom bool
}

// Bound returns the paper's bound in words. A classic protocol has none, and is
// held to that of BDSW or BDSR.
func (t Trial) Bound() string {
	if t.Protocol == arq.BMSR {
		return fmt.Sprintf("%d PDUs", t.pduBound())
	}
	return fmt.Sprintf("%dD", t.timeBound()/D)
}

func (t Trial) pduBound() int { return 2 * (t.Capacity + t.Window) }

func (t Trial) timeBound() time.Duration {
	if t.Protocol.Windowed() {
		return 8 * D
	}
	return 6 * D
}

func (t Trial) beyondBound(since time.Duration, pdus int) bool {
	if t.Protocol == arq.BMSR {
		return pdus > t.pduBound()
	}
	return since > t.timeBound()
}

// Run starts from the state that seed picks and, as the paper's bounds assume,
// loses nothing. A wrong state can hide while nothing is lost, so it then runs
// again, with heavy loss from the bound on.
func (t Trial) Run(seed uint64) (Outcome, error) {
	var runs [2]Outcome
	for i, lossy := range []bool{false, true} {
		r, err := t.start(seed, lossy)
		if err != nil {
			return Outcome{}, err
		}
		runs[i] = r.finish()
	}
	o := runs[0]
	o.Late, o.Harmed = o.Late || runs[1].Late, o.Harmed || runs[1].Harmed
	return o, nil
}

// Trace returns the run without loss as events, up to a round trip after the
// last symptom or, if there is no last, after the time bound.
func (t Trial) Trace(seed uint64) (events []Event, o Outcome, err error) {
	r, err := t.start(seed, false)
	if err != nil {
		return nil, o, err
	}
	r.tracing = true
	o = r.finish()
	end := t.timeBound()
	if o.Recovered {
		end = o.Time
	}
	for _, f := range r.entries {
		if f.time <= end+2*D {
			events = append(events, Event{f.time, f.text, f.isSymptom(r.offset)})
		}
	}
	return events, o, nil
}
