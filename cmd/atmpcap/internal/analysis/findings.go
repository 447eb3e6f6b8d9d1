package analysis

import (
	"errors"
	"fmt"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/internal/dissect"
)

// A Level says how much a finding matters.
type Level string

// The levels.
const (
	Info    Level = "info"
	Warning Level = "warning"
	Problem Level = "problem"
)

// A Finding is one thing that was seen, in plain words.
type Finding struct {
	Level   Level   `json:"level"`
	Text    string  `json:"text"`
	Frame   int64   `json:"frame,omitempty"`   // where it first shows
	Seconds float64 `json:"seconds,omitempty"` // of an event
}

// Notes says what a reader skipped or mended.
func Notes(s capture.Stats) []string {
	var notes []string
	for _, n := range []struct {
		count      int64
		noun, what string
	}{
		{s.IdleCells, "idle or unassigned cell", "skipped"},
		{s.RMCells, "resource management cell", "skipped"},
		{s.Padding, "padding record", "skipped"},
		{s.Metadata, "metadata record", "skipped"},
		{s.NotATM, "packet", "skipped for holding no ATM"},
		{s.Copies, "duplicate packet", "skipped: the capture saw the same traffic more than once"},
		{s.Snapped, "packet", "cut by the snap length, so that cells are missing"},
		{s.Short, "record", "skipped as too short for the headers"},
		{s.BadHEC, "cell", "dropped for a wrong HEC"},
		{s.CorrectedHEC, "cell header", "corrected by the HEC"},
		{s.FillerHEC, "cell header", fmt.Sprintf("left unchecked, having the constant 0x%02x in place of a HEC", s.FillerByte)},
		{s.StrayBytes, "byte", "skipped to find the cell boundaries"},
		{s.LostByCard, "record", "missed or cut short by the recorder, by the count in the file"},
	} {
		if n.count > 0 {
			notes = append(notes, were(n.count, n.noun)+" "+n.what)
		}
	}
	return notes
}

func (c *Circuit) find(level Level, frame int64, format string, args ...any) {
	c.Findings = append(c.Findings, Finding{Level: level, Frame: frame, Text: fmt.Sprintf(format, args...)})
}

func (c *Circuit) findDamage(d *Direction, line sharing) {
	for _, f := range d.faultExamples {
		n := d.Faults[dissect.FaultName(f.err)]
		mixable := errors.Is(f.err, aal5.ErrLength) || errors.Is(f.err, aal5.ErrCRC)
		switch {
		case errors.Is(f.err, capture.ErrEndless):
			c.find(Info, f.frame, "port %d: no frame ever ends, so this may not be AAL5; each of %s counts as a frame", d.Port, count(n, "cell"))
		case f.fragment:
			c.find(Info, f.frame, "port %d: %s cut by the capture: %v", d.Port, were(n, "frame"), f.err)
		case f.partial:
			c.find(Info, f.frame, "port %d: %s not whole: %v", d.Port, were(n, "frame"), f.err)
		case errors.Is(f.err, aal5.ErrDynamipsCRC):
			c.find(Problem, f.frame, "port %d: %s had the %v; a strict receiver drops these, and --accept-dynamips-crc decodes them", d.Port, count(n, "frame"), f.err)
		case mixable && d.interleaved > 0:
			c.find(Warning, f.frame, "port %d: %s damaged (%v); the likely cause is that cells of the two directions are interleaved on one port, which harms only the capture; that may hide damage on the line", d.Port, were(n, "frame"), f.err)
		case mixable && line != unshared:
			c.find(Warning, f.frame, "port %d: %s damaged (%v), on the line or only in the capture: cells of two directions or links may be interleaved on one port", d.Port, were(n, "frame"), f.err)
		case mixable && c.link != nil && c.link.ends[d.Port&1].dropsSDs():
			c.find(Warning, f.frame, "port %d: %s damaged (%v), on the line or only in the capture, which lacks SDs that the peer received", d.Port, were(n, "frame"), f.err)
		default:
			c.find(Problem, f.frame, "port %d: %s damaged: %v", d.Port, were(n, "frame"), f.err)
		}
	}
	if d.DynamipsCRC > 0 {
		c.find(Warning, 0, "port %d: %s accepted with the wrong CRC of Dynamips and GNS3", d.Port, were(d.DynamipsCRC, "frame"))
	}
	if d.Congested > 0 {
		c.find(Warning, 0, "port %d: %s met congestion (EFCI)", d.Port, count(d.Congested, "frame"))
	}
	if d.CLP > 0 {
		c.find(Info, 0, "port %d: %s marked to be dropped first (CLP)", d.Port, were(d.CLP, "frame"))
	}
	if n := d.OAM[cell.AIS.String()]; n > 0 {
		c.find(Problem, 0, "port %d: %s reported a fault upstream", d.Port, count(n, "AIS cell"))
	}
	if n := d.OAM[cell.RDI.String()]; n > 0 {
		c.find(Problem, 0, "port %d: %s reported that the far end hears a fault", d.Port, count(n, "RDI cell"))
	}
}

func (c *Circuit) findOmissions() {
	if c.unfollowed {
		c.find(Info, 0, "SSCOP is not followed on so many VCs: pick this one with --vc")
	}
	if c.omittedPackets > 0 {
		c.find(Info, 0, "%s left out of the counts by CID: pick this VC with --vc", were(int64(c.omittedPackets), "packet"))
	}
	if c.omittedEvents > 0 {
		c.find(Info, 0, "%s left out of the list: pick a stretch with --from and --to", were(int64(c.omittedEvents), "event"))
	}
	if c.omittedCalls > 0 {
		c.find(Info, 0, "%s left out of the list: pick a stretch with --from and --to", were(int64(c.omittedCalls), "call"))
	}
}
