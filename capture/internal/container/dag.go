package container

import (
	"bytes"
	"encoding/binary"
	"time"
)

// The records of a DAG card from before ERF have 64 bytes, and do not say which
// kind of line they are from:
//
//	ATM       | ERF time (8) | CRC (4) | cell without HEC (52) |
//	SONET     | ERF time (8) | captured (4) | length (4) | PPP or Cisco HDLC (48) |
//	Ethernet  | ERF time (8) | length, little-endian (2) | Ethernet (54) |
const dagSize = 64

type dagReader struct {
	*source
	link LinkType
}

func (d dagReader) next(r *Record) error {
	if !d.need(dagSize) {
		return d.end()
	}
	b := d.take(dagSize)
	r.set(d.link, b[dagSize-bareCellSize:], 0)
	r.Time = erfTime(b)
	return nil
}

// findDAG tells a trace by its times, which creep forward from a likely date,
// and its kind of line by what most records look like.
func findDAG(b []byte, final bool) (link LinkType, ok bool) {
	const enough, plenty = 8, 64
	n := min(len(b)/dagSize, enough)
	if n == 0 || n < enough && !final {
		return 0, false
	}
	first := erfTime(b)
	last := first
	for i := range n {
		t := erfTime(b[i*dagSize:])
		header := b[(i+1)*dagSize-bareCellSize:]
		if step := t.Sub(last); step < -time.Second || step > time.Hour || n == 1 && header[0]>>4 != 0 {
			return 0, false
		}
		last = t
	}
	if first.Year() < 1995 || first.Year() >= 2070 || !last.After(first) && len(b) != dagSize {
		return 0, false
	}
	n, votes := min(len(b)/dagSize, plenty), map[LinkType]int{}
	for i := range n {
		link = dagLink(b[i*dagSize:][:dagSize])
		if votes[link]++; votes[link]*2 > n {
			return link, true
		}
	}
	return 0, false
}

func dagLink(b []byte) LinkType {
	const longestPacket, shortestEthernet, longestEthernet = 65535, 60, 9216
	oneOf := func(field []byte, values ...string) bool {
		for _, v := range values {
			if bytes.HasPrefix(field, []byte(v)) {
				return true
			}
		}
		return false
	}
	captured, length, onEthernet := binary.BigEndian.Uint32(b[8:]), binary.BigEndian.Uint32(b[12:]), binary.LittleEndian.Uint16(b[8:])
	switch {
	case oneOf(b[16:], "\xaa\xaa\x03"): // LLC, whose EtherType lies just where Ethernet's does
	case oneOf(b[16:], "\xff\x03", "\x0f\x00", "\x8f\x00") && captured > 0 && max(captured, length) <= longestPacket:
		return LinkDAGSONET
	case oneOf(b[22:], "\x08\x00", "\x08\x06", "\x86\xdd", "\x81\x00", "\x88") && onEthernet >= shortestEthernet && onEthernet <= longestEthernet:
		return LinkDAGEthernet
	}
	return LinkCell
}
