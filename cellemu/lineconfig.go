package cellemu

import (
	"errors"
	"fmt"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu/internal/line"
)

const maxLineDelay = time.Hour

// A LineConfig describes one direction of a cable. The zero value is perfect
// and infinitely fast. Probabilities are from 0 to 1.
type LineConfig struct {
	Rate  cell.Rate
	Queue int // cells that may wait for the rate before more are dropped; default 100 ms of them, at least 8,192

	Delay  time.Duration
	Jitter time.Duration // up to this much more delay; cells keep their order

	Loss        float64 // probability that a cell is lost
	Burst       float64 // probability that a run of lost cells begins at a cell
	BurstLength int     // mean cells in such a run; default 10
	BER         float64 // probability that a bit is flipped

	Misinsert float64 // probability that a stray cell joins the VC ahead of a cell
	Duplicate float64 // probability that a cell arrives twice
	Reorder   float64 // probability that a cell waits, up to 10 ms, for the next to pass it

	Outages []Outage
	Seed    uint64
}

// An Outage is a time in which a line loses every cell that is sent.
type Outage struct {
	At    time.Duration // from the line's start
	For   time.Duration // zero means for good
	Every time.Duration // from one beginning to the next; zero means once
}

// Validate reports the first setting that makes no sense.
func (c LineConfig) Validate() error {
	for _, p := range c.probabilities() {
		if !(p.value >= 0 && p.value <= 1) { // written so as to refuse NaN
			return fmt.Errorf("%s %v: want a probability from 0 to 1, such as 0.01 for 1%%", p.name, p.value)
		}
	}
	switch {
	case c.Delay < 0 || c.Delay > maxLineDelay:
		return fmt.Errorf("delay %v: must be from 0 to %v", c.Delay, maxLineDelay)
	case c.Jitter < 0 || c.Jitter > maxLineDelay:
		return fmt.Errorf("jitter %v: must be from 0 to %v", c.Jitter, maxLineDelay)
	case c.BurstLength < 0:
		return fmt.Errorf("burst length %d: must not be negative", c.BurstLength)
	case c.Queue < 0 || c.Queue > line.MaxCells:
		return fmt.Errorf("queue %d: must be from 1 to %d cells", c.Queue, line.MaxCells)
	}
	for _, o := range c.Outages {
		if err := o.check(); err != nil {
			return err
		}
	}
	return nil
}

type probability struct {
	name  string
	value float64
}

func (c LineConfig) probabilities() []probability {
	return []probability{
		{"loss", c.Loss}, {"burst", c.Burst}, {"BER", c.BER},
		{"misinsert", c.Misinsert}, {"duplicate", c.Duplicate}, {"reorder", c.Reorder},
	}
}

// isPerfect reports whether a line would pass every cell at once, unchanged.
func (c LineConfig) isPerfect() bool {
	for _, p := range c.probabilities() {
		if p.value != 0 {
			return false
		}
	}
	return c.Rate == cell.Unlimited && c.Delay == 0 && c.Jitter == 0 && len(c.Outages) == 0
}

func (o Outage) check() error {
	switch {
	case o.At < 0 || o.For < 0 || o.Every < 0:
		return errors.New("an outage's times must not be negative")
	case o.Every > 0 && (o.For == 0 || o.For >= o.Every):
		return fmt.Errorf("an outage that comes every %v must last less than that", o.Every)
	}
	return nil
}

// build returns the line that c describes. A cable's two directions are 0 and 1.
func (c LineConfig) build(start time.Time, direction int) (*line.Line, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	cfg := line.Config{
		Rate: c.Rate, Queue: c.Queue, Delay: c.Delay, Jitter: c.Jitter,
		Loss: c.Loss, Burst: c.Burst, BurstLength: c.BurstLength, BER: c.BER,
		Misinsert: c.Misinsert, Duplicate: c.Duplicate, Reorder: c.Reorder, Seed: c.Seed,
	}
	for _, o := range c.Outages {
		cfg.Outages = append(cfg.Outages, line.Outage(o))
	}
	return line.New(start, cfg, direction), nil
}

// buildLive is build for a line in real time, from now.
func (c LineConfig) buildLive(direction int) (*line.Live, error) {
	l, err := c.build(time.Now(), direction)
	if err != nil {
		return nil, err
	}
	return line.NewLive(l), nil
}
