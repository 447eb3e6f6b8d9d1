package line

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/atmstack/atmstack/cell"
)

// faults makes a line's random choices.
type faults struct {
	cfg      Config
	random   *rand.Rand
	inBurst  bool
	goodBits int64 // before the next flipped one
}

func newFaults(cfg Config, direction int) faults {
	f := faults{cfg: cfg, random: rand.New(rand.NewPCG(cfg.Seed, uint64(direction)))}
	if cfg.BER > 0 {
		f.goodBits = f.errorGap()
	}
	return f
}

func (f *faults) happens(p float64) bool { return p > 0 && f.random.Float64() < p }

// loses follows Gilbert's two-state model, with independent loss on top.
func (f *faults) loses() bool {
	if f.inBurst || f.happens(f.cfg.Burst) {
		f.inBurst = !f.happens(1 / float64(f.cfg.BurstLength))
		return true
	}
	return f.happens(f.cfg.Loss)
}

func (f *faults) jitter() time.Duration {
	if f.cfg.Jitter == 0 {
		return 0
	}
	return time.Duration(f.random.Int64N(int64(f.cfg.Jitter) + 1))
}

// damage flips bits of c, and reports whether it flipped any.
func (f *faults) damage(c *cell.Cell) (damaged bool) {
	const cellBits = 8 * cell.Size
	if f.cfg.BER == 0 {
		return false
	}
	for ; f.goodBits < cellBits; f.goodBits += 1 + f.errorGap() {
		c[f.goodBits/8] ^= 0x80 >> (f.goodBits % 8)
		damaged = true
	}
	f.goodBits -= cellBits
	return damaged
}

// errorGap draws the number of good bits between two bad ones, which costs one
// draw per error instead of one per bit.
func (f *faults) errorGap() int64 {
	return int64(min(f.random.ExpFloat64()/-math.Log1p(-f.cfg.BER), 1<<62))
}

// stray returns someone else's cell, whose damaged header names the VC of c.
func (f *faults) stray(c *cell.Cell) cell.Cell {
	var stray cell.Cell
	stray.SetHeader(cell.Header{VC: c.Header(cell.NNI).VC})
	for i := range stray.Payload() {
		stray.Payload()[i] = byte(f.random.Uint32())
	}
	return stray
}
