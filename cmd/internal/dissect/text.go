package dissect

import (
	"bytes"
	"encoding/hex"
	"errors"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/callmsg"
	"github.com/atmstack/atmstack/sscop"
)

// previewSize is how many bytes of unknown data a line shows.
const previewSize = 12

// AppendSummary appends what the frame holds, in printable ASCII on one line.
func (d *Dissector) AppendSummary(b []byte) []byte {
	f := d.frame
	switch {
	case d.hasPDU:
		b = d.appendCarried(appendPDU(b, &d.pdu))
	case f.OAM != nil:
		b = flag(appendOAM(b, f), "  ERROR: wrong CRC-10", f.Err != nil)
	case isAAL2(f):
		b = appendAAL2(b, f)
	case d.malformed != nil:
		b = appendPreview(words(b, "ERROR: ", d.malformed.Error()), f.Data)
	case f.Fragment():
		b = append(number(words(b, "part of a frame: ", f.Err.Error()), " (cells: ", len(f.Data)/cell.PayloadSize), ')')
	case f.Damaged():
		b = number(words(b, "ERROR: ", f.Err.Error()), " (cells: ", len(f.Data)/cell.PayloadSize)
		b = flag(b, "; probably interleaved with the other direction's", f.Interleaved)
		b = append(flag(b, "; see --accept-dynamips-crc", errors.Is(f.Err, aal5.ErrDynamipsCRC)), ')')
	default:
		b = d.appendOther(b)
	}
	if f.UU|f.CPI != 0 {
		b = number(number(b, "  UU=", f.UU), " CPI=", f.CPI)
	}
	return flag(flag(flag(b, "  CLP", f.CLP), "  EFCI", f.Congested), "  Dynamips CRC", f.DynamipsCRC)
}

func appendPDU(b []byte, p *sscop.PDU) []byte {
	t := p.Type
	b = append(b, t.String()...)
	if t.Has(sscop.FieldNSQ) {
		b = number(b, " N(SQ)=", p.NSQ)
	}
	if t.Has(sscop.FieldNS) {
		b = number(b, " N(S)=", p.NS)
	}
	if t.Has(sscop.FieldNPS) {
		b = number(b, " N(PS)=", p.NPS)
	}
	if t.Has(sscop.FieldNR) {
		b = number(b, " N(R)=", p.NR)
	}
	if t.Has(sscop.FieldNMR) {
		b = number(b, " N(MR)=", p.NMR)
	}
	if t.Has(sscop.FieldSource) {
		b = words(b, " source=", p.Source.String())
	}
	label := " missing "
	for list := p.List; len(list) >= 2; list, label = list[2:], "," {
		if b = number(b, label, list[0]); list[1] != list[0].Add(1) {
			b = number(b, "-", list[1].Add(-1))
		}
	}
	return b
}

func (d *Dissector) appendCarried(b []byte) []byte {
	switch {
	case d.hasQ2931:
		b = d.appendMessage(append(b, "  "...))
	case d.hasStatus:
		b = words(b, "  SSCF-NNI ", d.status.String())
	case d.hasLabel:
		b = words(b, "  MTP-3b ", d.label.Service.String())
		if d.linkTest != "" {
			b = words(b, " ", d.linkTest)
		}
		b = number(number(number(b, " OPC=", d.label.Origin), " DPC=", d.label.Destination), " SLS=", d.label.SLS)
	case len(d.pdu.Data) > 0:
		b = appendPreview(b, d.pdu.Data)
	}
	return b
}

func (d *Dissector) appendMessage(b []byte) []byte {
	protocol := "Q.2931 "
	if callmsg.IsPNNI(d.q2931) {
		protocol = "PNNI "
	}
	b = number(words(b, protocol, messageNames[d.message]), " call ", d.ref.Value)
	for e := range d.eachElement(true) {
		b = words(b, "; ", e.text)
	}
	return b
}

func (d *Dissector) appendOther(b []byte) []byte {
	f := d.frame
	switch {
	case d.hasQ2931 && f.Err != nil:
		b = d.appendCarried(append(b, "SD"...))
	case d.hasQ2931:
		b = d.appendMessage(b)
	case d.ilmi != nil:
		b = d.ilmi.appendText(b)
	case f.Protocol.IsSSCOP():
		b = appendPreview(append(b, "SSCOP"...), f.Data)
	case d.network.found != 0:
		b = bytes.TrimRight(d.network.appendText(flag(b, "LANE  ", f.Protocol == capture.LANE)), " ")
	case f.Protocol == capture.LANE:
		b = appendPreview(append(b, "LANE control"...), f.Data)
	case f.Protocol == capture.ILMI:
		b = appendPreview(flag(append(b, "ILMI"...), ", not readable as SNMPv1", f.Err == nil), f.Data)
	default:
		b = appendPreview(append(b, "data"...), f.Data)
	}
	if f.Err != nil {
		b = append(words(b, "  (", f.Err.Error()), ')')
	}
	return b
}

// appendPreview shows the first bytes: as text if they are that, or else in hex.
func appendPreview(b, data []byte) []byte {
	shown := data[:min(len(data), 2*previewSize)]
	for _, c := range shown {
		if c < ' ' || c > '~' {
			shown = data[:min(len(data), previewSize)]
			return flag(hex.AppendEncode(append(b, "  "...), shown), "...", len(shown) < len(data))
		}
	}
	return flag(append(append(append(b, `  "`...), shown...), '"'), "...", len(shown) < len(data))
}
