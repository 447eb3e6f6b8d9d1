package script

import (
	"slices"
	"time"
)

const connectTries = 4

// await drops PDUs until one of the named types comes, and returns nil at the deadline.
func (a *attempt) await(deadline time.Time, names ...string) (*arrival, error) {
	for {
		if got, err := a.receive(deadline); got == nil || slices.Contains(names, got.name) {
			return got, err
		}
	}
}

// exchange sends a PDU with the usual fields, and awaits the answer.
func (a *attempt) exchange(name string, deadline time.Time, names ...string) (*arrival, error) {
	if err := a.sendUsual(name); err != nil {
		return nil, err
	}
	return a.await(deadline, names...)
}

// hangUp ends whatever connection there is. A device that is dialling ignores it.
func (a *attempt) hangUp() error {
	if a.peer.pending.name == "BGN" && !a.peer.up {
		return nil
	}
	_, err := a.exchange("END", a.deadline(), "ENDAK", "BGN")
	return err
}

// HangUp releases the link.
func (s *Session) HangUp() error { return s.newAttempt().hangUp() }

// Settle drops what the device sends until the line has had time to empty.
func (s *Session) Settle(extra time.Duration) error {
	a := s.newAttempt()
	_, err := a.await(s.Line.Now().Add(extra + a.lineTime()))
	return err
}

// connect brings the device to a new connection from any state. A BGN of its
// own that crosses ours needs no answer.
func (a *attempt) connect() error {
	reason, unanswered := "the device does not answer a BGN", 0
	for range connectTries {
		start := a.Line.Now()
		got, err := a.exchange("BGN", a.deadline(), "BGAK", "BGREJ")
		switch {
		case err != nil:
			return err
		case got == nil:
			unanswered++
			continue
		case got.name == "BGREJ":
			reason = "the device refuses the connection"
			continue
		case unanswered == 0:
			a.RoundTrip = max(a.Line.Now().Sub(start), a.RoundTrip-a.RoundTrip/8)
		default: // this may be a late answer, with others behind it
			a.Losses += unanswered
			if _, err := a.probe(a.deadline()); err != nil {
				return err
			}
		}
		a.waiting, a.Connected = nil, true
		return nil
	}
	a.NoLink = true
	return a.stop(Inconclusive, "", reason)
}

// probe sends a POLL, and reports whether its own STAT came.
func (a *attempt) probe(deadline time.Time) (answered bool, err error) {
	got, err := a.exchange("POLL", deadline, "STAT")
	for got != nil && got.fields[nPS] != a.peer.vtPS {
		got, err = a.await(deadline, "STAT")
	}
	return got != nil, err
}

// awaitCredit polls until the device has room for the next SD.
func (a *attempt) awaitCredit() error {
	const pause = 20 * time.Millisecond
	blocked := func() bool { return a.peer.up && since(a.peer.vtMS, a.peer.vtS) == 0 }
	for limit := a.deadline().Add(a.Patience); blocked(); {
		if !a.Line.Now().Before(limit) {
			return a.stop(Inconclusive, "", "the device gives no credit for the next SD")
		}
		if err := a.sendUsual("POLL"); err != nil {
			return err
		}
		for {
			got, err := a.receiveWhole(limit)
			if got != nil && (got.name != "STAT" || got.fields[nPS] != a.peer.vtPS) {
				if err = a.setAside(got); err == nil {
					continue
				}
			}
			if err == nil && blocked() {
				err = a.wait(pause)
			}
			if err != nil {
				return err
			}
			break
		}
	}
	return nil
}
