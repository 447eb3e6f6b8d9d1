package capture

import (
	"encoding/binary"
	"net/netip"

	"github.com/atmstack/atmstack/capture/internal/container"
	"github.com/atmstack/atmstack/internal/pseudowire"
)

// Link types that carry IP.
const (
	linkNull      = 0
	linkEthernet  = 1
	linkOldRaw    = 12
	linkRaw       = 101
	linkCiscoHDLC = 104
	linkLoop      = 108
	linkCooked    = 113
	linkIPv4      = 228
	linkIPv6      = 229
	linkCooked2   = 276
)

const (
	etherTypeIPv4 = 0x0800
	etherTypeARP  = 0x0806
	etherTypeVLAN = 0x8100
	etherTypeIPv6 = 0x86dd
	etherTypeQinQ = 0x88a8

	ipv4HeaderSize = 20
	ipv6HeaderSize = 40
	ipUDP          = 17
	ipv6Fragment   = 44
)

// networkLayer returns the IP packet in b, or nil.
func networkLayer(link container.LinkType, b []byte) []byte {
	switch link {
	case linkRaw, linkOldRaw, linkIPv4, linkIPv6:
		return b
	case linkNull, linkLoop:
		return b[min(len(b), 4):]
	}
	if etherType, payload := linkPayload(link, b); etherType == etherTypeIPv4 || etherType == etherTypeIPv6 {
		return payload
	}
	return nil
}

// linkPayload returns the EtherType in b after any VLAN tags, or zero, and what follows it.
func linkPayload(link container.LinkType, b []byte) (etherType uint16, payload []byte) {
	var typeAt, start int
	switch link {
	case linkCiscoHDLC:
		typeAt, start = 2, 4
	case linkEthernet:
		typeAt, start = 12, 14
	case linkCooked:
		typeAt, start = 14, 16
	case linkCooked2:
		typeAt, start = 0, 20
	default:
		return 0, nil
	}
	for ; len(b) >= start; typeAt, start = start+2, start+4 {
		if etherType = binary.BigEndian.Uint16(b[typeAt:]); etherType != etherTypeVLAN && etherType != etherTypeQinQ {
			return etherType, b[start:]
		}
	}
	return 0, nil
}

// mayCarryATM reports whether packets of an IP protocol are worth looking into.
func mayCarryATM(protocol byte) bool {
	return protocol == ipUDP || protocol == pseudowire.ProtocolL2TP || protocol == pseudowire.ProtocolMPLS
}

// A datagram is the payload of an IP packet, or a fragment of one.
type datagram struct {
	fragmentKey
	payload []byte
	length  int // of the payload before it was captured
	offset  int
	more    bool
	earlier int // the fragments it was made of, less one
}

type fragmentKey struct {
	from, to netip.Addr
	id       uint32
	protocol byte
}

func parseIP(b []byte) (d datagram, ok bool) {
	var start, end int
	switch {
	case len(b) >= ipv4HeaderSize && b[0]>>4 == 4 && mayCarryATM(b[9]):
		d.protocol, start, end = b[9], int(b[0]&15)*4, int(binary.BigEndian.Uint16(b[2:]))
		d.from, d.to = netip.AddrFrom4([4]byte(b[12:])), netip.AddrFrom4([4]byte(b[16:]))
		fragment := binary.BigEndian.Uint16(b[6:])
		d.id, d.offset, d.more = uint32(binary.BigEndian.Uint16(b[4:])), int(fragment&0x1fff)*8, fragment&0x2000 != 0
	case len(b) >= ipv6HeaderSize+8 && b[0]>>4 == 6 && (mayCarryATM(b[6]) || b[6] == ipv6Fragment && mayCarryATM(b[ipv6HeaderSize])):
		d.protocol, start, end = b[6], ipv6HeaderSize, ipv6HeaderSize+int(binary.BigEndian.Uint16(b[4:]))
		d.from, d.to = netip.AddrFrom16([16]byte(b[8:])), netip.AddrFrom16([16]byte(b[24:]))
		if b[6] == ipv6Fragment {
			fragment := binary.BigEndian.Uint16(b[start+2:])
			d.id, d.offset, d.more = binary.BigEndian.Uint32(b[start+4:]), int(fragment&^7), fragment&1 != 0
			d.protocol, start = b[start], start+8
		}
	}
	if start < ipv4HeaderSize || start > min(end, len(b)) {
		return d, false
	}
	d.payload, d.length = b[start:min(end, len(b))], end-start
	return d, true
}

// fragments puts datagrams together from fragments that come in order, as they
// do on one cable. The 17th datagram in progress pushes out the oldest.
type fragments struct {
	slots [16]datagram
	next  int
}

// add takes a fragment, and reports whether it has made d whole.
func (fs *fragments) add(d *datagram) bool {
	if d.length != len(d.payload) {
		return false
	}
	if d.offset == 0 {
		s := &fs.slots[fs.next%len(fs.slots)]
		*s = datagram{fragmentKey: d.fragmentKey, payload: append(s.payload[:0], d.payload...), more: true}
		fs.next++
		return false
	}
	for i := range fs.slots {
		if s := &fs.slots[i]; s.more && s.fragmentKey == d.fragmentKey && len(s.payload) == d.offset {
			s.payload, s.more = append(s.payload, d.payload...), d.more
			s.length, s.earlier = len(s.payload), s.earlier+1
			*d = *s
			return !d.more
		}
	}
	return false
}
