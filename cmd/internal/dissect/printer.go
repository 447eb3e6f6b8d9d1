package dissect

import (
	"encoding/hex"
	"time"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
)

// A Printer lays out frames and cells, each ending in a newline.
type Printer struct {
	JSON     bool
	Payload  bool      // add the bytes, in hex
	Elements bool      // in text, add a line for each Q.2931 element and OAM field
	UTC      bool      // in text, show the date and time
	Start    time.Time // otherwise, the seconds since this

	numbers, seconds cachedColumn

	// The latest port and VC of each direction, laid out.
	places [2]struct {
		place
		text []byte
	}
}

type place struct {
	port    capture.Port
	channel int
	vc      cell.VC
}

const (
	utcLayout = "2006-01-02T15:04:05.000000Z"
	indent    = "\n         "
)

// Heading returns the names of the text columns.
func (p *Printer) Heading(cells bool) string {
	first, clock, last := "  frame ", "       time", "length  contents\n"
	if cells {
		first, last = "   cell ", "PT      payload\n"
	}
	if p.UTC {
		clock = spaces[:len(utcLayout)-len(clock)] + clock
	}
	return first + clock + " port  VC       " + last
}

// AppendFrame appends the frame that d holds.
func (p *Printer) AppendFrame(b []byte, d *Dissector) []byte {
	f := d.frame
	if p.JSON {
		return append(p.appendPayload(d.appendJSON(b), f.Data), "}\n"...)
	}
	b = p.appendColumns(b, f.Number, f.Time, f.Port, f.Channel, f.VC)
	b = d.AppendSummary(append(column(b, int64(f.Length), 6), "  "...))
	if p.Elements && d.hasQ2931 {
		for e := range d.eachElement(false) {
			b = append(words(b, indent, e.text), e.action...)
		}
	}
	if p.Elements && f.OAM != nil {
		b = appendOAMLines(b, f)
	}
	if p.Payload {
		b = hex.AppendEncode(append(b, "  payload="...), f.Data)
	}
	return append(b, '\n')
}

// AppendCell appends one cell.
func (p *Printer) AppendCell(b []byte, c *capture.Cell) []byte {
	h, payload := c.Header, c.Cell.Payload()[:]
	if p.JSON {
		b = appendPlace(number(b, `{"cell":`, c.Number), c.Time, c.Port, c.Channel, h.VC)
		b = flag(flag(number(number(b, `,"gfc":`, h.GFC), `,"pt":`, h.PT), `,"clp":true`, h.CLP), `,"clp":false`, !h.CLP)
		b = flag(flag(b, `,"hec_corrected":true`, c.Corrected), `,"error":"wrong HEC"`, c.BadHEC)
		return append(p.appendPayload(b, payload), "}\n"...)
	}
	b = p.appendColumns(b, c.Number, c.Time, c.Port, c.Channel, h.VC)
	b = append(b, payloadTypes[h.PT]...)
	if p.Payload {
		b = hex.AppendEncode(b, payload)
	} else {
		b = append(hex.AppendEncode(b, payload[:2*previewSize]), "..."...)
	}
	if h.GFC != 0 {
		b = number(b, "  GFC=", h.GFC)
	}
	b = flag(flag(b, "  CLP", h.CLP), "  EFCI", h.PT.IsCongested())
	return append(flag(flag(b, "  HEC corrected", c.Corrected), "  ERROR: wrong HEC", c.BadHEC), '\n')
}

var payloadTypes = [8]string{"0 data  ", "1 last  ", "2 data  ", "3 last  ", "4 OAM   ", "5 OAM   ", "6 RM    ", "7       "}

func (p *Printer) appendPayload(b, data []byte) []byte {
	if !p.Payload {
		return b
	}
	return append(hex.AppendEncode(append(b, `,"payload":"`...), data), '"')
}

func (p *Printer) appendColumns(b []byte, n int64, t time.Time, port capture.Port, channel int, vc cell.VC) []byte {
	b = p.appendTime(append(p.numbers.append(b, n, 7), ' '), t)
	last := &p.places[port&1]
	if here := (place{port, channel, vc}); last.place != here || last.text == nil {
		last.place, last.text = here, appendPlaceColumns(last.text[:0], port, channel, vc)
	}
	return append(b, last.text...)
}

func appendPlaceColumns(b []byte, port capture.Port, channel int, vc cell.VC) []byte {
	b = column(b, int64(port), 5)
	if channel != 0 {
		b = number(b, ":", channel)
	}
	b = append(b, "  "...)
	start := len(b)
	if vc == (cell.VC{}) {
		b = append(b, '-')
	} else {
		b = number(number(b, "", vc.VPI), "/", vc.VCI)
	}
	return append(padded(b, start, 8), ' ')
}

func (p *Printer) appendTime(b []byte, t time.Time) []byte {
	switch {
	case t.IsZero():
		return append(b, "          -"...)
	case p.UTC:
		return t.UTC().AppendFormat(b, utcLayout)
	}
	// This is much faster than Time.Sub, which guards against overflow.
	seconds, nano := t.Unix()-p.Start.Unix(), t.Nanosecond()-p.Start.Nanosecond()
	if nano < 0 {
		seconds, nano = seconds-1, nano+1e9
	}
	early := seconds < 0
	if early {
		seconds, nano = -seconds-1, 1e9-nano
	}
	micro := uint32(nano+500) / 1e3
	if micro == 1e6 {
		seconds, micro = seconds+1, 0
	}
	if early {
		return microseconds(number(b, "  -", seconds), micro)
	}
	return microseconds(p.seconds.append(b, seconds, 4), micro)
}
