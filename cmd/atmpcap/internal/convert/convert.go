// Package convert writes the frames, cells or signalling messages of a capture
// in a form that Wireshark decodes, and keeps count of what the form cannot hold.
package convert

import (
	"errors"
	"fmt"
	"io"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cmd/internal/dissect"
	"github.com/atmstack/atmstack/internal/callmsg"
	"github.com/atmstack/atmstack/sscop"
)

// Frames writes frames.
type Frames struct {
	*capture.Writer
	format capture.Format
	advice advice

	leftOut, fragments, aal2 int64
	hasChannels              bool

	bare   int64 // messages that were given an SD
	nextSD [2]sscop.Seq
	sd     []byte
}

// NewFrames starts a file on w.
func NewFrames(w io.Writer, format capture.Format) *Frames {
	return &Frames{Writer: capture.NewWriter(w, format), format: format}
}

// Add writes the frame that d holds, or counts it as left out.
func (c *Frames) Add(f *capture.Frame, d *dissect.Dissector) error {
	if c.hasChannels = c.hasChannels || f.Channel != 0; f.Fragment() {
		c.fragments++ // as a frame, it would pass for a damaged one
		return nil
	}
	if f.Protocol == capture.BareQ2931 && f.Err == nil && f.OAM == nil {
		f = c.inSD(*f)
	}
	if f.AAL2 != nil && !f.AAL2.NoUUI {
		c.aal2++
	}
	c.advice.add(f, d.PDU())
	switch err := c.WriteFrame(f); {
	case !errors.Is(err, capture.ErrNoRoom):
		return err
	case f.OAM != nil, f.Damaged():
		c.leftOut++
		return nil
	case c.format != capture.Pcapng:
		return fmt.Errorf("frame %d on VC %v: %w; write pcapng, or leave it out with --vc or --port", f.Number, f.VC, err)
	default:
		return fmt.Errorf("frame %d on VC %v: %w; leave it out with --vc or --port", f.Number, f.VC, err)
	}
}

// inSD gives a bare message the SSCOP trailer without which Wireshark does not look at it.
func (c *Frames) inSD(f capture.Frame) *capture.Frame {
	// On one port, the two sides of a call would pass for two calls.
	if _, ref, ok := callmsg.Peek(f.Data); ok && ref.FromCallee && f.Undirected {
		f.Port = f.Port.Reverse()
	}
	next := &c.nextSD[f.Port&1]
	sd := sscop.PDU{Type: sscop.SD, NS: *next, Data: f.Data}
	c.sd, *next = sd.Append(c.sd[:0]), next.Add(1)
	c.bare++
	f.Protocol, f.Data, f.Length = capture.Q2931, c.sd, len(c.sd)
	return &f
}

// Warnings says how the file differs from the capture.
func (c *Frames) Warnings() (warnings []string) {
	add := func(n int64, format string) {
		if n > 0 {
			warnings = append(warnings, fmt.Sprintf(format, n))
		}
	}
	if c.format == capture.Pcap {
		add(c.leftOut, "OAM cells and damaged frames left out: %d; pcapng and ERF have room for them")
	} else {
		add(c.leftOut, "OAM cells and damaged frames left out, as too long, on a port above 3 or AAL2: %d")
	}
	add(c.fragments, "frames left out because the capture lacks some of their cells: %d; --cells keeps what there is")
	add(c.aal2, "AAL2 packets written without their UUI: %d; --cells keeps it")
	add(c.bare, "bare messages put into SDs, whose numbers are made up: %d; --messages writes them as they are")
	if c.hasChannels {
		warnings = append(warnings, channelWarning)
	}
	return warnings
}

// Advice says what Wireshark needs to show the messages in the file, if anything.
func (c *Frames) Advice() string { return c.advice.text(c.format) }

const channelWarning = "the output does not keep the channel numbers of multichannel ERF"

// Cells writes cells.
type Cells struct {
	*capture.Writer
	hasChannels bool
}

// NewCells starts a file on w, in which each cell is an ERF record.
func NewCells(w io.Writer, format capture.Format) *Cells {
	if format == capture.Pcap {
		format = capture.PcapOfERF
	}
	return &Cells{Writer: capture.NewWriter(w, format)}
}

// Add writes a cell.
func (c *Cells) Add(cell *capture.Cell) error {
	if c.hasChannels = c.hasChannels || cell.Channel != 0; cell.BadHEC {
		return nil // ERF keeps no HEC, so the cell would pass for a good one
	}
	err := c.WriteCell(cell.Time, cell.Port, &cell.Cell)
	if errors.Is(err, capture.ErrNoRoom) {
		return fmt.Errorf("%w; leave it out with --vc or --port", err)
	}
	return err
}

// Warnings says how the file differs from the capture.
func (c *Cells) Warnings() []string {
	if c.hasChannels {
		return []string{channelWarning}
	}
	return nil
}
