package container

import (
	"encoding/binary"
	"math/bits"
	"strings"
	"time"
)

const (
	pcapMagicMicro    = 0xa1b2c3d4
	pcapMagicNano     = 0xa1b23c4d
	pcapMagicModified = 0xa1b2cd34 // Kuznetzov's, still written by some routers
	pcapHeaderSize    = 24
	pcapPacketHeader  = 16

	linkNokiaATM = 13 // in Nokia's files only
)

// A byteOrder is a file's. Unlike a [binary.ByteOrder], it costs no call.
type byteOrder struct{ big bool }

func (o byteOrder) uint16(b []byte) uint16 {
	if o.big {
		return binary.BigEndian.Uint16(b)
	}
	return binary.LittleEndian.Uint16(b)
}

func (o byteOrder) uint32(b []byte) uint32 {
	if o.big {
		return binary.BigEndian.Uint32(b)
	}
	return binary.LittleEndian.Uint32(b)
}

func (o byteOrder) uint64(b []byte) uint64 {
	if o.big {
		return binary.BigEndian.Uint64(b)
	}
	return binary.LittleEndian.Uint64(b)
}

// pcapFormat is what a pcap file's magic number says.
type pcapFormat struct {
	byteOrder
	magic        uint32
	unit         time.Duration
	packetHeader int
}

func pcapFormatOf(sample []byte) (pcapFormat, bool) {
	if len(sample) < 4 {
		return pcapFormat{}, false
	}
	magic, order := binary.LittleEndian.Uint32(sample), byteOrder{big: sample[0] == pcapMagicMicro>>24}
	if order.big {
		magic = bits.ReverseBytes32(magic)
	}
	switch magic {
	case pcapMagicMicro:
		return pcapFormat{order, magic, time.Microsecond, pcapPacketHeader}, true
	case pcapMagicNano:
		return pcapFormat{order, magic, time.Nanosecond, pcapPacketHeader}, true
	case pcapMagicModified:
		return pcapFormat{order, magic, time.Microsecond, pcapPacketHeader + 8}, true
	}
	return pcapFormat{}, false
}

type pcapReader struct {
	*source
	pcapFormat
	link  LinkType
	name  *string // of the format, in which a variant's takes the place of "pcap"
	begun bool
}

func (p *pcapReader) begin() {
	// The upper half of the field is about frame check sequences.
	p.link, p.begun = LinkType(p.uint32(p.take(pcapHeaderSize)[20:])&0xffff), true
	if v, ok := p.findVariant(); ok {
		p.packetHeader, *p.name = v.packetHeader, strings.Replace(*p.name, "pcap", v.name, 1)
		if v.name == nokiaPcap && p.link == linkNokiaATM {
			p.link = LinkNokiaATM
		}
	}
}

// next sets only what pcap keeps, since clearing the rest of r shows in the time.
func (p *pcapReader) next(r *Record) error {
	if !p.begun {
		*r = Record{}
		if !p.need(pcapHeaderSize) {
			return p.end()
		}
		p.begin()
	}
	if !p.need(p.packetHeader) {
		return p.end()
	}
	captured := p.uint32(p.unread[8:])
	if captured > MaxRecord {
		return p.tooLong(captured)
	}
	size := p.packetHeader + int(captured)
	if !p.need(size) {
		return p.end()
	}
	b := p.take(size)
	header := [pcapPacketHeader]byte(b)
	r.Link, r.Data, r.Length = p.link, b[p.packetHeader:], int(max(captured, min(p.uint32(header[12:]), MaxRecord)))
	r.Time = time.Unix(int64(p.uint32(header[:])), int64(p.uint32(header[4:]))*int64(p.unit))
	return nil
}

// set fills r with a packet that was length bytes long before it was captured.
func (r *Record) set(link LinkType, data []byte, length uint32) {
	*r = Record{}
	r.Link, r.Data, r.Length = link, data, max(len(data), int(min(length, MaxRecord)))
}
