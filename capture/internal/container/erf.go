package container

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/atmstack/atmstack/cell"
)

// An ERF record is
//
//	| time (8) | type (1) | flags (1) | record length (2) | loss (2) | wire length (2) |
//	| extension headers (8 each) | subheader | data | padding |
//
// with the time little-endian and all else big-endian.
const (
	erfHeaderSize    = 16
	erfExtensionSize = 8
	erfSubheaderSize = 4
	erfAlignment     = 8

	erfMore           = 1 << 7 // in a type: an extension header follows
	erfVariableLength = 1 << 2
	erfTruncated      = 1 << 3
)

// Limits of an ERF record.
const (
	MaxERFPort = 3
	MaxERFData = math.MaxUint16&^(erfAlignment-1) - erfHeaderSize
)

// An ERFType says what an ERF record holds.
type ERFType uint8

// The ERF types that hold ATM, and those that hold no traffic at all.
const (
	ERFCell             ERFType = 3
	ERFAAL5             ERFType = 4
	ERFMultichannelCell ERFType = 7
	ERFMultichannelAAL5 ERFType = 9
	ERFMultichannelAAL2 ERFType = 12
	ERFAAL2             ERFType = 18
	ERFMetadata         ERFType = 27
	ERFPadding          ERFType = 48
)

// An ERF is a parsed ERF record.
type ERF struct {
	Time       time.Time
	Type       ERFType
	Port       int
	Channel    int    // of a multichannel record: 1024 times the physical port, plus the connection
	CID        uint8  // of an AAL2 record
	Truncated  bool   // the card says so
	Lost       int    // records that the card dropped before this one
	WireLength int    // not to be trusted for cells
	Data       []byte // with any padding
}

// Parse reads the record b, and reports whether its headers are whole.
func (e *ERF) Parse(b []byte) bool {
	if len(b) < erfHeaderSize {
		return false
	}
	e.Time, e.Type, e.Port, e.Truncated = erfTime(b), ERFType(b[8]&^erfMore), int(b[9]&MaxERFPort), b[9]&erfTruncated != 0
	e.Channel, e.CID, e.Lost, e.WireLength = 0, 0, int(binary.BigEndian.Uint16(b[12:])), int(binary.BigEndian.Uint16(b[14:]))
	more := b[8]&erfMore != 0
	for b = b[erfHeaderSize:]; more; b = b[erfExtensionSize:] {
		if len(b) < erfExtensionSize {
			return false
		}
		more = b[0]&erfMore != 0
	}
	switch e.Type {
	case ERFMultichannelCell, ERFMultichannelAAL5, ERFMultichannelAAL2, ERFAAL2:
		if len(b) < erfSubheaderSize {
			return false
		}
		e.parseSubheader(binary.BigEndian.Uint32(b))
		b = b[erfSubheaderSize:]
	}
	e.Data = b
	return true
}

func (e *ERF) parseSubheader(word uint32) {
	if e.Type == ERFAAL2 {
		e.CID = uint8(word)
		return
	}
	if e.Channel = int(word>>16&15<<10 | word&0x3ff); e.Type == ERFMultichannelAAL2 {
		e.CID = uint8(word >> 24)
	}
}

func erfTime(b []byte) time.Time {
	seconds, nanoseconds := splitBinary(binary.LittleEndian.Uint64(b), 32)
	return time.Unix(int64(seconds), int64(nanoseconds))
}

func erfLength(b []byte) int { return int(binary.BigEndian.Uint16(b[10:])) }

func (s *source) nextERF(r *Record) error {
	if !s.need(erfHeaderSize) {
		return s.end()
	}
	size := erfLength(s.unread)
	if size < erfHeaderSize {
		return s.damaged("an ERF record claims %d bytes", size)
	}
	if !s.need(size) {
		return s.end()
	}
	r.set(LinkERF, s.take(size), 0)
	return nil
}

// isERF tells ERF, which has no magic number, by a chain of likely headers. A
// record of an unknown type may be in the chain, but is no evidence.
func isERF(b []byte) bool {
	const enough, slack = 4, 64
	for n := 1; len(b) >= erfHeaderSize; n++ {
		kind, size, wire := ERFType(b[8]&^erfMore), erfLength(b), int(binary.BigEndian.Uint16(b[14:]))
		spare := size - erfHeaderSize - wire
		switch {
		case kind == 0 || size < erfHeaderSize:
			return false
		case kind > ERFMetadata+2 && kind != ERFPadding:
			n = 0
		case n == enough, size == len(b) && (n > 1 || wire > 0 && spare > -slack && spare < slack):
			return true
		case kind == ERFCell || kind == ERFMultichannelCell:
			if (wire == bareCellSize || wire == cell.Size) && spare >= -1 && spare < slack {
				return true
			}
		case kind == ERFAAL5 || kind == ERFMultichannelAAL5:
			if wire%cell.PayloadSize == bareHeaderSize && spare >= 0 && spare < slack {
				return true
			}
		}
		b = b[min(len(b), size):]
	}
	return false
}

// Append appends a record of e's time, type, port, wire length and data, and for
// [ERFAAL2] its CID.
func (e *ERF) Append(b []byte) []byte {
	var subheader []byte
	if e.Type == ERFAAL2 {
		subheader = []byte{0, 0, 0, e.CID}
	}
	seconds, nanoseconds := unix(e.Time)
	flags, padding := erfVariableLength|byte(e.Port), -(len(subheader)+len(e.Data))&(erfAlignment-1)
	if e.WireLength > len(e.Data) {
		flags, padding = flags|erfTruncated, 0 // padding would pass for data
	}
	b = binary.LittleEndian.AppendUint64(b, seconds<<32|(nanoseconds<<32+5e8)/1e9)
	b = append(b, byte(e.Type), flags)
	b = binary.BigEndian.AppendUint16(b, uint16(erfHeaderSize+len(subheader)+len(e.Data)+padding))
	b = binary.BigEndian.AppendUint32(b, uint32(e.WireLength))
	return append(append(append(b, subheader...), e.Data...), make([]byte, padding)...)
}
