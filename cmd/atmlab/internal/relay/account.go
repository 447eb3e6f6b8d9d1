package relay

import (
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/atmstack/atmstack/sscop"
)

// An account counts the messages that a link lost.
type account struct {
	unacknowledged atomic.Int64 // taken by the link
	unsent         atomic.Int64 // replies that it did not take
	missing        atomic.Int64 // from the peer
}

// countUnacknowledged takes the counts in the result of [sscop.Conn.Release].
func (a *account) countUnacknowledged(err error) {
	if reset, ok := errors.AsType[*sscop.ResetError](err); ok {
		a.unacknowledged.Add(int64(reset.Unacknowledged))
	}
	if down, ok := errors.AsType[*sscop.ReleaseError](err); ok {
		a.unacknowledged.Add(int64(down.Unacknowledged))
	}
}

// verdict adds the losses to cause, which may be nil.
func (a *account) verdict(cause error, left leftover, unwritten int64) error {
	faults := []error{cause}
	unsent := left.messages + a.unsent.Load()
	if total := unsent + a.unacknowledged.Load(); total > 0 {
		text := messages(total) + " not acknowledged"
		if unsent > 0 {
			text += fmt.Sprintf(" (%d never sent)", unsent)
		}
		faults = append(faults, errors.New(text))
	}
	if left.unfinished {
		faults = append(faults, errInputUnfinished)
	}
	if missing := a.missing.Load(); missing > 0 {
		faults = append(faults, fmt.Errorf("%s from the peer not delivered", messages(missing)))
	}
	if unwritten > 0 {
		faults = append(faults, fmt.Errorf("%s received but not written", messages(unwritten)))
	}
	return errors.Join(faults...)
}

func messages(n int64) string {
	if n == 1 {
		return "1 message"
	}
	return fmt.Sprintf("%d messages", n)
}

// A tally keeps the first of the failures that a command carries on after.
type tally struct {
	first error
	count int
}

func (t *tally) add(err error) {
	if t.count++; t.first == nil {
		t.first = err
	}
}

func (t *tally) err() error {
	if t.count > 1 {
		return fmt.Errorf("%w (the first of %d failures)", t.first, t.count)
	}
	return t.first
}
