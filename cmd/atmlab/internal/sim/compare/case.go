// Package compare runs the ARQ protocols and SSCOP over the same path in
// virtual time, and reports how each does.
package compare

import (
	"errors"
	"fmt"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/arq"
	"github.com/atmstack/atmstack/cell"
)

// Limits of a [Case].
const (
	MinSize     = 4 // a message begins with its number
	MaxSize     = 9180
	MaxMessages = 10_000_000
	MaxDelay    = time.Minute
)

// A Case is one protocol under one set of conditions.
type Case struct {
	Protocol Protocol
	Loss     float64       // of each PDU, both ways, whatever its length
	Delay    time.Duration // one way
	Window   int           // but 1 for stop-and-wait and BDSW

	Jitter time.Duration // the most that is added at random to Delay; order is kept
	Rate   cell.Rate

	// Requests makes the traffic one request at a time, each answered by a
	// message of the same size. Otherwise messages go one way, flat out.
	Requests bool
	Size     int
	Messages int

	// For the ARQ protocols. Without a Timeout it is 1.5 of the longest round trip.
	Timeout  time.Duration
	Adaptive bool

	Seed uint64
}

// A Result is what came of a Case.
type Result struct {
	Case
	Goodput float64 // bits of messages delivered per second, one way

	// Delays run from a message's first sending to its delivery, or from the
	// making of a request to the delivery of its response.
	Median, P99, P999 time.Duration

	// Further copies per message sent. One is needless if an earlier copy was
	// not lost, even if the receiver threw that one away.
	Resent, Needless float64

	// Failure says why not all was delivered. The figures are then of the
	// messages that were.
	Failure string
}

// Validate reports the first field that is out of range.
func (c Case) Validate() error {
	switch {
	case !(c.Loss >= 0 && c.Loss < 1):
		return fmt.Errorf("a loss of %v: want a probability from 0 to just under 1, such as 0.01", c.Loss)
	case min(c.Delay, c.Jitter, c.Timeout) < 0 || max(c.Delay, c.Jitter, c.Timeout) > MaxDelay:
		return fmt.Errorf("the delay (%v), jitter (%v) and timeout (%v) must each be from 0 to %v", c.Delay, c.Jitter, c.Timeout, MaxDelay)
	case c.Window < 1 || c.Window > arq.MaxWindow:
		return fmt.Errorf("a window of %d: want 1 to %d", c.Window, arq.MaxWindow)
	case c.Size < MinSize || c.Size > MaxSize:
		return fmt.Errorf("a size of %d: want %d to %d bytes", c.Size, MinSize, MaxSize)
	case c.Messages < 1 || c.Messages > MaxMessages:
		return fmt.Errorf("%d messages: want 1 to %d", c.Messages, MaxMessages)
	case c.Rate == cell.Unlimited && c.Delay == 0:
		return errors.New("with neither a delay nor a line rate no time would pass: give one of them")
	}
	return nil
}

// lineTime returns how long the cells of a PDU take to leave.
func (c Case) lineTime(length int) time.Duration {
	return c.Rate.Duration(int64(aal5.CellCount(length)))
}

// Sweep returns base with every combination of the values, protocols varying
// fastest.
func Sweep(base Case, protocols []Protocol, losses []float64, delays []time.Duration, windows []int) (cases []Case) {
	for _, base.Window = range windows {
		for _, base.Delay = range delays {
			for _, base.Loss = range losses {
				for _, base.Protocol = range protocols {
					cases = append(cases, base)
				}
			}
		}
	}
	return cases
}
