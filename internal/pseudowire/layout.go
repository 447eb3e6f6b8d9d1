package pseudowire

import "encoding/binary"

// A Mode says what the packets of a pseudowire hold.
type Mode uint8

// The modes.
const (
	Cells Mode = iota // one or more cells, of any VCs
	SDUs              // an AAL5 frame of one VC without pad or trailer, or one OAM cell
)

// A Layout is what follows the label or the session ID.
type Layout struct {
	Carrier Carrier
	Mode    Mode
	Cookie  int  // L2TP only: 0, 4 or 8 bytes
	Control bool // MPLS's control word or L2TP's sublayer; the SDU mode needs it
}

// CellLayout returns the layout under which length bytes hold whole cells. A
// sublayer cannot be told from a cookie by the length, so it counts as one.
func CellLayout(c Carrier, length int) (l Layout, ok bool) {
	header := length % CellSize
	l = Layout{Carrier: c, Control: header == WordSize && c == MPLS || header > MaxCookie}
	if c == L2TP {
		l.Cookie = min(header, MaxCookie)
	}
	return l, length >= CellSize && header%WordSize == 0 && header == l.headerSize()
}

func (l Layout) headerSize() int {
	if l.Control {
		return l.Cookie + WordSize
	}
	return l.Cookie
}

// The first byte of both control words:
//
//	MPLS  | 0 | 0 | 0 | 0 | T | E | C | U |  then 2 zero bits, a length (6) and a sequence number (16)
//	L2TP  | 0 | S | B | E | T | G | C | U |  then a sequence number (24)
const (
	flagCell      = 0x08
	flagCongested = 0x04
	flagCLP       = 0x02
	flagUU        = 0x01
	flagBits      = 0x0f
	l2tpSequenced = 0x40

	mplsLongPacket = 64 // from this size on, the length field is zero
)

// A Packet is the contents of one packet.
type Packet struct {
	Cookie   []byte
	Sequence uint32 // zero if unused
	IsCells  bool
	Data     []byte // cells or an SDU, as far as they are at hand
	Length   int    // of all of them

	// Of an SDU.
	Congested, CLP bool
	UU             byte // its lowest bit only
}

// Parse reads what follows the label or session ID: b is the beginning, or all,
// of length bytes. It reports whether they fit the layout. A fragment of an SDU,
// which L2TP allows, does not.
func (l Layout) Parse(b []byte, length int) (p Packet, ok bool) {
	header := l.headerSize()
	if len(b) < header || length <= header {
		return p, false
	}
	p = Packet{Cookie: b[:l.Cookie], IsCells: l.Mode == Cells, Length: length - header}
	if l.Control && !p.parseControl(l, binary.BigEndian.Uint32(b[l.Cookie:])) {
		return p, false
	}
	p.Data = b[header:min(len(b), header+p.Length)]
	if l.Mode == Cells {
		return p, p.Length%CellSize == 0
	}
	return p, !p.IsCells || p.Length == CellSize
}

func (p *Packet) parseControl(l Layout, word uint32) bool {
	flags := byte(word >> 24)
	if l.Mode == SDUs {
		p.IsCells, p.Congested, p.CLP, p.UU = flags&flagCell != 0, flags&flagCongested != 0, flags&flagCLP != 0, flags&flagUU
	}
	if l.Carrier == L2TP {
		if flags&l2tpSequenced != 0 {
			p.Sequence = word & (1<<24 - 1)
		}
		return flags&^(l2tpSequenced|flagBits) == 0
	}
	p.Sequence = word & (1<<16 - 1)
	switch stated := int(word >> 16 & 0xff); {
	case flags&^flagBits != 0, stated >= mplsLongPacket:
		return false
	case l.Mode == Cells:
		return flags == 0 // some equipment states a length for cells too
	case stated != 0: // what lies beyond it is Ethernet's padding
		fits := stated > WordSize && stated <= WordSize+p.Length
		p.Length = stated - WordSize
		return fits
	}
	return true
}
