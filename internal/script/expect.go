package script

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// maxWaiting bounds the PDUs that are kept during a wait.
const maxWaiting = 4096

// A choice is a branch of an either. One with no pattern is for silence.
type choice struct {
	pattern *pattern
	steps   []step
}

// A routine says what to do with PDUs that no step expects. The latest that fits counts.
type routine struct {
	pattern *pattern
	verb    string // answer, ignore or notice
}

// expect takes the branch that fits the next PDU. within may be zero.
func (a *attempt) expect(choices []choice, within time.Duration) error {
	start, deadline := a.Line.Now(), a.deadline()
	if within > 0 {
		deadline = start.Add(within + a.lineTime())
	}
	for {
		got, err := a.next(deadline)
		if err != nil {
			return err
		}
		for _, c := range choices {
			if got == nil && c.pattern == nil || got != nil && c.pattern != nil && c.pattern.match(got.pdu, a.vars) {
				return a.run(c.steps)
			}
		}
		if got == nil {
			return a.stop(Fail, a.wanted(choices), fmt.Sprintf("nothing for %v", deadline.Sub(start).Round(100*time.Millisecond)))
		}
		if handled, err := a.handleRoutine(got); err != nil {
			return err
		} else if !handled {
			return a.unexpected(got, a.wanted(choices))
		}
	}
}

func (a *attempt) wanted(choices []choice) string {
	var texts []string
	for _, c := range choices {
		if c.pattern == nil {
			texts = append(texts, "silence")
		} else {
			texts = append(texts, withValues(c.pattern.text, a.vars))
		}
	}
	return strings.Join(texts, " or ")
}

// unexpected ends the attempt. The device is not to blame for what it may do at any time.
func (a *attempt) unexpected(got *arrival, wanted string) error {
	switch {
	case a.Bare:
	case got.name == "BGN" && !got.linkUp:
		return a.stop(Inconclusive, "", "the device dialled by itself, and so left the state to be tested")
	case got.name == "END" && got.fields[source] == 1 && got.overdue:
		return a.stop(Inconclusive, "", "the device's timer ran out before the case was over")
	}
	return a.stop(Fail, wanted, got.text(a.Describe))
}

func (a *attempt) handleRoutine(got *arrival) (handled bool, err error) {
	for _, r := range slices.Backward(a.routines) {
		if !r.pattern.match(got.pdu, a.vars) {
			continue
		}
		if r.verb == "answer" && a.peer.up {
			err = a.transmit(a.peer.status().encode())
		}
		return r.verb != "notice", err
	}
	return got.repeat && !a.Bare, nil
}

// wait lets time pass, and keeps what is not routine for the next step.
func (a *attempt) wait(d time.Duration) error {
	for deadline := a.Line.Now().Add(d); ; {
		got, err := a.receiveWhole(deadline)
		if got == nil || err != nil {
			return err
		}
		if err := a.setAside(got); err != nil {
			return err
		}
	}
}

func (a *attempt) setAside(got *arrival) error {
	handled, err := a.handleRoutine(got)
	if !handled && len(a.waiting) == maxWaiting {
		return a.stop(Inconclusive, "", fmt.Sprintf("the device sent more than %d PDUs during a wait", maxWaiting))
	} else if !handled {
		a.waiting = append(a.waiting, *got)
	}
	return err
}

func (a *attempt) next(deadline time.Time) (*arrival, error) {
	if len(a.waiting) == 0 {
		return a.receiveWhole(deadline)
	}
	got := &a.waiting[0]
	a.waiting = a.waiting[1:]
	return got, nil
}

// receiveWhole joins the segments of a STAT, so that a script holds for any
// MaxSTAT. Segments that do not fit together are given as far as they do.
func (a *attempt) receiveWhole(deadline time.Time) (*arrival, error) {
	for {
		got, err := a.receive(deadline)
		sofar := a.partial
		if err != nil || a.Bare || got != nil && got.name != "STAT" || got == nil && sofar.name == "" {
			return got, err
		}
		a.partial = pdu{}
		switch {
		case sofar.name == "":
			a.segment = 0
		case got == nil || !continues(sofar, got.pdu):
			return &arrival{pdu: sofar}, nil
		default:
			if a.segment == 0 {
				a.segment = len(sofar.list)
			}
			got.list = append(sofar.list, got.list[1:]...)
		}
		if !a.unfinished(got.pdu) {
			return got, nil
		}
		a.partial = got.pdu
	}
}

func continues(sofar, next pdu) bool {
	return len(next.list) > 1 && next.list[0] == sofar.list[len(sofar.list)-1] &&
		next.fields[nPS] == sofar.fields[nPS] && next.fields[nR] == sofar.fields[nR]
}

// unfinished reports whether a STAT's list stops short of what the POLL asked about.
func (a *attempt) unfinished(stat pdu) bool {
	n, base := len(stat.list), stat.fields[nR]
	return n >= 3 && n%2 == 1 && n < maxList && stat.fields[nPS] == a.peer.vtPS &&
		since(stat.list[n-1], base) < min(since(a.peer.polledS, base), since(stat.fields[nMR], base))
}
