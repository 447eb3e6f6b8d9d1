package wording

import (
	"fmt"

	"github.com/atmstack/atmstack/q2931"
)

// twoMeanings has the causes that the ITU and the ATM Forum each define.
var twoMeanings = map[q2931.Cause]struct{ itu, network string }{
	23: {"redirection to a new destination", "calls with a withheld number are rejected"},
	34: {"no channel available", "requested soft PVC not available"},
	53: {"outgoing calls barred within the closed user group", "call cleared by a change of peer group leader"},
}

// Cause returns a cause in words with its number, by the coding of its element.
func Cause(c q2931.Cause, coding Coding) string {
	meanings, ok := twoMeanings[c]
	switch {
	case coding == iso, coding == national:
		return fmt.Sprintf("cause %d in %v coding", uint8(c), coding)
	case !ok:
		return c.String()
	case coding == network:
		return fmt.Sprintf("%s (cause %d)", meanings.network, uint8(c))
	}
	return fmt.Sprintf("%s (cause %d)", meanings.itu, uint8(c))
}

func cause(b []byte, coding Coding) (string, bool) {
	v, _ := q2931.Element{ID: q2931.CauseInfo{}.ID(), Contents: b}.Value()
	info, ok := v.(q2931.CauseInfo)
	if !ok {
		return "", false
	}
	text := Cause(info.Cause, coding)
	if len(info.Diagnostic) > 0 {
		text += ": " + diagnostic(info.Cause, info.Diagnostic)
	}
	return text + ", from " + info.Location.String(), true
}

var conditions = names{0: "", 1: "permanent", 2: "transient"}

func diagnostic(c q2931.Cause, b []byte) string {
	each := func(name func(byte) string) string {
		var parts []string
		for _, id := range b {
			parts = append(parts, name(id))
		}
		return list(parts...)
	}
	switch c {
	case 1, 3, 16, 49:
		if len(b) == 1 {
			return list(names{0: "the provider's doing", 8: "the user's doing"}[b[0]&8], names{0: "normal", 4: "abnormal"}[b[0]&4], conditions.of(b[0]&3, "condition"))
		}
	case 21:
		return rejection(b)
	case 2, 22: // a whole element
		const header = 4
		if id := q2931.ElementID(b[0]); len(b) > header && (id == 0x70 || id == 0x78) && int(bigEndian(b[2:header])) == len(b)-header {
			return Name(id) + " " + Text(q2931.Element{ID: id, Instruction: q2931.Instruction(b[1] & 0x7f), Contents: b[header:]})
		}
	case 37:
		return each(trafficSubfield)
	case 43, 88, 89, 96, 99, 100, 103, 110:
		return each(func(id byte) string { return Name(q2931.ElementID(id)) })
	case 82:
		if len(b) == 4 {
			return fmt.Sprintf("VC %d/%d", bigEndian(b[:2]), bigEndian(b[2:]))
		}
	case 97, 98, 101:
		return each(func(t byte) string { return q2931.MessageType(t).String() })
	case 102:
		if text := quotedOrHex(b); len(b) == 3 && text[0] == '"' {
			return "T" + string(b)
		}
	}
	return fmt.Sprintf("diagnostic %x", b)
}

func rejection(b []byte) string {
	reason, detail := b[0]>>2&0x1f, fmt.Sprintf(" %x", b[1:])
	if len(b) == 2 && (reason == 1 || reason == 2) {
		detail = " (" + Name(q2931.ElementID(b[1])) + ")"
	}
	text := names{0: "the user's own reason", 1: "an element is missing", 2: "an element is not sufficient"}.of(reason, "reason")
	return list(text+when(len(b) > 1, detail), conditions.of(b[0]&3, "condition"))
}
