package cellemu

import (
	"fmt"
	"log/slog"
	"time"

	"github.com/atmstack/atmstack/cell"
)

// SwitchConfig holds a [Switch]'s options. Zero fields mean the defaults.
type SwitchConfig struct {
	// Location is the switch's name in OAM loopback cells. It answers those
	// that ask for it, wherever they were going. The default is none.
	Location [16]byte

	// Logger is told of failed ports, alarms and cells on unknown VCs.
	Logger *slog.Logger
}

// SwitchPortConfig holds the options of one port of a [Switch]. Zero fields
// mean the defaults.
type SwitchPortConfig struct {
	Format cell.Format
	Rate   cell.Rate // of the outgoing line; the default is as fast as the port takes cells

	// Queue is how many cells of each class may wait for the line, and how many
	// in each shaper. Up to 128 more are kept for ends of frames, and for VCs
	// that hold less than an equal share.
	//
	// The default is 100 ms at Rate, but from 2,048 to 65,536 cells, and grows
	// with the busy VCs: each may fill an equal share whatever the others hold,
	// and with [EarlyPacketDiscard] a whole frame.
	Queue int

	// Queue lengths at which measures against congestion begin. One above
	// Queue never does.
	EFCIAt         int // user cells are marked as congested; default half of Queue
	CLPDiscardAt   int // cells with CLP set are dropped; default three quarters
	EarlyDiscardAt int // see [EarlyPacketDiscard]; default three quarters

	// IgnoreHEC accepts any HEC, for a peer that computes none. Otherwise one
	// wrong bit after a good header is mended, and other errors drop the cell.
	IgnoreHEC bool

	// Silence, at least a second, stands in for a carrier: the port counts as
	// failed while no cell has come for so long, and sends idle cells when it
	// has no others. The default is to do neither.
	Silence time.Duration

	// ContinuityCheck runs the segment continuity check on each connection of
	// the port. The next segment end point must run it too.
	ContinuityCheck bool
}

const (
	maxSwitchQueue   = 1 << 20
	minSwitchSilence = time.Second
)

// Validate reports what is wrong with c, if anything.
func (c SwitchPortConfig) Validate() error {
	switch {
	case c.Queue < 0 || c.Queue > maxSwitchQueue:
		return fmt.Errorf("a queue of %d cells: must be from 1 to %d", c.Queue, maxSwitchQueue)
	case min(c.EFCIAt, c.CLPDiscardAt, c.EarlyDiscardAt) < 0:
		return fmt.Errorf("a queue threshold of %d cells: must not be negative", min(c.EFCIAt, c.CLPDiscardAt, c.EarlyDiscardAt))
	case c.Silence != 0 && c.Silence < minSwitchSilence:
		return fmt.Errorf("a silence of %v: must be at least %v", c.Silence, minSwitchSilence)
	}
	return nil
}
