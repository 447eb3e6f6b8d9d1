package container

import (
	"errors"
	"io"
)

// A pcapVariant has a longer packet header than its magic number says.
type pcapVariant struct {
	name         string
	packetHeader int
}

const nokiaPcap = "Nokia pcap"

var pcapVariants = map[uint32][]pcapVariant{
	pcapMagicMicro:    {{nokiaPcap, 20}, {"Red Hat 6.1 pcap", 24}},
	pcapMagicModified: {{"SuSE 6.3 pcap", 28}},
}

// findVariant tells by where the packets after the first begin. It waits for no
// packet that has not begun to come, so that a live pipe stays live.
func (p *pcapReader) findVariant() (best pcapVariant, found bool) {
	if !p.need(p.packetHeader) || p.uint32(p.unread[8:]) > MaxRecord {
		return best, false
	}
	first := p.packetHeader + int(p.uint32(p.unread[8:]))
	if !p.need(first) || len(p.unread) == first {
		return best, false
	}
	p.need(first + pcapPacketHeader)
	if _, fits := p.follow(p.packetHeader); fits {
		return best, false
	}
	most := -1
	for _, v := range pcapVariants[p.magic] {
		p.need(first - p.packetHeader + v.packetHeader + pcapPacketHeader)
		if n, fits := p.follow(v.packetHeader); fits && n > most {
			best, most = v, n
		}
	}
	return best, most >= 0
}

// follow steps through the packets at hand as if their headers had that size. It
// counts those after the first, and reports whether all are likely ones.
func (p *pcapReader) follow(packetHeader int) (n int, fits bool) {
	const enough, year = 8, 365 * 24 * 3600
	b, began := p.unread, p.uint32(p.unread)
	timely := func(b []byte) bool { return p.uint32(b)-began+year < 2*year }
	for ; n < enough; n++ {
		size := packetHeader + int(p.uint32(b[8:]))
		if size > len(b) {
			return n, n > 0
		}
		if b = b[size:]; len(b) < pcapPacketHeader {
			// The end of the file, or a file that is cut within a header.
			return n, n > 0 || len(b) == 0 && errors.Is(p.err, io.EOF) || len(b) >= 4 && timely(b)
		}
		fraction, captured, length := p.uint32(b[4:]), p.uint32(b[8:]), p.uint32(b[12:])
		if !timely(b) || fraction >= 1e6 || captured == 0 || captured > length || length > MaxRecord {
			return n, false
		}
	}
	return n, true
}
