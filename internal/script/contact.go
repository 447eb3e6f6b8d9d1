package script

import (
	"errors"
	"time"
)

// What can be found in place of a working device.
var (
	ErrSilent    = errors.New("the device does not answer")
	ErrReflected = errors.New("the tester's own PDUs come back")
	ErrNoLink    = errors.New("the device accepts no connection")
)

const longestTrip = 5 * time.Second

// Contact calls the device for up to limit, and measures the line. It returns
// [ErrSilent] if nothing comes back, and [ErrReflected] if the line is looped.
func (s *Session) Contact(limit time.Duration) error {
	a, calls, reflected := s.newAttempt(), map[string]bool{}, 0
	for tries := 0; !a.Heard || tries < 2*connectTries; tries++ {
		if !a.Heard && s.Line.Now().Sub(a.began) >= limit {
			return ErrSilent
		}
		if tries%2 == 1 && !a.Heard { // in case only BGNs go unanswered
			if err := a.sendUsual("END"); err != nil {
				return err
			}
		}
		call, deadline := pdu{name: "BGN", fields: a.peer.usual("BGN")}.encode(), s.Line.Now().Add(time.Second)
		calls[string(call)] = true
		got, err := a.exchange("BGN", deadline, "BGAK", "BGN")
		for ; got != nil && got.name == "BGN"; got, err = a.await(deadline, "BGAK", "BGN") {
			if calls[string(got.wire)] {
				delete(calls, string(got.wire))
				reflected++
			}
		}
		switch {
		case err != nil:
			return err
		case got != nil:
			return a.measure()
		case reflected > 2: // a device's own BGN may be like one of ours by chance
			return ErrReflected
		}
	}
	return nil
}

// Answers releases the link, and reports whether anything came back.
func (s *Session) Answers() (bool, error) {
	a := s.newAttempt()
	err := a.hangUp()
	return a.Heard, err
}

// Reconnect tries for up to limit to bring up a connection, and then returns [ErrNoLink].
func (s *Session) Reconnect(limit time.Duration) error {
	for a := s.newAttempt(); s.Line.Now().Sub(a.began) < limit; {
		if err := a.connect(); !errors.Is(err, errStopped) {
			return err
		}
		if err := s.Settle(time.Second); err != nil {
			return err
		}
	}
	return ErrNoLink
}

// measure times POLLs, and counts those that are lost.
func (a *attempt) measure() error {
	const probes, enough = 50, 3 * time.Second
	wait, spent, missed, timed := longestTrip, time.Duration(0), 0, false
	for i := 0; i < probes && missed < connectTries && spent < enough; i++ {
		start := a.Line.Now()
		answered, err := a.probe(start.Add(wait))
		switch trip := a.Line.Now().Sub(start); {
		case err != nil:
			return err
		case !answered:
			missed++
			continue
		case !timed || trip > a.RoundTrip:
			a.RoundTrip, timed = trip, true
			fallthrough
		default:
			spent += trip
		}
		a.Losses, a.Carried, missed, wait = a.Losses+missed, a.Carried+2, 0, a.Patience+a.lineTime()
	}
	return nil
}
