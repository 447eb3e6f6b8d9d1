package wording

import (
	"fmt"
	"strings"
)

// subfields describes an element that is a run of identifiers, each with a value
// of a fixed size.
type subfields map[byte]subfield

type subfield struct {
	size  int
	words func(value uint32) string
}

func (s subfields) words(b []byte, _ Coding) (text string, ok bool) {
	var parts []string
	for len(b) > 0 {
		field, known := s[b[0]]
		if !known || len(b) <= field.size {
			return "", false
		}
		parts, b = append(parts, field.words(bigEndian(b[1:][:field.size]))), b[1+field.size:]
	}
	return list(parts...), true
}

func count(size int, format string) subfield {
	return subfield{size, func(n uint32) string { return fmt.Sprintf(format, n) }}
}

// countOrAny is a count whose greatest value means that the sender does not care.
func countOrAny(size int, what, format string) subfield {
	return subfield{size, func(n uint32) string {
		if n == 1<<(8*size)-1 {
			return "any " + what
		}
		return what + " " + fmt.Sprintf(format, n)
	}}
}

func choice(field string, n names) subfield {
	return subfield{1, func(code uint32) string { return n.of(byte(code), field) }}
}

var aalTypes = names{0: "AAL for voice", 1: "AAL1", 2: "AAL2", 3: "AAL3/4", 5: "AAL5", aalUser: "user-defined AAL"}

const aalUser = 0x10

var aalSubfields = subfields{
	0x81: count(2, "frames up to %d bytes backward"),
	0x82: {4, func(n uint32) string { return fmt.Sprintf("MIDs %d to %d", n>>16, n&0xffff) }},
	0x83: choice("mode", names{1: "message mode", 2: "streaming mode"}),
	0x84: choice("SSCS", names{0: "", 1: "assured SSCOP", 2: "unassured SSCOP", 4: "frame relay"}),
	0x85: choice("subtype", names{0: "no subtype", 1: "voice band", 2: "circuit transport", 4: "high-quality audio", 5: "video"}),
	0x86: choice("rate", names{
		0x01: "64 kbit/s", 0x04: "1544 kbit/s", 0x05: "6312 kbit/s", 0x06: "32064 kbit/s", 0x07: "44736 kbit/s", 0x08: "97728 kbit/s",
		0x10: "2048 kbit/s", 0x11: "8448 kbit/s", 0x12: "34368 kbit/s", 0x13: "139264 kbit/s", 0x40: "n x 64 kbit/s", 0x41: "n x 8 kbit/s",
	}),
	0x87: count(2, "n = %d"),
	0x88: choice("clock recovery", names{0: "synchronous clock", 1: "SRTS clock recovery", 2: "adaptive clock recovery"}),
	0x89: choice("error correction", names{0: "no error correction", 1: "error correction for loss-sensitive signals", 2: "error correction for delay-sensitive signals"}),
	0x8a: count(2, "blocks of %d bytes"),
	0x8b: count(1, "%d bytes used in each cell"),
	0x8c: count(2, "frames up to %d bytes forward"),
}

func aalParameters(b []byte, c Coding) (string, bool) {
	name := aalTypes.of(b[0], "AAL type")
	if b[0] != 1 && b[0] != 3 && b[0] != 5 { // no subfields of the others are known
		return list(name, when(len(b) > 1, fmt.Sprintf("parameters %x", b[1:]))), true
	}
	text, ok := aalSubfields.words(b[1:], c)
	if forward, backward, both := strings.Cut(text, " forward, frames up to "); both {
		text = forward + " forward and " + strings.Replace(backward, " bytes", "", 1)
	}
	return list(name, text), ok
}

var transitDelay = subfields{
	0x01: count(2, "%d ms so far"),
	0x03: countOrAny(2, "total", "at most %d ms"),
	0x0a: {0, func(uint32) string { return "added by the network" }},
	0x0b: countOrAny(3, "forward cell delay", "at most %d us"),
	0x11: count(3, "forward cell delay %d us so far"),
}

var extendedQoS = subfields{
	0x94: countOrAny(3, "forward delay variation", "at most %d us"),
	0x95: countOrAny(3, "backward delay variation", "at most %d us"),
	0x96: count(3, "forward delay variation %d us so far"),
	0x97: count(3, "backward delay variation %d us so far"),
	0xa2: countOrAny(1, "forward loss ratio", "at most 1e-%d"),
	0xa3: countOrAny(1, "backward loss ratio", "at most 1e-%d"),
}

var desiredRates = subfields{0x00: count(3, "forward %d cells/s"), 0x02: count(3, "backward %d cells/s")}

// afterOrigin words an element whose first octet says who put it there.
func afterOrigin(s subfields) func([]byte, Coding) (string, bool) {
	return func(b []byte, c Coding) (string, bool) {
		text, ok := s.words(b[1:], c)
		return list(names{0: "from the calling user", 1: "from the network"}.of(b[0], "origin"), text), ok
	}
}

var abrSetup = subfields{
	0xc2: count(3, "forward initial rate %d cells/s"),
	0xc3: count(3, "backward initial rate %d cells/s"),
	0xc4: count(3, "forward buffer exposure %d cells"),
	0xc5: count(3, "backward buffer exposure %d cells"),
	0xc6: count(3, "fixed round trip %d us"),
	0xc8: abrFactor("forward increase"),
	0xc9: abrFactor("backward increase"),
	0xca: abrFactor("forward decrease"),
	0xcb: abrFactor("backward decrease"),
}

// abrFactor is sent as the binary logarithm of 32,768 times the factor.
func abrFactor(what string) subfield {
	const one = 15
	return subfield{1, func(n uint32) string {
		if n > one {
			return fmt.Sprintf("%s factor with the illegal code %d", what, n)
		}
		return fmt.Sprintf("%s factor 1/%d", what, 1<<(one-n))
	}}
}

var abrAdditional = subfields{0xc2: abrRecord("forward"), 0xc3: abrRecord("backward")}

// abrRecord is four bits that say which of the fields after them are present.
func abrRecord(direction string) subfield {
	return subfield{4, func(n uint32) string {
		field := func(present int, name string, shift int, mask uint32) string {
			return when(n>>present&1 != 0, fmt.Sprintf("%s code %d", name, n>>shift&mask))
		}
		text := list(field(31, "Nrm", 25, 7), field(30, "Trm", 22, 7), field(29, "CDF", 19, 7), field(28, "ADTF", 9, 0x3ff))
		return direction + " " + text + when(text == "", "defaults")
	}}
}
