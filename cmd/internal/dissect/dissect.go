// Package dissect describes captured frames and cells, as lines of text and as
// JSON. It appends to the caller's buffer, and allocates nothing for a frame
// of signalling or IP that is like those before it.
package dissect

import (
	"github.com/google/gopacket"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/capture/atmlayers"
	"github.com/atmstack/atmstack/internal/callmsg"
	"github.com/atmstack/atmstack/internal/mtp3"
	"github.com/atmstack/atmstack/q2931"
	"github.com/atmstack/atmstack/sscf"
	"github.com/atmstack/atmstack/sscop"
)

// A Dissector holds the layers of the frame that it was last given.
type Dissector struct {
	MTP3 mtp3.Variant

	frame *capture.Frame

	pdu       sscop.PDU
	hasPDU    bool
	malformed error // why the frame is no PDU, on a VC that carries SSCOP

	message  q2931.MessageType
	ref      q2931.CallRef
	hasQ2931 bool
	q2931    []byte // the message

	status    sscf.Status
	hasStatus bool
	label     mtp3.Header
	linkTest  string
	hasLabel  bool

	ilmi     *ilmiMessage
	network  network
	elements map[string]*element
}

// Dissect takes f apart. f must not change while it is being described.
func (d *Dissector) Dissect(f *capture.Frame) {
	d.frame, d.hasPDU, d.malformed, d.hasQ2931, d.hasStatus, d.hasLabel = f, false, nil, false, false, false
	d.network.found, d.ilmi = 0, nil
	switch first, data := f.FirstLayer(); first {
	case gopacket.LayerTypePayload:
		if f.Protocol == capture.ILMI && f.Err == nil && f.OAM == nil {
			d.ilmi = decodeILMI(data)
		} else if f.Protocol == capture.BareQ2931 && f.Err == nil && f.OAM == nil {
			d.peek(data)
		} else if f.Err != nil && f.Partial() && (f.Protocol == capture.Q2931 || f.Protocol == capture.PNNI) {
			d.peek(data) // an SD begins with its message, and has its own fields at the end
		}
	case atmlayers.LayerTypeSSCOP:
		if d.malformed = d.pdu.Decode(data); d.malformed == nil {
			d.hasPDU = true
			d.dissectMessage(f.Protocol)
		}
	default:
		d.network.dissect(first, data)
	}
}

func (d *Dissector) dissectMessage(protocol capture.Protocol) {
	t, data := d.pdu.Type, d.pdu.Data
	switch {
	case len(data) == 0:
	case (protocol == capture.Q2931 || protocol == capture.PNNI) && t == sscop.SD:
		d.peek(data)
	case protocol == capture.NNI && t != sscop.UD && t != sscop.MD:
		if d.status, d.hasStatus = sscf.DecodeStatus(data); t == sscop.SD {
			var body []byte
			d.label, body, d.hasLabel = d.MTP3.Decode(data)
			d.linkTest = mtp3.LinkTest(d.label, body)
		}
	}
}

// peek reads the header of a Q.2931 or PNNI message.
func (d *Dissector) peek(b []byte) {
	d.q2931 = b
	d.message, d.ref, d.hasQ2931 = callmsg.Peek(b)
}

// MessageBytes returns the message that [Dissector.Message] reports. That of
// PNNI differs from Q.2931's in its first byte.
func (d *Dissector) MessageBytes() []byte { return d.q2931 }

// PDU returns the frame's SSCOP PDU, or nil.
func (d *Dissector) PDU() *sscop.PDU {
	if !d.hasPDU {
		return nil
	}
	return &d.pdu
}

// Message returns the type of the frame's Q.2931 message, if it has one.
func (d *Dissector) Message() (q2931.MessageType, bool) { return d.message, d.hasQ2931 }

// Err returns what is wrong with the frame, at any layer up to SSCOP.
func (d *Dissector) Err() error {
	if d.malformed != nil {
		return d.malformed
	}
	return d.frame.Err
}
