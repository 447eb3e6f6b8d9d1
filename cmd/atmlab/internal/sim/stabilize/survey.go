package stabilize

import (
	"time"

	"github.com/atmstack/atmstack/arq"
)

// A Survey sums up the outcomes from many states.
type Survey struct {
	States, Never    int // all, and those with no recovery
	Late, Harmed     int
	Resets           int
	LateWithoutReset int

	// Among the states with a recovery:
	WorstTime time.Duration
	WorstPDUs int
	WorstSeed uint64 // by the measure that the bound uses
}

// Survey runs the trial from the states of so many seeds, from first on.
func (t Trial) Survey(first uint64, states int) (Survey, error) {
	s := Survey{States: states, WorstSeed: first}
	count := func(n *int, is bool) {
		if is {
			*n++
		}
	}
	for i := range uint64(states) {
		o, err := t.Run(first + i)
		if err != nil {
			return s, err
		}
		count(&s.Never, !o.Recovered)
		count(&s.Late, o.Late)
		count(&s.Harmed, o.Harmed)
		count(&s.Resets, o.Reset)
		count(&s.LateWithoutReset, o.Late && !o.Reset)
		if !o.Recovered {
			continue
		}
		if byPDUs := t.Protocol == arq.BMSR; byPDUs && o.PDUs > s.WorstPDUs || !byPDUs && o.Time > s.WorstTime {
			s.WorstSeed = first + i
		}
		s.WorstTime, s.WorstPDUs = max(s.WorstTime, o.Time), max(s.WorstPDUs, o.PDUs)
	}
	return s, nil
}
