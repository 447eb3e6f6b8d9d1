package line

import (
	"time"

	"github.com/atmstack/atmstack/cell"
)

// MaxCells bounds the cells on one line: 3 s of OC-3.
const MaxCells = 1 << 20

const (
	defaultBurstLength = 10
	minDefaultQueue    = 8192
)

// A Config is a valid cellemu.LineConfig, which explains the fields.
type Config struct {
	Rate          cell.Rate
	Queue         int
	Delay, Jitter time.Duration

	Loss, Burst, BER              float64
	BurstLength                   int
	Misinsert, Duplicate, Reorder float64

	Outages []Outage
	Seed    uint64
}

// An Outage converts from cellemu.Outage.
type Outage struct{ At, For, Every time.Duration }

func (o Outage) covers(t time.Duration) bool {
	if t -= o.At; t < 0 {
		return false
	}
	if o.Every > 0 {
		t %= o.Every
	}
	return o.For == 0 || t < o.For
}

// Stats converts to cellemu.LineStats.
type Stats struct {
	Sent, Delivered                             uint64
	Lost, LostOutage, Overflowed                uint64
	Damaged, Misinserted, Duplicated, Reordered uint64
}
