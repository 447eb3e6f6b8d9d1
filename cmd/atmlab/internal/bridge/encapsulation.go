package bridge

import (
	"bytes"
	"encoding/binary"
)

// An Encapsulation is one of RFC 2684's four ways to put a packet in a frame.
// The zero value is bridged with LLC.
//
//	bridged, LLC     | aa aa 03 | 00 80 c2 | 00 07 | 00 00 | Ethernet frame |
//	bridged, VC-mux                                | 00 00 | Ethernet frame |
//	routed, LLC      | aa aa 03 | 00 00 00 | EtherType     | IP packet      |
//	routed, VC-mux                                         | IP packet      |
type Encapsulation struct {
	Routed bool // IP packets, not Ethernet frames
	VCMux  bool // no LLC header: the VC carries one protocol
}

var (
	bridgedLLC    = []byte{0xaa, 0xaa, 0x03, 0x00, 0x80, 0xc2, 0x00, 0x07, 0x00, 0x00}
	bridgedFCSLLC = []byte{0xaa, 0xaa, 0x03, 0x00, 0x80, 0xc2, 0x00, 0x01, 0x00, 0x00}
	ipv4LLC       = []byte{0xaa, 0xaa, 0x03, 0x00, 0x00, 0x00, 0x08, 0x00}
	ipv6LLC       = []byte{0xaa, 0xaa, 0x03, 0x00, 0x00, 0x00, 0x86, 0xdd}
	pad           = []byte{0x00, 0x00}
)

const (
	longestHeader = 10
	snapSize      = 8 // LLC, OUI and protocol
	ethernetSize  = 14
	vlanTagSize   = 4
	fcsSize       = 4
	ipv4Size      = 20
	ipv6Size      = 40
)

func (e Encapsulation) String() string {
	kind, multiplexing := "bridged", "LLC"
	if e.Routed {
		kind = "routed"
	}
	if e.VCMux {
		multiplexing = "VC-multiplexed"
	}
	return kind + " " + multiplexing
}

// AnswersInATMARP reports whether e is Classical IP's. Only [InUserSpace] answers.
func (e Encapsulation) AnswersInATMARP() bool { return e.Routed && !e.VCMux }

// overhead returns the most that a frame adds to the MTU.
func (e Encapsulation) overhead() int {
	switch {
	case e.Routed && e.VCMux:
		return 0
	case e.Routed:
		return len(ipv4LLC)
	case e.VCMux:
		return len(pad) + ethernetSize + vlanTagSize
	}
	return len(bridgedLLC) + ethernetSize + vlanTagSize
}

// header returns what goes before packet, or false if e cannot carry it.
func (e Encapsulation) header(packet []byte) ([]byte, bool) {
	if !e.Routed {
		if e.VCMux {
			return pad, len(packet) >= ethernetSize
		}
		return bridgedLLC, len(packet) >= ethernetSize
	}
	switch version := ipVersion(packet); {
	case version == 0 || e.VCMux:
		return nil, version != 0
	case version == 4:
		return ipv4LLC, true
	}
	return ipv6LLC, true
}

// unwrap returns the packet in frame, in place, or false if frame is not in e.
func (e Encapsulation) unwrap(frame []byte) ([]byte, bool) {
	switch {
	case e.Routed && e.VCMux:
		return frame, ipVersion(frame) != 0
	case e.VCMux:
		packet, ok := bytes.CutPrefix(frame, pad)
		return packet, ok && len(packet) >= ethernetSize
	case len(frame) < longestHeader+ethernetSize:
		return nil, false
	case e.Routed:
		header, ok := e.header(frame[snapSize:])
		return frame[snapSize:], ok && bytes.HasPrefix(frame, header)
	}
	// The pad may hold anything. AAL5's CRC has already covered what an FCS would.
	packet := frame[longestHeader:]
	if bytes.HasPrefix(frame, bridgedFCSLLC[:snapSize]) {
		return packet[:len(packet)-fcsSize], len(packet) >= ethernetSize+fcsSize
	}
	return packet, bytes.HasPrefix(frame, bridgedLLC[:snapSize])
}

// ipVersion returns 4 or 6, or zero unless packet holds a whole IP packet.
func ipVersion(packet []byte) int {
	switch {
	case len(packet) >= ipv4Size && packet[0]>>4 == 4 && int(binary.BigEndian.Uint16(packet[2:])) <= len(packet):
		return 4
	case len(packet) >= ipv6Size && packet[0]>>4 == 6 && ipv6Size+int(binary.BigEndian.Uint16(packet[4:])) <= len(packet):
		return 6
	}
	return 0
}

// recognise returns the encapsulation that frame is in. No frame is in two.
func recognise(frame []byte) (Encapsulation, bool) {
	for _, e := range encapsulations {
		if _, ok := e.unwrap(frame); ok {
			return e, true
		}
	}
	return Encapsulation{}, false
}

var encapsulations = []Encapsulation{{}, {VCMux: true}, {Routed: true}, {Routed: true, VCMux: true}}
