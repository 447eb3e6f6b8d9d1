package arq

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/atmstack/atmstack/arq/timeout"
)

// Limits that the wire format sets.
const (
	MaxSDU     = 1<<16 - 1 - headerSize // so that a PDU fits an AAL5 frame
	MaxModulus = 1 << 16
	MaxWindow  = MaxModulus / 2
)

const (
	maxInFlight = 1 << 20
	maxDuration = 24 * time.Hour

	defaultNoAnswer = 15 * time.Second
)

// ErrModulus means that there are too few sequence numbers for the window, so
// that an old message could be taken for a new one.
var ErrModulus = errors.New("modulus too small")

// Config sets up one end. Zero fields, except Protocol, mean the defaults.
// Both ends must have the same Protocol, Window and Modulus.
type Config struct {
	Protocol Protocol

	// Window is how many messages may be unacknowledged. The default is 64,
	// or 1 for a protocol that is not [Protocol.Windowed].
	Window int

	// Modulus is how many sequence numbers there are. The default is
	// [Protocol.MinModulus].
	Modulus int

	// Timeout is how long to wait before resending. The default is 250 ms.
	Timeout time.Duration

	// Adaptive, if set, takes the timeout from measured delays, and doubles it
	// at each expiry until the next acknowledgement. Timeout serves until the
	// first measurement, and Max is by default 3 seconds. Copies are labelled,
	// so a slow answer to the first always counts; Resent decides on the others.
	Adaptive *timeout.Config

	// MaxDelay is Spinelli's D, for BDSW and BDSR: no PDU takes this long one
	// way. Too great a value only slows recovery. The default is one second.
	MaxDelay time.Duration

	// MaxInFlight is Spinelli's K, for BMSR: the most PDUs that the VC holds
	// one way. Too great a value only slows recovery. The default is four windows.
	MaxInFlight int

	// Queue is how many messages may wait to enter the window, and how many to
	// be read. The default is four windows, and at least 64.
	Queue int

	// NoAnswer is how long a [Conn] resends without an answer before it fails
	// with [ErrNoAnswer]. The default is 15 seconds; negative means for ever.
	NoAnswer time.Duration
}

func (c Config) withDefaults() Config {
	if c.Protocol.Windowed() {
		c.Window = cmp.Or(c.Window, 64)
	}
	c.Window = cmp.Or(c.Window, 1)
	c.Modulus = cmp.Or(c.Modulus, c.Protocol.MinModulus(c.Window))
	c.Timeout = cmp.Or(c.Timeout, 250*time.Millisecond)
	c.MaxDelay = cmp.Or(c.MaxDelay, time.Second)
	c.MaxInFlight = cmp.Or(c.MaxInFlight, 4*c.Window)
	c.Queue = cmp.Or(c.Queue, max(64, 4*c.Window))
	c.NoAnswer = cmp.Or(c.NoAnswer, defaultNoAnswer)
	return c
}

func (c Config) check() error {
	switch least := c.Protocol.MinModulus(c.Window); {
	case !c.Protocol.valid():
		return fmt.Errorf("arq: Protocol is %d; set it to one of %v", c.Protocol, Protocols())
	case c.Window < 1 || c.Window > MaxWindow:
		return fmt.Errorf("arq: the window is %d; it must be from 1 to %d", c.Window, MaxWindow)
	case c.Window > 1 && !c.Protocol.Windowed():
		return fmt.Errorf("arq: the window is %d, but that of %v is always 1", c.Window, c.Protocol)
	case c.Modulus < least:
		return fmt.Errorf("arq: %w: %v with a window of %d needs at least %d, not %d",
			ErrModulus, c.Protocol, c.Window, least, c.Modulus)
	case c.Modulus > MaxModulus:
		return fmt.Errorf("arq: the modulus is %d; it must be at most %d", c.Modulus, MaxModulus)
	case c.Protocol == BDSW && c.Modulus != 2:
		return fmt.Errorf("arq: the modulus is %d, but bdsw stabilizes only with 2; use bdsr with a window of 1", c.Modulus)
	case min(c.Timeout, c.MaxDelay) < 0 || max(c.Timeout, c.MaxDelay) > maxDuration:
		return fmt.Errorf("arq: Timeout (%v) and MaxDelay (%v) must be above 0 and at most %v", c.Timeout, c.MaxDelay, maxDuration)
	case c.MaxInFlight < 1 || c.MaxInFlight > maxInFlight:
		return fmt.Errorf("arq: MaxInFlight is %d; it must be from 1 to %d", c.MaxInFlight, maxInFlight)
	case c.Queue < 1:
		return fmt.Errorf("arq: Queue is %d; it must be at least 1", c.Queue)
	}
	return nil
}

// add returns the sequence number n after seq.
func (c *Config) add(seq Seq, n int) Seq { return Seq((int(seq) + n) % c.Modulus) }

// distance returns how far to is after from.
func (c *Config) distance(from, to Seq) int { return (int(to) - int(from) + c.Modulus) % c.Modulus }

// header returns a PDU with the fields that both ends must agree on.
func (c *Config) header(kind Kind) PDU {
	return PDU{Protocol: c.Protocol, Window: c.Window, Modulus: c.Modulus, Kind: kind}
}
