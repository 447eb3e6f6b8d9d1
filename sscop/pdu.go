package sscop

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
)

// Errors from [PDU.Decode].
var (
	ErrPDULength = errors.New("SSCOP PDU of illegal length")
	ErrPDUType   = errors.New("SSCOP PDU of type 0")
)

const (
	wordSize  = 4
	maxPDU    = 65532 // the longest AAL5 SDU made of whole words
	sourceBit = 0x10
)

// A PDU is a protocol data unit. On the wire it is data, padding to a whole
// 32-bit word, and a trailer, so it is read from its end:
//
//	| data | pad | earlier words | PL (2) | - | S | type (4) | number (24) |
//
//	type               earlier words          number
//	BGN RS ER          N(SQ)                  N(MR)
//	BGAK RSAK ERAK     reserved               N(MR)
//	END ENDAK BGREJ    reserved               reserved
//	SD                                        N(S)
//	UD MD                                     reserved
//	POLL               N(PS)                  N(S)
//	STAT               list, N(PS), N(MR)     N(R)
//	USTAT              two elements, N(MR)    N(R)
//
// [Type.Has] says which fields a type has. The others are zero after Decode and
// ignored by Append.
type PDU struct {
	Type   Type
	Source Source
	NSQ    uint8  // tells a new BGN, RS or ER from a repeated one
	NS     Seq    // an SD's number; in a POLL, the next SD's
	NPS    Seq    // a POLL's number, which its STATs repeat
	NR     Seq    // every SD before this one has arrived
	NMR    Seq    // the first SD that the peer may not send
	Data   []byte // the message of an SD, UD or MD; otherwise user-to-user (UU) data

	// List holds the edges of half-open ranges of SDs that are in turn missing
	// and received: [List[0], List[1]) is missing. A USTAT has exactly two.
	List []Seq
}

// Decode reads b into p. Data then points into b, and List reuses its memory,
// so decoding into the same PDU again allocates nothing. An ENDAK may lack its
// reserved word.
func (p *PDU) Decode(b []byte) error {
	*p = PDU{List: p.List[:0]}
	if len(b) < wordSize || len(b)%wordSize != 0 || len(b) > maxPDU {
		return ErrPDULength
	}
	flags := b[len(b)-wordSize]
	if p.Type = Type(flags & 0x0f); p.Type == 0 {
		return ErrPDUType
	}
	if p.Type == ENDAK && len(b) == wordSize { // Q.SAAL1's form, which FORE's switches kept
		return nil
	}
	body := len(b) - layouts[p.Type].trailer
	if p.Type.Has(FieldData) {
		if body -= int(flags >> 6); body >= 0 {
			p.Data = b[:body:body]
		}
	} else if body > 0 && p.Type != STAT {
		return ErrPDULength
	}
	if body < 0 {
		return ErrPDULength
	}
	fromEnd := func(words int) Seq { return readSeq(b[len(b)-words*wordSize:]) }
	switch p.Type {
	case SD:
		p.NS = fromEnd(1)
	case POLL:
		p.NPS, p.NS = fromEnd(2), fromEnd(1)
	case STAT:
		p.List = appendList(p.List, b[:body])
		p.NPS, p.NMR, p.NR = fromEnd(3), fromEnd(2), fromEnd(1)
	case USTAT:
		p.List = append(p.List, fromEnd(4), fromEnd(3))
		p.NMR, p.NR = fromEnd(2), fromEnd(1)
	case BGN, RS, ER:
		p.NSQ, p.NMR = uint8(fromEnd(2)), fromEnd(1)
	case BGAK, RSAK, ERAK:
		p.NMR = fromEnd(1)
	case END:
		if flags&sourceBit != 0 {
			p.Source = SourceSSCOP
		}
	}
	return nil
}

// Append appends p's wire form to b. It writes what it is given, so an invalid
// type or a USTAT without two elements makes a PDU that Decode refuses.
func (p *PDU) Append(b []byte) []byte {
	flags := byte(p.Type & 0x0f)
	if p.Type.Has(FieldData) {
		b, flags = appendPadded(b, p.Data, flags)
	}
	var last Seq
	switch p.Type {
	case SD:
		last = p.NS
	case POLL:
		b, last = appendWord(b, 0, p.NPS), p.NS
	case STAT, USTAT:
		for _, element := range p.List {
			b = appendWord(b, 0, element)
		}
		if p.Type == STAT {
			b = appendWord(b, 0, p.NPS)
		}
		b, last = appendWord(b, 0, p.NMR), p.NR
	case BGN, RS, ER:
		b, last = appendWord(b, 0, Seq(p.NSQ)), p.NMR
	case BGAK, RSAK, ERAK:
		b, last = appendWord(b, 0, 0), p.NMR
	case END, ENDAK, BGREJ:
		b = appendWord(b, 0, 0)
		if p.Type == END && p.Source == SourceSSCOP {
			flags |= sourceBit
		}
	}
	return appendWord(b, flags, last)
}

// String returns the type and the fields it has, such as "POLL N(S)=6 N(PS)=1".
func (p *PDU) String() string {
	var s strings.Builder
	s.WriteString(p.Type.String())
	for _, number := range []struct {
		field Field
		name  string
		value Seq
	}{
		{FieldNSQ, "N(SQ)", Seq(p.NSQ)}, {FieldNS, "N(S)", p.NS}, {FieldNPS, "N(PS)", p.NPS},
		{FieldNR, "N(R)", p.NR}, {FieldNMR, "N(MR)", p.NMR},
	} {
		if p.Type.Has(number.field) {
			fmt.Fprintf(&s, " %s=%d", number.name, number.value)
		}
	}
	if p.Type.Has(FieldList) && len(p.List) > 0 {
		fmt.Fprintf(&s, " %v", p.List)
	}
	if p.Type.Has(FieldSource) {
		fmt.Fprintf(&s, " source=%v", p.Source)
	}
	if p.Type.Has(FieldData) && len(p.Data) > 0 {
		fmt.Fprintf(&s, " length=%d", len(p.Data))
	}
	return s.String()
}

func readSeq(b []byte) Seq { return Seq(binary.BigEndian.Uint32(b)) & seqMask }

func appendList(list []Seq, b []byte) []Seq {
	for ; len(b) >= wordSize; b = b[wordSize:] {
		list = append(list, readSeq(b))
	}
	return list
}

func appendWord(b []byte, flags byte, n Seq) []byte {
	return binary.BigEndian.AppendUint32(b, uint32(flags)<<24|uint32(n&seqMask))
}

// appendPadded appends data and its padding, and adds the PL field to flags.
func appendPadded(b, data []byte, flags byte) ([]byte, byte) {
	pad := -len(data) & (wordSize - 1)
	b = append(b, data...)
	for range pad {
		b = append(b, 0)
	}
	return b, flags | byte(pad)<<6
}
