package container

import (
	"encoding/binary"
	"fmt"
	"time"
)

// A snoop file (RFC 1761) is big-endian. It begins with
//
//	| "snoop\0\0\0" | version (4) | link type (4) |
//
// and each record is
//
//	| length (4) | captured (4) | record size (4) | drops so far (4) | seconds (4) | microseconds (4) | data | padding |
const (
	snoopMagic        = "snoop\x00\x00\x00"
	snoopHeaderSize   = 16
	snoopRecordHeader = 24
	snoopVersion      = 2
)

// snoopLinks maps DLPI's link types to pcap's. atmsnoop writes type 18.
var snoopLinks = map[uint32]LinkType{0: 1, 2: 6, 4: 1, 8: 10, 18: LinkSunATM}

type snoopReader struct {
	*source
	link  LinkType
	begun bool
	drops uint32
}

func (s *snoopReader) begin() error {
	if !s.need(snoopHeaderSize) {
		return s.end()
	}
	b := s.take(snoopHeaderSize)
	version, link := binary.BigEndian.Uint32(b[8:]), binary.BigEndian.Uint32(b[12:])
	if s.link, s.begun = snoopLinks[link]; !s.begun || version != snoopVersion {
		return unreadable(fmt.Sprintf("snoop of version %d with link type %d", version, link))
	}
	return nil
}

func (s *snoopReader) next(r *Record) error {
	if !s.begun {
		if err := s.begin(); err != nil {
			return err
		}
	}
	if !s.need(snoopRecordHeader) {
		return s.end()
	}
	captured, size := binary.BigEndian.Uint32(s.unread[4:]), binary.BigEndian.Uint32(s.unread[8:])
	switch {
	case size > MaxRecord:
		return s.tooLong(size)
	case size < snoopRecordHeader || captured > size-snoopRecordHeader:
		return s.damaged("a record of %d bytes claims to hold %d", size, captured)
	case !s.need(int(size)):
		return s.end()
	}
	b := s.take(int(size))
	r.set(s.link, b[snoopRecordHeader:][:captured], binary.BigEndian.Uint32(b))
	r.Time = time.Unix(int64(binary.BigEndian.Uint32(b[16:])), int64(binary.BigEndian.Uint32(b[20:]))*1e3)
	if drops := binary.BigEndian.Uint32(b[12:]); drops > s.drops {
		r.Dropped, s.drops = drops-s.drops, drops
	}
	return nil
}
