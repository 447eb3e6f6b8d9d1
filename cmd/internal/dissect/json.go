package dissect

import (
	"errors"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/callmsg"
	"github.com/atmstack/atmstack/sscop"
)

// appendJSON appends the frame's object, less its closing brace. Its strings
// come from this program and need no escaping, except those of elements.
func (d *Dissector) appendJSON(b []byte) []byte {
	f := d.frame
	b = appendPlace(number(b, `{"frame":`, f.Number), f.Time, f.Port, f.Channel, f.VC)
	b = number(b, `,"length":`, f.Length)
	if f.OAM == nil {
		b = quoted(b, `,"protocol":`, f.Protocol.String())
	} else {
		b = appendOAMJSON(b, f)
	}
	if err := d.Err(); err != nil {
		b = quoted(quoted(b, `,"error":`, err.Error()), `,"fault":`, FaultName(err))
		b = flag(number(b, `,"captured":`, len(f.Data)), `,"interleaved":true`, f.Interleaved)
	}
	if f.UU|f.CPI != 0 {
		b = number(number(b, `,"uu":`, f.UU), `,"cpi":`, f.CPI)
	}
	b = flag(flag(flag(b, `,"clp":true`, f.CLP), `,"efci":true`, f.Congested), `,"dynamips_crc":true`, f.DynamipsCRC)
	if d.hasPDU {
		b = d.appendCarriedJSON(appendPDUJSON(b, &d.pdu))
	} else if d.hasQ2931 {
		b = d.appendCarriedJSON(b)
	}
	if f.AAL2 != nil {
		b = appendAAL2JSON(b, f.AAL2)
	}
	if d.ilmi != nil {
		b = d.ilmi.appendJSON(b)
	}
	return d.network.appendJSON(b)
}

// FaultName returns a short fixed name for what is wrong with a frame.
func FaultName(err error) string {
	name := faultNames[err]
	if fault, ok := errors.AsType[aal5.Fault](err); ok && name == "" {
		return fault.Name()
	}
	return name
}

var faultNames = map[error]string{
	capture.ErrTruncated: "truncated", capture.ErrFirstCell: "first_cell", capture.ErrEndless: "endless",
	capture.ErrNoStart: "no_start", capture.ErrNoEnd: "no_end", capture.ErrMissedCells: "missed_cells",
	capture.ErrAAL2Sequence: "aal2_sequence", capture.ErrAAL2Header: "aal2_header",
	cell.ErrOAMCRC: "oam_crc", sscop.ErrPDULength: "sscop_length", sscop.ErrPDUType: "sscop_type",
}

func quoted(b []byte, label, text string) []byte {
	return append(append(append(append(b, label...), '"'), text...), '"')
}

func appendPlace(b []byte, t time.Time, port capture.Port, channel int, vc cell.VC) []byte {
	if t.IsZero() {
		t = time.Unix(0, 0)
	}
	b = t.UTC().AppendFormat(append(b, `,"time":"`...), time.RFC3339)
	nano := int64(t.Nanosecond())
	if b = fraction(append(b[:len(b)-1], '.'), nano/1e3, 6); nano%1e3 != 0 {
		b = fraction(b, nano%1e3, 3)
	}
	if b = number(b, `Z","port":`, port); channel != 0 {
		b = number(b, `,"channel":`, channel)
	}
	return number(number(b, `,"vpi":`, vc.VPI), `,"vci":`, vc.VCI)
}

func appendPDUJSON(b []byte, p *sscop.PDU) []byte {
	b = quoted(b, `,"sscop":{"type":`, p.Type.String())
	for _, n := range [...]struct {
		field sscop.Field
		key   string
		value sscop.Seq
	}{
		{sscop.FieldNS, `,"n_s":`, p.NS}, {sscop.FieldNPS, `,"n_ps":`, p.NPS}, {sscop.FieldNR, `,"n_r":`, p.NR},
		{sscop.FieldNMR, `,"n_mr":`, p.NMR}, {sscop.FieldNSQ, `,"n_sq":`, sscop.Seq(p.NSQ)},
	} {
		if p.Type.Has(n.field) {
			b = number(b, n.key, n.value)
		}
	}
	if p.Type.Has(sscop.FieldList) {
		b = append(b, `,"list":[`...)
		for i, n := range p.List {
			b = number(flag(b, ",", i > 0), "", n)
		}
		b = append(b, ']')
	}
	if p.Type.Has(sscop.FieldSource) {
		b = quoted(b, `,"source":`, p.Source.String())
	}
	return append(b, '}')
}

func (d *Dissector) appendCarriedJSON(b []byte) []byte {
	switch {
	case d.hasQ2931:
		b = number(quoted(b, `,"q2931":{"type":`, messageNames[d.message]), `,"call_ref":`, d.ref.Value)
		b = flag(b, `,"pnni":true`, callmsg.IsPNNI(d.q2931))
		b = append(flag(b, `,"from_callee":true`, d.ref.FromCallee), `,"elements":[`...)
		separator := ""
		for e := range d.eachElement(false) {
			b, separator = words(b, separator, e.json), ","
		}
		b = append(b, "]}"...)
	case d.hasStatus:
		b = append(number(quoted(b, `,"sscf_nni":{"status":`, d.status.String()), `,"code":`, d.status), '}')
	case d.hasLabel:
		h := &d.label
		b = number(number(quoted(b, `,"mtp3":{"service":`, h.Service.String()), `,"si":`, h.Service), `,"network":`, h.Network)
		b = number(number(number(b, `,"opc":`, h.Origin), `,"dpc":`, h.Destination), `,"sls":`, h.SLS)
		if d.linkTest != "" {
			b = quoted(b, `,"type":`, d.linkTest)
		}
		b = append(b, '}')
	}
	return b
}
