package capture

import (
	"bytes"
	"encoding/binary"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/callmsg"
	"github.com/atmstack/atmstack/internal/mtp3"
	"github.com/atmstack/atmstack/sscf"
	"github.com/atmstack/atmstack/sscop"
)

// carried returns what a frame looks like from its first bytes. LANE and ILMI
// have little to show, so they need the hint.
func carried(b []byte, hint Protocol) Protocol {
	switch {
	case len(b) < 4:
		return UserData
	case isLLC(b):
		return LLC
	case ipLength(b) > 0:
		return IP
	case isPPP(b):
		return PPP
	case b[0] == 0x30 && (hint == ILMI || hasILMICommunity(b)): // an ASN.1 sequence
		return ILMI
	case hint == LANE && (b[0] == 0xff && b[1] == 0 || isEthernet(b[2:])):
		return LANE
	case b[0] == 0 && b[1] == 0 && isEthernet(b[2:]):
		return Ethernet
	case isEthernet(b[2:]):
		return LANE
	}
	return UserData
}

func hasILMICommunity(b []byte) bool {
	const longestHeader = 16
	return bytes.Contains(b[:min(len(b), longestHeader)], []byte("\x02\x01\x00\x04\x04ILMI"))
}

// isBareMessage reports whether b is a signalling message, or its beginning, with no SSCOP trailer.
func isBareMessage(b []byte, pdu *sscop.PDU) bool {
	size := callmsg.Size(b)
	return size > 0 && (size == len(b) || size > len(b) && !isTidyPDU(pdu, b))
}

func isLLC(b []byte) bool {
	const snap, iso, spanningTree, unnumbered = 0xaa, 0xfe, 0x42, 3
	return len(b) >= 3 && b[2] == unnumbered && b[0] == b[1] && (b[0] == snap || b[0] == iso || b[0] == spanningTree)
}

// ipLength returns the length of the IP packet that b begins, or zero. Traces
// that were made anonymous have wrong checksums, so the length has to do.
func ipLength(b []byte) int {
	n := 0
	switch {
	case len(b) >= ipv4HeaderSize && b[0] >= 0x45 && b[0] <= 0x4f && b[6]&0x80 == 0 && b[8] != 0 && (b[0] == 0x45 || len(b) != cell.PayloadSize):
		n = int(binary.BigEndian.Uint16(b[2:]))
	case len(b) >= ipv6HeaderSize && b[0]>>4 == 6 && (b[8]&0xe0 == 0x20 || b[8] >= 0xfc || b[8] == 0):
		n = ipv6HeaderSize + int(binary.BigEndian.Uint16(b[4:]))
	}
	const largestMTU = 9180
	if n < ipv4HeaderSize || n != len(b) && n > largestMTU {
		return 0
	}
	return n
}

func isPPP(b []byte) bool {
	if b[0] == 0x21 || b[0] == 0x57 { // a compressed protocol field
		return ipLength(b[1:]) > 0
	}
	switch binary.BigEndian.Uint16(b) {
	case 0x0021, 0x0057:
		return ipLength(b[2:]) > 0
	case 0xc021, 0xc023, 0xc223, 0x8021, 0x8057, 0x80fd: // control protocols: code, identifier, length
		return len(b) >= 6 && int(binary.BigEndian.Uint16(b[4:])) == len(b)-2
	}
	return false
}

func isEthernet(b []byte) bool {
	const headerSize, pppoeDiscovery, pppoeSession = 14, 0x8863, 0x8864
	if len(b) < headerSize+6 {
		return false
	}
	switch rest := b[headerSize:]; binary.BigEndian.Uint16(b[12:]) {
	case etherTypeIPv4, etherTypeIPv6:
		return ipLength(rest) > 0
	case etherTypeARP:
		return string(rest[2:6]) == "\x08\x00\x06\x04"
	case etherTypeVLAN:
		return isEthernet(b[4:])
	case pppoeDiscovery, pppoeSession:
		return rest[0] == 0x11
	}
	return false
}

// startsPacket reports whether a cell's payload looks like the start of a frame.
func startsPacket(b []byte) bool { return isLLC(b) || ipLength(b) > 0 }

// packetLength returns the length of the frame that a first cell begins, if its
// IP header tells.
func packetLength(b []byte) int {
	const snapSize = 8
	if isLLC(b) {
		return max(len(b), snapSize+ipLength(b[snapSize:]))
	}
	return max(len(b), ipLength(b))
}

// isTidyPDU decodes b, and reports whether it is an SSCOP PDU whose reserved
// bits are zero. Half of all frames of whole words would pass without that.
func isTidyPDU(p *sscop.PDU, b []byte) bool { return p.Decode(b) == nil && isTidy(p, b) }

func isTidy(p *sscop.PDU, b []byte) bool {
	const word, number = 4, 1<<24 - 1
	last := binary.BigEndian.Uint32(b[len(b)-word:])
	reserved := uint32(0x30 << 24)
	if p.Type == sscop.END {
		reserved = 0x20 << 24
	}
	if !p.Type.Has(sscop.FieldData) {
		reserved |= 0xc0 << 24
	}
	if !p.Type.Has(sscop.FieldNS | sscop.FieldNR | sscop.FieldNMR) {
		reserved |= number
	}
	if last&reserved != 0 {
		return false
	}
	switch p.Type {
	case sscop.SD, sscop.UD, sscop.MD:
		return true
	case sscop.POLL, sscop.STAT, sscop.USTAT:
		for i := 0; i < len(b)-word; i += word {
			if b[i] != 0 {
				return false
			}
		}
		return true
	}
	return binary.BigEndian.Uint32(b[len(b)-2*word:]) == uint32(p.NSQ)
}

// nniStatus returns the status that b holds with its spare bytes clear, or zero.
func nniStatus(b []byte) sscf.Status {
	if status, ok := sscf.DecodeStatus(b); ok && b[0]|b[1]|b[2] == 0 {
		return status
	}
	return 0
}

func isLinkTest(v mtp3.Variant, b []byte) bool {
	h, body, ok := v.Decode(b)
	return ok && mtp3.LinkTest(h, body) != "" && len(body) == 2+int(body[1]>>4)
}
