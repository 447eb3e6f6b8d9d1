package stabilize

import (
	"slices"
	"testing"

	"github.com/atmstack/atmstack/arq"
)

func survey(t *testing.T, trial Trial, states int) Survey {
	t.Helper()
	if testing.Short() {
		states /= 10
	}
	s, err := trial.Survey(1, states)
	if err != nil {
		t.Fatal(err)
	}
	t.Logf("%v: %+v", trial, s)
	return s
}

func TestBDSWKeepsItsBoundOf6D(t *testing.T) {
	for _, trial := range []Trial{{arq.BDSW, 1, 8, 2 * D}, {arq.BDSW, 1, 4, D / 2}} {
		if s := survey(t, trial, 10000); s.Late+s.Harmed+s.Never > 0 || s.WorstTime < 4*D {
			t.Errorf("%v: %+v", trial, s)
		}
	}
}

// The bound holds unless there is a reset; package arq has a small case of one
// that breaks it. Even then, no message first sent after 8D is lost.
func TestBDSRAgainstItsBoundOf8D(t *testing.T) {
	s := survey(t, Trial{arq.BDSR, 4, 8, 2 * D}, 10000)
	if s.Never+s.Harmed+s.LateWithoutReset > 0 || s.Resets == s.States || s.WorstTime > 10*D {
		t.Errorf("it did worse than is documented: %+v", s)
	}
	if s.Late == 0 || s.WorstTime <= 8*D {
		t.Errorf("the bound was not broken: %+v", s)
	}
}

func TestBMSRAgainstItsBound(t *testing.T) {
	trial := Trial{arq.BMSR, 4, 8, 2 * D}
	s := survey(t, trial, 10000)
	if s.Never > 0 || s.WorstPDUs > 3*trial.pduBound() {
		t.Errorf("it did worse than is documented: %+v", s)
	}
	if s.Late == 0 || s.WorstPDUs <= trial.pduBound() {
		t.Errorf("the bound was not broken: %+v", s)
	}
}

// This also shows that the survey can tell.
func TestClassicProtocolsDoNotStabilize(t *testing.T) {
	for _, trial := range []Trial{{arq.StopAndWait, 1, 8, 2 * D}, {arq.GoBackN, 4, 8, 2 * D}, {arq.SelectiveRepeat, 4, 8, D / 2}} {
		if s := survey(t, trial, 200); s.Never == 0 || s.Harmed == 0 {
			t.Errorf("%v: %+v", trial, s)
		}
	}
}

func TestTraceAgreesWithOutcome(t *testing.T) {
	trial := Trial{arq.BDSR, 2, 4, 2 * D}
	for seed := range uint64(50) {
		events, _, err := trial.Trace(seed)
		o, _ := trial.Run(seed)
		events = slices.DeleteFunc(events, func(e Event) bool { return !e.Symptom })
		if n := len(events); err != nil || n == 0 && o.Time != 0 || n > 0 && events[n-1].Time != o.Time {
			t.Errorf("seed %d: symptoms %v, outcome %+v, error %v", seed, events, o, err)
		}
	}
}
