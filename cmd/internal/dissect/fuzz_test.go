package dissect

import (
	"bytes"
	"encoding/json"
	"slices"
	"testing"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
)

// FuzzFrames checks that any frame, under any protocol, becomes one printable
// line and one JSON object. It covers the elements, ILMI, ATMARP and OAM.
func FuzzFrames(f *testing.F) {
	for _, m := range ngatmMessages(f) {
		f.Add(uint8(capture.BareQ2931), m.data)
	}
	for _, e := range moreElements {
		f.Add(uint8(capture.BareQ2931), messageOf(unhex(e.hex)))
	}
	for _, m := range ilmiMessages {
		f.Add(uint8(capture.ILMI), unhex(m.hex))
	}
	for _, p := range atmarpPackets {
		f.Add(uint8(capture.LLC), unhex(llcARP+p.hex))
	}
	f.Add(uint8(capture.Unknown), bytes.Repeat([]byte{0x10}, cell.PayloadSize))
	f.Fuzz(func(t *testing.T, protocol uint8, data []byte) {
		frame := capture.Frame{Protocol: capture.Protocol(protocol) % (capture.AAL2 + 1), Data: slices.Clip(data), Length: len(data)}
		if frame.Protocol == capture.Unknown && len(data) > 0 {
			frame.OAM = &cell.OAM{Function: cell.OAMFunction(data[0])}
		}
		var d Dissector
		d.Dissect(&frame)
		text := (&Printer{Elements: true}).AppendFrame(nil, &d)
		if bytes.ContainsFunc(text, func(c rune) bool { return c != '\n' && (c < ' ' || c > '~') }) || bytes.Contains(text, []byte("%!")) && !bytes.Contains(data, []byte("%!")) {
			t.Fatalf("%q", text)
		}
		if line := d.AppendSummary(nil); bytes.Contains(line, []byte("\n")) {
			t.Fatalf("%q", line)
		}
		if object := (&Printer{JSON: true}).AppendFrame(nil, &d); !json.Valid(object) {
			t.Fatalf("%s", object)
		}
	})
}
