package dissect

import (
	"encoding/binary"
	"encoding/hex"
	"net/netip"
	"strings"

	"github.com/atmstack/atmstack/cmd/internal/dissect/wording"
)

// An ATMARP packet (RFC 2225) is
//
//	| 0x0013 | protocol (2) | lengths of the source's number and subaddress (2) | operation (2) |
//	| length of its IP address (1) | the target's three lengths (3) | the six addresses |
const (
	atmarpHardware   = "\x00\x13"
	atmarpHeaderSize = 12

	atmarpE164       = 0x40
	atmarpLengthBits = 0x3f
)

const (
	atmarpRequest = 1
	atmarpReply   = 2
	atmarpInverse = 8
	atmarpAnswer  = 9 // to an inverse request
	atmarpNAK     = 10
)

type atmarp struct {
	operation      uint16
	source, target atmarpHost
}

// An atmarpHost has an empty field for each address that the sender does not know.
type atmarpHost struct{ number, subaddress, ip string }

func (a *atmarp) decode(b []byte) bool {
	if len(b) < atmarpHeaderSize {
		return false
	}
	rest, whole := b[atmarpHeaderSize:], true
	take := func(n byte) (field []byte) {
		if whole = whole && int(n) <= len(rest); whole {
			field, rest = rest[:n], rest[n:]
		}
		return field
	}
	atmAddress := func(kind byte) string {
		field := take(kind & atmarpLengthBits)
		if kind&atmarpE164 != 0 && len(field) > 0 && strings.Trim(string(field), "0123456789") == "" {
			return "+" + string(field)
		}
		return wording.NSAP(field)
	}
	ipAddress := func(length byte) string {
		field := take(length)
		if ip, ok := netip.AddrFromSlice(field); ok {
			return ip.String()
		}
		return hex.EncodeToString(field)
	}
	a.operation = binary.BigEndian.Uint16(b[6:])
	a.source = atmarpHost{atmAddress(b[4]), atmAddress(b[5]), ipAddress(b[8])}
	a.target = atmarpHost{atmAddress(b[9]), atmAddress(b[10]), ipAddress(b[11])}
	return whole
}

func (h *atmarpHost) appendIP(b []byte, label string) []byte {
	return flag(words(b, label, h.ip), "an unnamed host", h.ip == "")
}

func (h *atmarpHost) appendATM(b []byte, label string) []byte {
	if h.number != "" {
		b = words(b, label, h.number)
	}
	if h.subaddress != "" {
		b = words(b, " subaddress ", h.subaddress)
	}
	return b
}

func (a *atmarp) appendText(b []byte) []byte {
	source, target := &a.source, &a.target
	switch a.operation {
	case atmarpRequest:
		return source.appendATM(source.appendIP(target.appendIP(b, "ATMARP who has "), ", tell "), " at ")
	case atmarpReply:
		return target.appendIP(source.appendATM(source.appendIP(b, "ATMARP reply "), " is at "), ", for ")
	case atmarpInverse:
		return source.appendATM(source.appendIP(b, "InATMARP request who is on this VC, tell "), " at ")
	case atmarpAnswer:
		return target.appendIP(source.appendATM(append(source.appendIP(b, "InATMARP reply "), " is on this VC"...), " at "), ", for ")
	case atmarpNAK:
		return source.appendIP(target.appendIP(b, "ATMARP NAK no entry for "), ", tell ")
	}
	return number(b, "ATMARP operation ", a.operation)
}

func (a *atmarp) appendJSON(b []byte) []byte {
	b = append(number(b, `,"arp":{"operation":`, a.operation), `,"atm":true`...)
	for _, field := range [...][2]string{
		{`,"src_ip":`, a.source.ip}, {`,"src_number":`, a.source.number}, {`,"src_subaddress":`, a.source.subaddress},
		{`,"dst_ip":`, a.target.ip}, {`,"dst_number":`, a.target.number}, {`,"dst_subaddress":`, a.target.subaddress},
	} {
		if field[1] != "" {
			b = quoted(b, field[0], field[1])
		}
	}
	return append(b, '}')
}
