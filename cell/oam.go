package cell

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
)

// Errors from [Cell.OAM].
var (
	ErrNotOAM = errors.New("not an OAM cell")
	ErrOAMCRC = errors.New("OAM cell with a wrong CRC-10")
)

// A path's own OAM cells (the F4 flow) travel on these two of its channels.
const (
	segmentF4VCI  = 3
	endToEndF4VCI = 4
)

// An OAMFunction is the first payload byte of an OAM cell: its OAM type, then
// its function type.
type OAMFunction uint8

// The fault management functions of I.610.
const (
	AIS             OAMFunction = 0x10 // alarm indication: a fault lies upstream
	RDI             OAMFunction = 0x11 // remote defect indication: the far end hears AIS or nothing
	ContinuityCheck OAMFunction = 0x14
	Loopback        OAMFunction = 0x18
)

func (f OAMFunction) String() string {
	switch f {
	case AIS:
		return "AIS"
	case RDI:
		return "RDI"
	case ContinuityCheck:
		return "continuity check"
	case Loopback:
		return "loopback"
	}
	return fmt.Sprintf("type %d function %d", uint8(f>>4), uint8(f&15))
}

// An OAM is an operation and maintenance cell. Its payload is
//
//	| function (1) | function-specific (45) | 6 reserved bits, CRC-10 (2) |
//
// and a loopback cell's function-specific part is
//
//	| request flag (1) | tag (4) | location (16) | source (16) | unused (8) |
//
// and that of an AIS or RDI cell
//
//	| defect type (1) | defect location (16) | unused (28) |
type OAM struct {
	VC       VC   // for the F4 flow, the VCI is zero
	Path     bool // the F4 flow of the whole path, not the F5 flow of one channel
	Segment  bool // ends at the next segment end point, not at the end of the connection
	Function OAMFunction

	Defect Defect // AIS and RDI cells only

	// Loopback cells only.
	Request  bool     // set on the way out, cleared by the point that loops it back
	Tag      uint32   // matches a reply to its request
	Location [16]byte // where to loop back; see [EndPoint]
	Source   [16]byte
}

// A Defect is what an AIS or RDI cell says about its cause. The zero value says
// nothing, and is sent as unused fields.
type Defect struct {
	Given    bool
	Type     uint8
	Location [16]byte
}

func parseDefect(fields []byte) Defect {
	if bytes.Count(fields, []byte{filler}) == len(fields) {
		return Defect{}
	}
	return Defect{Given: true, Type: fields[0], Location: [16]byte(fields[1:])}
}

func (f OAMFunction) isAlarm() bool { return f == AIS || f == RDI }

// EndPoint returns the loopback location that means the end of the segment or
// connection, whoever that is.
func EndPoint() (location [16]byte) {
	fill(location[:], 0xff)
	return location
}

// Answer returns what the end of a connection sends back for o, if o is a
// loopback request to the end point or, with a location of zeros, to every point.
func (o OAM) Answer() (answer OAM, ok bool) {
	if o.Function != Loopback || !o.Request || o.Location != EndPoint() && o.Location != [16]byte{} {
		return OAM{}, false
	}
	o.Request, o.Location = false, EndPoint()
	return o, true
}

// IsOAM reports whether h is the header of an F4 or F5 OAM cell.
func (h Header) IsOAM() bool { return h.isF4() || h.PT == SegmentOAM || h.PT == EndToEndOAM }

func (h Header) isF4() bool {
	return h.PT.IsUser() && (h.VC.VCI == segmentF4VCI || h.VC.VCI == endToEndF4VCI)
}

// OAM decodes c as an OAM cell. With [ErrOAMCRC] it still returns the fields,
// for a decoder to show.
func (c *Cell) OAM(f Format) (OAM, error) {
	h, p := c.Header(f), c.Payload()
	if !h.IsOAM() {
		return OAM{}, ErrNotOAM
	}
	o := OAM{VC: h.VC, Segment: h.PT == SegmentOAM, Function: OAMFunction(p[0])}
	if h.isF4() {
		o.Path, o.Segment, o.VC.VCI = true, h.VC.VCI == segmentF4VCI, 0
	}
	if o.Function == Loopback {
		o.Request, o.Tag = p[1]&1 != 0, binary.BigEndian.Uint32(p[2:])
		o.Location, o.Source = [16]byte(p[6:]), [16]byte(p[22:])
	}
	if o.Function.isAlarm() {
		o.Defect = parseDefect(p[1:18])
	}
	if crc10(p[:]) != 0 {
		return o, ErrOAMCRC
	}
	return o, nil
}

// Cell encodes o, with its HEC and CRC-10.
func (o OAM) Cell() Cell {
	var c Cell
	c.SetHeader(o.header())
	p := c.Payload()
	p[0] = byte(o.Function)
	fill(p[1:46], filler)
	if o.Function == Loopback {
		p[1] = 0
		if o.Request {
			p[1] = 1
		}
		binary.BigEndian.PutUint32(p[2:], o.Tag)
		copy(p[6:], o.Location[:])
		copy(p[22:], o.Source[:])
	}
	if o.Function.isAlarm() && o.Defect.Given {
		p[1] = o.Defect.Type
		copy(p[2:], o.Defect.Location[:])
	}
	binary.BigEndian.PutUint16(p[46:], crc10(p[:]))
	return c
}

func (o OAM) header() Header {
	switch {
	case o.Path && o.Segment:
		return Header{VC: VC{VPI: o.VC.VPI, VCI: segmentF4VCI}}
	case o.Path:
		return Header{VC: VC{VPI: o.VC.VPI, VCI: endToEndF4VCI}}
	case o.Segment:
		return Header{VC: o.VC, PT: SegmentOAM}
	}
	return Header{VC: o.VC, PT: EndToEndOAM}
}

// crc10 returns the remainder of b divided by x^10+x^9+x^5+x^4+x+1. That is the
// CRC when b ends in ten zero bits, and zero when b ends in its CRC.
func crc10(b []byte) uint16 {
	const polynomial = 0x633
	var r uint16
	for _, x := range b {
		for bit := 7; bit >= 0; bit-- {
			r = r<<1 | uint16(x>>bit&1)
			r ^= (r >> 10) * polynomial
		}
	}
	return r
}
