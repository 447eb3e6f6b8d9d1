package q2931

import (
	"fmt"
	"slices"
	"strings"

	"github.com/atmstack/atmstack/cell"
)

// maxTrafficValue is the most that a rate or a burst size can say.
const maxTrafficValue = 1<<24 - 1

// Subfields of a traffic descriptor. Each number has an even identifier for the
// forward direction, and the next one for the backward.
const (
	trafficPeak       = 0x84
	trafficBestEffort = 0xbe
	trafficOptions    = 0xbf

	tagForward, tagBackward         = 0x01, 0x02
	discardForward, discardBackward = 0x80, 0x40
)

// Traffic is what one direction of a call may carry. A zero is not sent, except
// in Peak, where it means that no cells flow. Numbers beyond 24 bits are sent
// as the greatest that fits.
type Traffic struct {
	Peak, PeakCLP0               cell.Rate
	Sustainable, SustainableCLP0 cell.Rate
	Minimum                      cell.Rate // for ABR; UNI 4.0 only
	Burst, BurstCLP0             uint32    // in cells
	Tagging                      bool      // excess cells get CLP 1, instead of being dropped
	FrameDiscard                 bool      // whole frames may be dropped; UNI 4.0 only
}

// limits returns the rates and the burst size that cells with CLP 0 must keep
// to if none is to be dropped. sustainable is zero if only the peak counts.
func (t Traffic) limits() (peak, sustainable cell.Rate, burst uint32) {
	peak, sustainable, burst = t.Peak, t.Sustainable, t.Burst
	if !t.Tagging && t.PeakCLP0 != 0 {
		peak = min(peak, t.PeakCLP0)
	}
	if !t.Tagging && sustainable == 0 {
		sustainable, burst = t.SustainableCLP0, t.BurstCLP0
	}
	if sustainable == 0 || sustainable >= peak {
		return peak, 0, 0
	}
	return peak, sustainable, max(burst, 1)
}

type trafficField struct {
	id     byte
	format string
	value  *uint32
}

// fields lists the numbers in the order of the wire.
func (t *Traffic) fields() [7]trafficField {
	return [...]trafficField{
		{0x82, "peak %d cells/s at CLP 0", (*uint32)(&t.PeakCLP0)},
		{trafficPeak, "peak %d cells/s", (*uint32)(&t.Peak)},
		{0x88, "sustainable %d cells/s at CLP 0", (*uint32)(&t.SustainableCLP0)},
		{0x90, "sustainable %d cells/s", (*uint32)(&t.Sustainable)},
		{0xa0, "bursts of %d cells at CLP 0", &t.BurstCLP0},
		{0xb0, "bursts of %d cells", &t.Burst},
		{0x92, "minimum %d cells/s", (*uint32)(&t.Minimum)},
	}
}

func (f trafficField) present() bool { return *f.value != 0 || f.id == trafficPeak }

func (t Traffic) String() string {
	var parts []string
	for _, f := range t.fields() {
		if f.present() {
			parts = append(parts, fmt.Sprintf(f.format, *f.value))
		}
	}
	if t.Tagging {
		parts = append(parts, "tagging")
	}
	if t.FrameDiscard {
		parts = append(parts, "frame discard")
	}
	return strings.Join(parts, ", ")
}

// A TrafficDescriptor gives the cell rates of a call. Forward is from the
// caller to the callee.
type TrafficDescriptor struct {
	Forward, Backward Traffic
	BestEffort        bool // UBR: the network reserves nothing
}

// ID implements [Value].
func (TrafficDescriptor) ID() ElementID { return idTraffic }

func (d TrafficDescriptor) String() string {
	s := fmt.Sprintf("forward %v, backward %v", d.Forward, d.Backward)
	if d.BestEffort {
		s += ", best effort"
	}
	return s
}

func (d TrafficDescriptor) contents() (b []byte) {
	backward := d.Backward.fields()
	for i, forward := range d.Forward.fields() {
		for direction, f := range [...]trafficField{forward, backward[i]} {
			if f.present() {
				b = appendUint24(append(b, f.id+byte(direction)), min(*f.value, maxTrafficValue))
			}
		}
	}
	if d.BestEffort {
		b = append(b, trafficBestEffort)
	}
	options := bitsIf(d.Forward.Tagging, tagForward) | bitsIf(d.Backward.Tagging, tagBackward) |
		bitsIf(d.Forward.FrameDiscard, discardForward) | bitsIf(d.Backward.FrameDiscard, discardBackward)
	if options != 0 {
		b = append(b, trafficOptions, options)
	}
	return b
}

func parseTraffic(b []byte) (Value, bool) {
	var d TrafficDescriptor
	directions := [...][7]trafficField{d.Forward.fields(), d.Backward.fields()}
	for len(b) > 0 {
		fields := directions[b[0]&1][:]
		number := slices.IndexFunc(fields, func(f trafficField) bool { return f.id == b[0]&^1 })
		switch {
		case number >= 0 && len(b) >= 4:
			*fields[number].value, b = uint24(b[1:]), b[4:]
		case b[0] == trafficBestEffort:
			d.BestEffort, b = true, b[1:]
		case b[0] == trafficOptions && len(b) >= 2:
			d.Forward.Tagging, d.Backward.Tagging = b[1]&tagForward != 0, b[1]&tagBackward != 0
			d.Forward.FrameDiscard, d.Backward.FrameDiscard = b[1]&discardForward != 0, b[1]&discardBackward != 0
			b = b[2:]
		default:
			return nil, false
		}
	}
	return d, true
}

// withoutFrameDiscard changes a descriptor in place. Encoding it anew would lose
// its rates of zero, without which its other subfields may make no sense.
func withoutFrameDiscard(b []byte) []byte {
	const discard, numberSize = discardForward | discardBackward, 4
	for i := 0; i+1 < len(b); {
		switch {
		case b[i] == trafficBestEffort:
			i++
		case b[i] != trafficOptions:
			i += numberSize
		case b[i+1] != 0 && b[i+1]&^discard == 0:
			return slices.Delete(b, i, i+2)
		default:
			b[i+1] &^= discard
			return b
		}
	}
	return b
}
