package dissect

import (
	"bytes"
	"encoding/hex"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
)

// oamUnused fills the fields of an OAM cell that its sender has no use for.
const oamUnused = 0x6a

// An oamField is a field of an OAM cell that is shown in hex.
type oamField struct {
	key, name string
	value     []byte
}

// isUsual reports whether the field names nothing in particular.
func (f oamField) isUsual() bool { return f.isAll(oamUnused) || f.isAll(0xff) }

func (f oamField) isAll(c byte) bool { return bytes.Count(f.value, []byte{c}) == len(f.value) }

// oamFields returns two fields, which are empty if the cell's function has none.
func oamFields(f *capture.Frame) (fields [2]oamField) {
	const locationSize = 16
	switch o := f.OAM; {
	case o.Function == cell.Loopback:
		return [2]oamField{{"location", "location", o.Location[:]}, {"source", "source", o.Source[:]}}
	case (o.Function == cell.AIS || o.Function == cell.RDI) && len(f.Data) == cell.PayloadSize:
		return [2]oamField{{"defect_type", "defect type", f.Data[1:2]}, {"defect_location", "defect location", f.Data[2:][:locationSize]}}
	}
	return fields
}

func appendOAM(b []byte, f *capture.Frame) []byte {
	o := f.OAM
	b = words(words(words(b, "OAM ", oamFlow(o)), " ", oamReach(o)), " ", o.Function.String())
	if o.Function == cell.Loopback {
		b = number(flag(flag(b, " request", o.Request), " reply", !o.Request), " tag=", o.Tag)
	}
	for _, field := range oamFields(f) {
		if !field.isUsual() && !field.isAll(0) {
			b = hex.AppendEncode(append(words(b, "; ", field.name), ": "...), field.value)
		}
	}
	return b
}

// appendOAMLines gives each field a line, whatever its value.
func appendOAMLines(b []byte, f *capture.Frame) []byte {
	for _, field := range oamFields(f) {
		if len(field.value) > 0 {
			b = hex.AppendEncode(append(words(b, indent, field.name), ": "...), field.value)
			b = flag(flag(b, " (not given)", field.isAll(oamUnused)), " (the end point)", field.key == "location" && field.isAll(0xff))
		}
	}
	return b
}

func appendOAMJSON(b []byte, f *capture.Frame) []byte {
	o := f.OAM
	b = quoted(quoted(quoted(b, `,"oam":{"flow":`, oamFlow(o)), `,"reach":`, oamReach(o)), `,"function":`, o.Function.String())
	if o.Function == cell.Loopback {
		b = number(flag(flag(b, `,"request":true`, o.Request), `,"request":false`, !o.Request), `,"tag":`, o.Tag)
	}
	for _, field := range oamFields(f) {
		if len(field.value) > 0 {
			b = append(hex.AppendEncode(append(quoted(b, ",", field.key), `:"`...), field.value), '"')
		}
	}
	return append(b, '}')
}

func oamFlow(o *cell.OAM) string {
	if o.Path {
		return "F4"
	}
	return "F5"
}

func oamReach(o *cell.OAM) string {
	if o.Segment {
		return "segment"
	}
	return "end-to-end"
}
