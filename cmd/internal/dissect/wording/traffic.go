package wording

import (
	"fmt"

	"github.com/atmstack/atmstack/q2931"
)

// trafficFormats has the forward subfields of a traffic descriptor. Each has the
// next identifier for the backward direction.
var trafficFormats = names{
	0x82: "peak %d cells/s at CLP 0", 0x84: "peak %d cells/s",
	0x88: "sustainable %d cells/s at CLP 0", 0x90: "sustainable %d cells/s", 0x92: "minimum %d cells/s",
	0xa0: "bursts of %d cells at CLP 0", 0xb0: "bursts of %d cells",
}

const (
	trafficBestEffort = 0xbe
	trafficOptions    = 0xbf
)

func traffic(b []byte, _ Coding) (string, bool) {
	var directions [2]string
	var options byte
	bestEffort := false
	for len(b) > 0 {
		switch format := trafficFormats[b[0]&^1]; {
		case format != "" && len(b) >= 4:
			d := &directions[b[0]&1]
			*d, b = list(*d, fmt.Sprintf(format, bigEndian(b[1:4]))), b[4:]
		case b[0] == trafficBestEffort:
			bestEffort, b = true, b[1:]
		case b[0] == trafficOptions && len(b) >= 2:
			options, b = b[1], b[2:]
		default:
			return "", false
		}
	}
	for i, name := range [...]string{"forward ", "backward "} {
		text := list(directions[i], when(options&(0x01<<i) != 0, "tagging"), when(options&(0x80>>i) != 0, "frame discard"))
		directions[i] = when(text != "", name+text)
	}
	text := list(directions[0], directions[1], when(bestEffort, "best effort"))
	return text + when(text == "", "no rates"), true
}

// trafficSubfield names one, for a cause that points to it.
func trafficSubfield(id byte) string {
	name := names{
		0x82: "peak rate at CLP 0", 0x84: "peak rate", 0x88: "sustainable rate at CLP 0", 0x90: "sustainable rate",
		0x92: "minimum rate", 0xa0: "burst size at CLP 0", 0xb0: "burst size",
	}[id&^1]
	if name == "" {
		return names{trafficBestEffort: "best effort", trafficOptions: "traffic options"}.of(id, "subfield")
	}
	return [...]string{"forward ", "backward "}[id&1] + name
}

// known returns package q2931's words for an element.
func known(id q2931.ElementID, b []byte) (string, bool) {
	v, err := q2931.Element{ID: id, Contents: b}.Value()
	if err != nil {
		return "", false
	}
	return v.String(), true
}

func qos(b []byte, c Coding) (string, bool) {
	text, ok := known(q2931.QoS{}.ID(), b)
	return list(text, when(c == ITU && bigEndian(b) != 0, "in ITU-T coding, which has only class 0")), ok
}

func bearer(b []byte, _ Coding) (string, bool) {
	text, ok := known(q2931.BearerCapability{}.ID(), b)
	return list(text, when(b[0]&0x7f == 0x30, "with a spare bit by which NgATM means transparent VP")), ok
}
