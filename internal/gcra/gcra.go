// Package gcra is the generic cell rate algorithm, for policers and shapers.
// Its times are durations since any fixed moment.
package gcra

import (
	"cmp"
	"math/bits"
	"time"

	"github.com/atmstack/atmstack/cell"
)

// A Contract limits a flow of cells. Either rate may be left out.
type Contract struct {
	PCR  cell.Rate
	SCR  cell.Rate
	MBS  int
	CDVT time.Duration
}

// A Bucket is the algorithm as a leaky bucket. It counts in billionths of a
// cell, of which exactly rate leak each nanosecond, so nothing is rounded. The
// zero value lets every cell conform.
type Bucket struct {
	rate  uint64
	limit uint64        // a cell conforms while the level is no higher
	level uint64        // just after the last conforming cell
	last  time.Duration // when that cell came
}

const oneCell = uint64(time.Second)

// Peak returns GCRA(1/PCR, CDVT).
func (c Contract) Peak() Bucket {
	return Bucket{rate: uint64(c.PCR), limit: uint64(c.CDVT) * uint64(c.PCR)}
}

// Sustained returns GCRA(1/SCR, BT+CDVT), where the burst tolerance BT is
// (MBS-1)(1/SCR-1/PCR).
func (c Contract) Sustained() Bucket {
	if c.SCR == cell.Unlimited {
		return Bucket{}
	}
	burst := uint64(c.MBS-1) * oneCell
	if c.PCR != cell.Unlimited {
		hi, lo := bits.Mul64(burst, uint64(c.PCR-c.SCR))
		burst, _ = bits.Div64(hi, lo, uint64(c.PCR))
	}
	return Bucket{rate: uint64(c.SCR), limit: burst + uint64(c.CDVT)*uint64(c.SCR)}
}

func (b *Bucket) levelAt(now time.Duration) uint64 {
	overflow, leaked := bits.Mul64(uint64(now-b.last), b.rate)
	if overflow != 0 || leaked > b.level {
		return 0
	}
	return b.level - leaked
}

// Conforms reports whether a cell that comes at now keeps to the rate.
func (b *Bucket) Conforms(now time.Duration) bool { return b.levelAt(now) <= b.limit }

// Count adds a conforming cell.
func (b *Bucket) Count(now time.Duration) {
	if b.rate != 0 {
		b.level, b.last = b.levelAt(now)+oneCell, now
	}
}

func (b *Bucket) earliest() time.Duration {
	if b.level <= b.limit {
		return b.last
	}
	return b.last + time.Duration((b.level-b.limit+b.rate-1)/b.rate)
}

// A Shaper says when the cells of one flow may go.
type Shaper struct {
	peak, sustained Bucket
	earliest        time.Duration
}

// NewShaper returns a shaper for c, or nil if c sets no limit.
func NewShaper(c Contract) *Shaper {
	if c == (Contract{}) {
		return nil
	}
	return &Shaper{peak: c.Peak(), sustained: c.Sustained()}
}

// Earliest returns the first time at which the next cell would conform.
func (s *Shaper) Earliest() time.Duration { return s.earliest }

// Rate returns the rate that the shaper allows in the long run.
func (s *Shaper) Rate() cell.Rate { return cell.Rate(cmp.Or(s.sustained.rate, s.peak.rate)) }

// Count adds a cell that goes at a time no sooner than Earliest.
func (s *Shaper) Count(at time.Duration) {
	s.peak.Count(at)
	s.sustained.Count(at)
	s.earliest = max(s.peak.earliest(), s.sustained.earliest())
}
