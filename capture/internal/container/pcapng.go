package container

import (
	"encoding/binary"
	"iter"
	"math/bits"
	"strings"
	"time"
)

// A pcapng block is
//
//	| type (4) | size (4) | body, then options | size (4) |
const (
	blockOverhead = 12

	blockSection    = 0x0a0d0d0a
	blockInterface  = 1
	blockObsolete   = 2
	blockSimple     = 3
	blockStatistics = 5
	blockEnhanced   = 6
	byteOrderMagic  = 0x1a2b3c4d

	optionFlags      = 2 // of a packet
	optionName       = 2 // of an interface
	optionDrops      = 5 // of statistics
	optionResolution = 9
	optionTimeOffset = 14

	maxNameLength = 64
)

type pcapngInterface struct {
	link       LinkType
	name       string
	snapLength uint32
	resolution byte   // 10^-n seconds, or 2^-n with the top bit set
	timeOffset int64  // seconds
	drops      uint32 // so far
}

type pcapngReader struct {
	*source
	byteOrder
	interfaces []pcapngInterface
	drops      *int64
}

func (p *pcapngReader) next(r *Record) error {
	for {
		if !p.need(blockOverhead) {
			return p.end()
		}
		kind := p.uint32(p.unread)
		if kind == blockSection {
			p.big = binary.BigEndian.Uint32(p.unread[8:]) == byteOrderMagic
			if p.uint32(p.unread[8:]) != byteOrderMagic {
				return p.damaged("a section has no byte-order mark")
			}
			p.interfaces = p.interfaces[:0]
		}
		size := p.uint32(p.unread[4:])
		if size < blockOverhead || size%4 != 0 {
			return p.damaged("a block claims %d bytes", size)
		}
		isPacket := kind == blockEnhanced || kind == blockSimple || kind == blockObsolete
		if !isPacket && kind != blockInterface && (kind != blockStatistics || size > MaxRecord) {
			if start := p.offset; !p.skip(int64(size)) {
				return p.cut(start)
			}
			continue
		}
		if err := p.block(kind, size, r); err != nil || isPacket {
			return err
		}
	}
}

func (p *pcapngReader) block(kind, size uint32, r *Record) (err error) {
	if size > MaxRecord {
		return p.tooLong(size)
	}
	if !p.need(int(size)) {
		return p.end()
	}
	if p.uint32(p.unread[size-4:]) != size {
		return p.damaged("the two lengths of a block differ")
	}
	switch body := p.unread[8 : size-4]; kind {
	case blockInterface:
		err = p.declare(body)
	case blockStatistics:
		p.statistics(body)
	case blockSimple:
		err = p.simplePacket(body, r)
	default:
		err = p.packet(kind, body, r)
	}
	p.take(int(size))
	return err
}

func (p *pcapngReader) declare(body []byte) error {
	const fixed, microseconds = 8, 6
	if len(body) < fixed {
		return p.damaged("an interface block is too short")
	}
	if len(p.interfaces) == MaxInterfaces {
		return p.damaged("a section has more than %d interfaces", MaxInterfaces)
	}
	i := pcapngInterface{link: LinkType(p.uint16(body)), snapLength: p.uint32(body[4:]), resolution: microseconds}
	for code, value := range p.options(body[fixed:]) {
		switch {
		case code == optionName:
			i.name = strings.TrimRight(string(value[:min(len(value), maxNameLength)]), "\x00")
		case code == optionResolution && len(value) == 1:
			i.resolution = value[0]
		case code == optionTimeOffset && len(value) == 8:
			i.timeOffset = int64(p.uint64(value))
		}
	}
	p.interfaces = append(p.interfaces, i)
	return nil
}

func (p *pcapngReader) packet(kind uint32, body []byte, r *Record) error {
	const fixed = 20
	if len(body) < fixed || p.uint32(body[12:]) > uint32(len(body)-fixed) {
		return p.damaged("a packet is longer than its block")
	}
	number, end := p.uint32(body), fixed+int(p.uint32(body[12:]))
	if kind == blockObsolete {
		number = uint32(p.uint16(body))
	}
	if number >= uint32(len(p.interfaces)) {
		return p.damaged("a packet is on interface %d, which was not declared", number)
	}
	i := &p.interfaces[number]
	r.set(i.link, body[fixed:end], p.uint32(body[16:]))
	r.Interface, r.Name = int(number), i.name
	r.Time = i.time(uint64(p.uint32(body[4:]))<<32 | uint64(p.uint32(body[8:])))
	for code, value := range p.options(body[(end+3)&^3:]) {
		if code == optionFlags && len(value) == 4 {
			r.Direction = Direction(p.uint32(value) & 3 % 3)
		}
	}
	return nil
}

func (p *pcapngReader) simplePacket(body []byte, r *Record) error {
	const fixed = 4
	if len(body) < fixed || len(p.interfaces) == 0 {
		return p.damaged("a simple packet has no length or no interface")
	}
	i, length := &p.interfaces[0], p.uint32(body)
	captured := min(length, uint32(len(body)-fixed))
	if i.snapLength != 0 {
		captured = min(captured, i.snapLength)
	}
	r.set(i.link, body[fixed:fixed+captured], length)
	r.Name = i.name
	return nil
}

func (o byteOrder) options(b []byte) iter.Seq2[uint16, []byte] {
	return func(yield func(uint16, []byte) bool) {
		for len(b) >= 4 {
			code, end := o.uint16(b), 4+int(o.uint16(b[2:]))
			if code == 0 || end > len(b) || !yield(code, b[4:end]) {
				return
			}
			b = b[min(len(b), (end+3)&^3):]
		}
	}
}

func (i *pcapngInterface) time(stamp uint64) time.Time {
	var seconds, nanoseconds uint64
	if exponent := uint(i.resolution & 0x7f); i.resolution&0x80 != 0 {
		seconds, nanoseconds = splitBinary(stamp, exponent)
	} else {
		seconds, nanoseconds = splitDecimal(stamp, exponent)
	}
	// Beyond the year 9999 a time cannot be written down.
	const latest = 253402300799
	return time.Unix(min(max(int64(min(seconds, latest))+i.timeOffset, 0), latest-1), int64(nanoseconds))
}

// splitBinary reads a count of 2^-exponent seconds, to the nearest nanosecond.
func splitBinary(stamp uint64, exponent uint) (seconds, nanoseconds uint64) {
	fraction := stamp << (64 - min(exponent, 64)) >> (max(exponent, 64) - 64)
	nanoseconds, rest := bits.Mul64(fraction, 1e9)
	return stamp >> exponent, nanoseconds + rest>>63
}

func splitDecimal(stamp uint64, exponent uint) (seconds, nanoseconds uint64) {
	for ; exponent > 9; exponent-- {
		stamp /= 10
	}
	perSecond := powersOfTen[exponent]
	return stamp / perSecond, stamp % perSecond * powersOfTen[9-exponent]
}

var powersOfTen = [...]uint64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9}
