package cellemu

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu/internal/fabric"
	"github.com/atmstack/atmstack/internal/gcra"
)

// A SwitchVC is a VC on one port of a [Switch].
type SwitchVC struct {
	Port string
	VC   cell.VC
}

// String returns the port and the VC, such as "east 0/32".
func (v SwitchVC) String() string { return v.Port + " " + v.VC.String() }

// A CrossConnect joins two VCs of a [Switch], or sends one back on itself. It
// holds each VC in both directions.
type CrossConnect struct {
	From, To SwitchVC

	// Path joins whole virtual paths, and leaves each cell's VCI as it is. The
	// VCIs of From and To must be zero.
	Path bool

	// OneWay lets only OAM cells go from To to From. One-way cross-connects may
	// share a From, and so make a point-to-multipoint connection, if they
	// differ in nothing but To and Forward.Shape.
	OneWay bool

	Forward  SwitchTraffic // from From to To
	Backward SwitchTraffic
	Discard  FrameDiscard

	// Class says whose cells leave a port first, in both directions. Cells that
	// leave on 0/5 or 0/16 are always [cell.Signalling].
	Class cell.Class

	// PassSegment passes segment OAM cells on. Otherwise the switch is the
	// end of the segments on both sides.
	PassSegment bool
}

// A FrameDiscard says what a connection drops when it cannot carry every cell.
// The packet discards are for AAL5 channels only: they look for ends of frames.
type FrameDiscard uint8

const (
	// CellDiscard drops each cell that does not fit, and no other.
	CellDiscard FrameDiscard = iota

	// PartialPacketDiscard also drops the rest of a frame that has lost a cell,
	// but for the last cell, which keeps the damage from the next frame.
	PartialPacketDiscard

	// EarlyPacketDiscard also drops each frame whole that begins while the
	// queue is at [SwitchPortConfig.EarlyDiscardAt] or above, unless its VC holds
	// less than an equal share and there is room. With the default
	// [SwitchPortConfig.Queue], it finishes each frame that it has begun.
	EarlyPacketDiscard
)

// SwitchTraffic controls one direction of a [CrossConnect]. The zero value
// leaves it alone.
type SwitchTraffic struct {
	// Police drops cells that come faster than the contract allows.
	Police TrafficContract

	// Tag sets CLP in place of dropping, on cells over the SCR, or over the PCR
	// if there is no SCR. Cells that already have CLP set are not counted
	// against that rate.
	Tag bool

	// Shape delays cells until they keep to the contract, with no CDVT.
	Shape TrafficContract
}

// A TrafficContract limits a flow of cells by the generic cell rate algorithm
// (GCRA). Either rate may be left out.
type TrafficContract struct {
	PCR cell.Rate // peak cell rate
	SCR cell.Rate // sustainable cell rate
	MBS int       // maximum burst size: how many cells may come at the PCR; needed with an SCR

	// CDVT is how early a cell may come, at most a second. The default is
	// 10 ms, since software sends and receives cells in batches.
	CDVT time.Duration
}

const (
	maxCDVT = time.Second
	maxMBS  = 1 << 24
)

// Validate reports what is wrong with c, if anything.
func (c TrafficContract) Validate() error {
	switch {
	case c.CDVT < 0 || c.CDVT > maxCDVT:
		return fmt.Errorf("a CDVT of %v: must be from 1ns to %v", c.CDVT, maxCDVT)
	case c.SCR == cell.Unlimited && c.MBS != 0:
		return errors.New("an MBS needs an SCR")
	case c.SCR == cell.Unlimited && c.PCR == cell.Unlimited && c.CDVT != 0:
		return errors.New("a CDVT needs a PCR or an SCR")
	case c.SCR != cell.Unlimited && (c.MBS < 1 || c.MBS > maxMBS):
		return fmt.Errorf("an SCR needs an MBS from 1 to %d cells", maxMBS)
	case c.PCR != cell.Unlimited && c.SCR > c.PCR:
		return fmt.Errorf("the SCR (%v) is above the PCR (%v)", c.SCR, c.PCR)
	}
	return nil
}

func (t SwitchTraffic) check() error {
	switch {
	case t.Tag && t.Police == TrafficContract{}:
		return errors.New("tagging needs a rate to police")
	case t.Shape.CDVT != 0:
		return errors.New("a shaper takes no CDVT")
	}
	if err := t.Police.Validate(); err != nil {
		return fmt.Errorf("policing: %w", err)
	}
	if err := t.Shape.Validate(); err != nil {
		return fmt.Errorf("shaping: %w", err)
	}
	return nil
}

func (c CrossConnect) check() error {
	switch {
	case c.Discard > EarlyPacketDiscard:
		return fmt.Errorf("unknown frame discard %d", c.Discard)
	case c.Path && c.Discard != CellDiscard:
		return errors.New("packet discard works on a channel, not on a whole path")
	case c.OneWay && c.Backward != SwitchTraffic{}:
		return errors.New("a one-way connection has no backward traffic to police or shape")
	case c.From == c.To && c.Backward != SwitchTraffic{}:
		return errors.New("a VC sent back on itself has no backward traffic to police or shape")
	}
	return cmp.Or(c.Class.Validate(), c.Forward.check(), c.Backward.check())
}

func (c CrossConnect) internal() fabric.CrossConnect {
	return fabric.CrossConnect{
		From: fabric.PortVC(c.From), To: fabric.PortVC(c.To), Path: c.Path, OneWay: c.OneWay,
		Forward: c.Forward.internal(), Backward: c.Backward.internal(),
		Discard: fabric.Discard(c.Discard), Class: c.Class, PassSegment: c.PassSegment,
	}
}

func (t SwitchTraffic) internal() fabric.Traffic {
	return fabric.Traffic{Police: gcra.Contract(t.Police), Tag: t.Tag, Shape: gcra.Contract(t.Shape)}
}
