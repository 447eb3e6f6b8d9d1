package script

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
)

const (
	wordSize = 4
	seqBits  = 24
	seqMask  = 1<<seqBits - 1
	maxFrame = 65535

	sourceBit   = 0x10 << seqBits
	reservedBit = 0x20 << seqBits
)

// A field is a number in a PDU, or about it.
type field string

const (
	nSQ      field = "N(SQ)"
	nS       field = "N(S)"
	nPS      field = "N(PS)"
	nR       field = "N(R)"
	nMR      field = "N(MR)"
	source   field = "source"   // 1 if SSCOP ended the connection
	reserved field = "reserved" // 1 if reserved bits are set
	size     field = "size"     // of a received PDU
	unused   field = ""         // a word that is all reserved
)

func (f field) bits() int {
	switch f {
	case nSQ:
		return 8
	case source, reserved:
		return 1
	case unused:
		return 0
	}
	return seqBits
}

// A layout gives the words of a trailer, in order. The last holds the type too.
type layout struct {
	name       string
	words      []field
	data, list bool
}

// layouts is indexed by the type's code.
var layouts = [16]layout{
	1:  {name: "BGN", words: []field{nSQ, nMR}, data: true},
	2:  {name: "BGAK", words: []field{unused, nMR}, data: true},
	3:  {name: "END", words: []field{unused, unused}, data: true},
	4:  {name: "ENDAK", words: []field{unused, unused}},
	5:  {name: "RS", words: []field{nSQ, nMR}, data: true},
	6:  {name: "RSAK", words: []field{unused, nMR}},
	7:  {name: "BGREJ", words: []field{unused, unused}, data: true},
	8:  {name: "SD", words: []field{nS}, data: true},
	9:  {name: "ER", words: []field{nSQ, nMR}},
	10: {name: "POLL", words: []field{nPS, nS}},
	11: {name: "STAT", words: []field{nPS, nMR, nR}, list: true},
	12: {name: "USTAT", words: []field{nMR, nR}, list: true},
	13: {name: "UD", words: []field{unused}, data: true},
	14: {name: "MD", words: []field{unused}, data: true},
	15: {name: "ERAK", words: []field{unused, nMR}},
}

func codeOf(name string) int {
	return slices.IndexFunc(layouts[:], func(l layout) bool { return l.name == name })
}

func (l layout) has(f field) bool {
	return f == reserved || f == source && l.name == "END" || f != unused && slices.Contains(l.words, f)
}

// A pdu is one PDU, taken apart. A malformed one has only its wire form.
type pdu struct {
	name   string
	fields map[field]int
	list   []int
	data   []byte
	wire   []byte
}

func (p pdu) encode() []byte {
	code := codeOf(p.name)
	pad := -len(p.data) & (wordSize - 1)
	b := append(slices.Clone(p.data), make([]byte, pad)...)
	spare := -uint32(p.fields[reserved]) // all ones, or none
	for _, element := range p.list {
		b = binary.BigEndian.AppendUint32(b, uint32(element)|spare&^seqMask)
	}
	for i, f := range layouts[code].words {
		word := uint32(p.fields[f]) | spare&^(1<<f.bits()-1)
		if i == len(layouts[code].words)-1 {
			word = word&(seqMask|reservedBit) | uint32(pad)<<30 | uint32(code)<<seqBits | uint32(p.fields[source])*sourceBit
		}
		b = binary.BigEndian.AppendUint32(b, word)
	}
	return b
}

func decode(b []byte) pdu {
	malformed := pdu{wire: b}
	if len(b) < wordSize || len(b)%wordSize != 0 {
		return malformed
	}
	flags := b[len(b)-wordSize]
	l, pad := layouts[flags&0x0f], 0
	if l.data {
		pad = int(flags >> 6)
	}
	p := pdu{name: l.name, fields: map[field]int{size: len(b)}, wire: b}
	body := len(b) - wordSize*len(l.words)
	switch {
	case l.name == "ENDAK" && len(b) == wordSize: // the form of Q.SAAL1, which some switches kept
		return p
	case l.name == "", body < pad, !l.data && !l.list && body > 0, l.name == "USTAT" && body != 2*wordSize:
		return malformed
	case l.data:
		p.data = b[:body-pad]
	}
	for i := 0; l.list && i < body; i += wordSize {
		p.list = append(p.list, int(binary.BigEndian.Uint32(b[i:])&seqMask))
	}
	for i, f := range l.words {
		p.fields[f] = int(binary.BigEndian.Uint32(b[body+i*wordSize:]) & (1<<f.bits() - 1))
	}
	if l.has(source) {
		p.fields[source] = int(flags >> 4 & 1)
	}
	if afterPad := len(p.data) + pad; !bytes.Equal(p.encode()[afterPad:], b[afterPad:]) {
		p.fields[reserved] = 1
	}
	return p
}

var sources = []string{"user", "SSCOP"}

// text returns the PDU as a script would write it. describe may be nil.
func (p pdu) text(describe func(data []byte) (string, bool)) string {
	if p.name == "" {
		return fmt.Sprintf("hex %s (malformed, %d bytes)", lastBytes(p.wire), len(p.wire))
	}
	words, l := []string{p.name}, layouts[codeOf(p.name)]
	for _, f := range []field{nSQ, nS, nPS, nR, nMR} {
		if l.has(f) {
			words = append(words, fmt.Sprintf("%s=%d", f, p.fields[f]))
		}
	}
	if l.has(source) {
		words = append(words, "source="+sources[p.fields[source]])
	}
	if p.fields[reserved] != 0 {
		words = append(words, "reserved=1")
	}
	if p.name == "ENDAK" && p.fields[size] == wordSize {
		words = append(words, "size=4")
	}
	if len(p.list) > 0 {
		words = append(words, fmt.Sprint(p.list))
	}
	if len(p.data) > 0 {
		words = append(words, dataText(p.data, describe))
	}
	return strings.Join(words, " ")
}

const shownBytes = 24

func lastBytes(b []byte) string {
	if len(b) > shownBytes {
		return fmt.Sprintf("...%x", b[len(b)-shownBytes:])
	}
	return fmt.Sprintf("%x", b)
}

func dataText(data []byte, describe func([]byte) (string, bool)) string {
	if describe != nil {
		if text, ok := describe(data); ok {
			return text
		}
	}
	shown, more := data, ""
	if len(data) > shownBytes {
		shown, more = data[:shownBytes], fmt.Sprintf("... (%d bytes)", len(data))
	}
	if slices.ContainsFunc(shown, func(c byte) bool { return c < ' ' || c > '~' }) {
		return fmt.Sprintf("%x%s", shown, more)
	}
	return `"` + string(shown) + `"` + more
}

// cells returns how many cells carry a PDU.
func cells(pdu []byte) int {
	const trailer, payload = 8, 48
	return (len(pdu) + trailer + payload - 1) / payload
}
