// Package wording puts the information elements of UNI and PNNI signalling into
// words. It knows more of them than call control has a use for, and shows what
// call control would leave out, such as a rate of zero.
package wording

import (
	"fmt"
	"slices"
	"strings"

	"github.com/atmstack/atmstack/q2931"
)

// A kind is an element that package q2931 does not name, or does not word fully.
type kind struct {
	name  string
	words func(b []byte, c Coding) (text string, ok bool) // b is not empty
}

var kinds [256]kind

func init() {
	kinds = [256]kind{
		0x08: {words: cause},
		0x27: {words: notification},
		0x42: {words: transitDelay.words},
		0x4c: {words: number},
		0x4d: {words: subaddress},
		0x54: {words: endpointReference},
		0x55: {words: endpointStates.octet(0x3f, "state")},
		0x58: {words: aalParameters},
		0x59: {words: traffic},
		0x5c: {words: qos},
		0x5e: {words: bearer},
		0x5f: {words: lowLayer},
		0x60: {words: shift},
		0x61: {words: shift},
		0x62: {words: names{0x21: "the number is complete"}.octet(0x7f, "indication")},
		0x63: {words: names{2: "choose one of the list, the first for preference", 10: "a stack, last in first out"}.octet(0x0f, "indication")},
		0x6c: {words: number},
		0x6d: {words: subaddress},
		0x70: {words: number},
		0x71: {words: subaddress},
		0x78: {words: transitNetwork},
		0x7e: {words: userToUser},
		0x7f: {words: genericIdentifiers},
		0x81: {words: traffic},
		0x82: {words: traffic},
		0x84: {words: abrSetup.words},
		0x89: {words: reportTypes.octet(0xff, "type")},
		0xe0: {"called soft PVC", softPVC},
		0xe1: {"crankback", crankback},
		0xe2: {"designated transit list", transitList},
		0xe3: {"calling soft PVC", softPVC},
		0xe4: {words: abrAdditional.words},
		0xe8: {words: joinIdentifier},
		0xe9: {words: names{0: "leaves join without notice to the root"}.octet(0x03, "screening")},
		0xea: {words: leafSequence},
		0xeb: {words: scope},
		0xec: {words: afterOrigin(extendedQoS)},
		0xf0: {words: afterOrigin(desiredRates)},
	}
}

// Name returns the name of an element, such as "called number".
func Name(id q2931.ElementID) string {
	if name := kinds[id].name; name != "" {
		return name
	}
	return id.String()
}

// Text returns the contents of e in printable ASCII: in words, or else in hex.
func Text(e q2931.Element) string {
	coding, words := CodingOf(e), kinds[e.ID].words
	switch {
	case len(e.Contents) == 0:
		return "empty"
	case coding == iso, coding == national: // the same bytes may mean anything there
		return fmt.Sprintf("%v coding, %x", coding, e.Contents)
	case words == nil:
		return e.Text()
	}
	if text, ok := words(e.Contents, coding); ok {
		return text
	}
	return fmt.Sprintf("malformed, %x", e.Contents)
}

// A Coding is the standard by which an element's contents are to be read.
type Coding uint8

// ITU is the usual coding.
const (
	ITU Coding = iota
	iso
	national
	network // the ATM Forum's
)

// CodingOf returns the coding standard of e.
func CodingOf(e q2931.Element) Coding { return Coding(e.Instruction >> 5 & 3) }

func (c Coding) String() string { return [...]string{"ITU-T", "ISO/IEC", "national", "network"}[c] }

func shift(b []byte, _ Coding) (string, bool) {
	return fmt.Sprintf("to codeset %d", b[0]&7), len(b) == 1
}

var actions = names{
	0: "clear the call", 1: "discard it", 2: "discard it and report", 5: "discard the message", 6: "discard the message and report",
}

// Action returns what the sender wants of a receiver that does not understand
// e, or "" if it leaves that to the standard.
func Action(e q2931.Element) string {
	const explicit = 0x10
	if e.Instruction&explicit == 0 {
		return ""
	}
	return actions.of(byte(e.Instruction&7), "action")
}

// names gives the words for the values of one field.
type names map[byte]string

func (n names) of(code byte, field string) string {
	if name, ok := n[code]; ok {
		return name
	}
	return fmt.Sprintf("%s 0x%02x", field, code)
}

// octet words an element of one octet, of which mask picks the field.
func (n names) octet(mask byte, field string) func([]byte, Coding) (string, bool) {
	return func(b []byte, _ Coding) (string, bool) { return n.of(b[0]&mask, field), len(b) == 1 }
}

// list joins the parts that are not empty.
func list(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(s string) bool { return s == "" }), ", ")
}

func when(set bool, text string) string {
	if set {
		return text
	}
	return ""
}

func bigEndian(b []byte) (n uint32) {
	for _, octet := range b {
		n = n<<8 | uint32(octet)
	}
	return n
}

// cutGroup splits b after the first octet that has its top bit set. If there is
// none, the group is empty.
func cutGroup(b []byte) (group, rest []byte) {
	end := slices.IndexFunc(b, func(octet byte) bool { return octet&0x80 != 0 }) + 1
	return b[:end], b[end:]
}

// quotedOrHex shows b as text if all of it is printable.
func quotedOrHex(b []byte) string {
	if len(b) == 0 || slices.ContainsFunc(b, func(c byte) bool { return c < ' ' || c > '~' }) {
		return fmt.Sprintf("%x", b)
	}
	return fmt.Sprintf("%q", b)
}
