package wording

import (
	"fmt"

	"github.com/atmstack/atmstack/q2931"
)

const userSpecified = 0x10

var modes = names{0: "", 1: "normal sequence numbers", 2: "extended sequence numbers"}

// lowLayer words a group of octets for each layer: its protocol, then its options.
func lowLayer(b []byte, _ Coding) (string, bool) {
	var parts []string
	for len(b) > 0 {
		group, rest := cutGroup(b)
		if len(group) == 0 {
			return "", false
		}
		layer, protocol, options := group[0]>>5&3, group[0]&0x1f, group[1:]
		switch {
		case layer == 0:
			return "", false
		case layer == 1 || protocol == 0:
			parts = append(parts, fmt.Sprintf("layer %d protocol 0x%02x", layer, protocol), rawOptions(options))
		case layer == 2:
			parts = append(parts, q2931.LowLayer{Layer2: protocol}.String(), linkOptions(protocol, options))
		case protocol == q2931.Layer3TR9577 && len(options) == 2:
			l := q2931.LowLayer{Layer3: protocol, NLPID: options[0]<<1 | options[1]>>6&1}
			if l.NLPID == q2931.NLPIDSNAP {
				const snapSize = 6
				if len(rest) < snapSize {
					return "", false
				}
				l.OUI, l.PID, rest = [3]byte(rest[1:]), uint16(bigEndian(rest[4:snapSize])), rest[snapSize:]
			}
			parts = append(parts, l.String(), when(l.NLPID == 0, "NLPID 0x00"))
		default:
			parts = append(parts, q2931.LowLayer{Layer3: protocol}.String(), packetOptions(protocol, options))
		}
		b = rest
	}
	return list(parts...), true
}

func rawOptions(b []byte) string { return when(len(b) > 0, fmt.Sprintf("options %x", b)) }

func linkOptions(protocol byte, b []byte) string {
	switch {
	case len(b) == 1 && protocol == userSpecified:
		return fmt.Sprintf("user's code %d", b[0]&0x7f)
	case len(b) == 1:
		return modes.of(b[0]>>5&3, "mode")
	case len(b) == 2:
		return list(modes.of(b[0]>>5&3, "mode"), fmt.Sprintf("window %d", b[1]&0x7f))
	}
	return rawOptions(b)
}

func packetOptions(protocol byte, b []byte) string {
	const x25, x223 = 0x06, 0x08
	switch {
	case len(b) == 1 && protocol == userSpecified:
		return fmt.Sprintf("user's code %d", b[0]&0x7f)
	case len(b) == 0, len(b) > 3, protocol < x25, protocol > x223:
		return rawOptions(b)
	}
	text := modes.of(b[0]>>5&3, "mode")
	if len(b) > 1 {
		text = list(text, fmt.Sprintf("packets of %d bytes", 1<<(b[1]&15)))
	}
	if len(b) > 2 {
		text = list(text, fmt.Sprintf("window %d", b[2]&0x7f))
	}
	return text
}

// userToUser words a protocol discriminator and the user's bytes.
func userToUser(b []byte, _ Coding) (string, bool) {
	protocol := names{0: "user-specific", 1: "OSI high layers", 2: "X.244", 4: "text", 5: "ASN.1", 7: "V.120", 8: "Q.931"}.of(b[0], "protocol")
	return protocol + when(len(b) > 1, " "+quotedOrHex(b[1:])), true
}

func genericIdentifiers(b []byte, _ Coding) (string, bool) {
	parts := []string{names{1: "DSM-CC", 2: "H.245"}.of(b[0], "standard")}
	for b = b[1:]; len(b) > 0; b = b[2+int(b[1]):] {
		if len(b) < 2 || len(b) < 2+int(b[1]) {
			return "", false
		}
		parts = append(parts, fmt.Sprintf("%s %x", names{1: "session", 2: "resource"}.of(b[0], "identifier"), b[2:][:b[1]]))
	}
	return list(parts...), true
}

func notification(b []byte, _ Coding) (string, bool) {
	text := names{0x80: "user suspended", 0x81: "user resumed", 0x82: "bearer service changed"}.of(b[0], "notification")
	return list(text, when(len(b) > 1, fmt.Sprintf("%x", b[1:]))), true
}

var reportTypes = names{
	1: "modification confirmation", 2: "adaptive clock used for sending", 4: "end-to-end completion is available",
	5: "end-to-end completion is requested", 6: "end-to-end completed",
}
