package relay

import (
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/atmstack/atmstack/sscop"
)

// An account counts the messages that came to grief.
type account struct {
	unacknowledged atomic.Int64 // taken by the link
	unsent         atomic.Int64 // replies that it did not take
	missing        atomic.Int64 // from the peer
	unwritten      atomic.Int64 // from the peer, acknowledged, and not taken by the output
}

// release counts the losses in the result of [sscop.Conn.Release].
func (a *account) release(err error) {
	if reset, ok := errors.AsType[*sscop.ResetError](err); ok {
		a.unacknowledged.Add(int64(reset.Unacknowledged))
	}
	if down, ok := errors.AsType[*sscop.ReleaseError](err); ok {
		a.unacknowledged.Add(int64(down.Unacknowledged))
	}
}

// verdict adds the losses to cause, which may be nil.
func (a *account) verdict(cause error, left leftover) error {
	faults := []error{cause}
	unsent := left.unsent + left.refused + a.unsent.Load()
	if total := unsent + a.unacknowledged.Load(); total > 0 || cause != nil {
		text := messages(total) + " not acknowledged"
		if unsent > 0 {
			text += fmt.Sprintf(" (%d never sent)", unsent)
		}
		if left.more {
			text += ", and more input left unread"
		}
		faults = append(faults, errors.New(text))
	}
	if missing := a.missing.Load(); missing > 0 {
		faults = append(faults, fmt.Errorf("%s from the peer not delivered", messages(missing)))
	}
	if unwritten := a.unwritten.Load(); unwritten > 0 {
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
