package q2931

import (
	"encoding/hex"
	"fmt"
	"strings"
)

// A HighLayerType says who defined the bytes of a [HighLayer].
type HighLayerType uint8

// High layer types.
const (
	HighLayerISO    HighLayerType = 0
	HighLayerUser   HighLayerType = 1
	HighLayerVendor HighLayerType = 3 // an OUI, then four bytes of the vendor's
)

var highLayerNames = map[HighLayerType]string{HighLayerISO: "iso", HighLayerUser: "user", HighLayerVendor: "vendor"}

// String returns "iso", "user" or "vendor".
func (t HighLayerType) String() string { return nameOf(highLayerNames, t, "type") }

const maxHighLayerInfo = 8

// A HighLayer (BHLI) names the application that a call is for, as a port number
// does in TCP.
type HighLayer struct {
	Type HighLayerType
	Info []byte // at most 8 bytes
}

// ID implements [Value].
func (HighLayer) ID() ElementID { return idHighLayer }

// String returns the type and the bytes in hex, such as "user:0102".
func (h HighLayer) String() string { return fmt.Sprintf("%v:%x", h.Type, h.Info) }

// UnmarshalText reads what String returns.
func (h *HighLayer) UnmarshalText(text []byte) error {
	name, digits, _ := strings.Cut(string(text), ":")
	info, err := hex.DecodeString(digits)
	for t, known := range highLayerNames {
		if name == known && err == nil && len(info) > 0 && len(info) <= maxHighLayerInfo {
			*h = HighLayer{t, info}
			return nil
		}
	}
	return fmt.Errorf("high layer %q: want iso:, user: or vendor: and 1 to %d bytes in hex, such as user:0102", text, maxHighLayerInfo)
}

func (h HighLayer) contents() []byte { return append([]byte{extension | byte(h.Type)}, h.Info...) }

func parseHighLayer(b []byte) (Value, bool) {
	return HighLayer{HighLayerType(b[0] &^ extension), orNil(b[1:])}, len(b) <= 1+maxHighLayerInfo
}

// Codes for the fields of a [LowLayer].
const (
	Layer2LLC    = 0x0c // ISO 8802-2, as classical IP uses
	Layer3TR9577 = 0x0b // the protocol is named by an NLPID
	NLPIDSNAP    = 0x80 // the protocol is named by an OUI and a PID
)

const (
	layerShift   = 5
	protocolBits = 0x1f
	snapSize     = 6 // an identifier, the OUI and the PID
)

var (
	layer2Names = map[uint8]string{
		0x01: "ISO 1745", 0x02: "Q.921", 0x06: "X.25 link", 0x07: "X.25 multilink", 0x08: "extended LAPB",
		0x09: "HDLC ARM", 0x0a: "HDLC NRM", 0x0b: "HDLC ABM", Layer2LLC: "LLC", 0x0d: "X.75", 0x0e: "Q.922",
		0x10: "user-specified", 0x11: "ISO 7776",
	}
	layer3Names = map[uint8]string{
		0x06: "X.25 packet", 0x07: "ISO 8208", 0x08: "X.223", 0x09: "ISO 8473", 0x0a: "T.70",
		Layer3TR9577: "TR 9577", 0x0c: "H.310", 0x0d: "H.321", 0x10: "user-specified",
	}
	nlpidNames = map[uint8]string{NLPIDSNAP: "SNAP", 0x8e: "IPv6", 0xcc: "IP", 0xcf: "PPP"}
)

// A LowLayer (BLLI) names the protocols that run on a call's VC. A layer whose
// code is zero is left out.
type LowLayer struct {
	Layer1, Layer2, Layer3 uint8

	// The octets after a layer's code (mode, window, packet size), as on the wire.
	Layer2Options, Layer3Options []byte

	NLPID uint8   // with Layer3TR9577
	OUI   [3]byte // with NLPIDSNAP
	PID   uint16  // with NLPIDSNAP
}

// ID implements [Value].
func (LowLayer) ID() ElementID { return idLowLayer }

func (l LowLayer) String() string {
	var parts []string
	add := func(present bool, format string, args ...any) {
		if present {
			parts = append(parts, fmt.Sprintf(format, args...))
		}
	}
	add(l.Layer1 != 0, "layer 1 protocol 0x%02x", l.Layer1)
	add(l.Layer2 != 0, "layer 2 %s", nameOf(layer2Names, l.Layer2, "protocol"))
	add(len(l.Layer2Options) > 0, "options %x", l.Layer2Options)
	add(l.Layer3 != 0, "layer 3 %s", nameOf(layer3Names, l.Layer3, "protocol"))
	add(len(l.Layer3Options) > 0, "options %x", l.Layer3Options)
	add(l.NLPID != 0, "%s", nameOf(nlpidNames, l.NLPID, "NLPID"))
	add(l.NLPID == NLPIDSNAP, "OUI %x, PID %04x", l.OUI, l.PID)
	return strings.Join(parts, ", ")
}

func (l LowLayer) contents() []byte {
	b := appendLayer(nil, 1, l.Layer1, nil)
	b = appendLayer(b, 2, l.Layer2, l.Layer2Options)
	if l.Layer3 != Layer3TR9577 || l.NLPID == 0 {
		return appendLayer(b, 3, l.Layer3, l.Layer3Options)
	}
	b = appendLayer(b, 3, l.Layer3, []byte{l.NLPID >> 1, extension | l.NLPID&1<<6})
	if l.NLPID == NLPIDSNAP {
		b = append(b, extension, l.OUI[0], l.OUI[1], l.OUI[2], byte(l.PID>>8), byte(l.PID))
	}
	return b
}

func appendLayer(b []byte, layer, protocol uint8, options []byte) []byte {
	if protocol == 0 {
		return b
	}
	return append(append(b, bitsIf(len(options) == 0, extension)|layer<<layerShift|protocol), options...)
}

func parseLowLayer(b []byte) (Value, bool) {
	var l LowLayer
	for previous := byte(0); len(b) > 0; {
		group, rest := cutGroup(b)
		layer, protocol := b[0]>>layerShift&3, b[0]&protocolBits
		if len(group) == 0 || layer <= previous || protocol == 0 && (layer != 1 || len(rest) == 0) {
			return nil, false
		}
		switch options := orNil(group[1:]); {
		case layer == 1:
			l.Layer1 = protocol
		case layer == 2:
			l.Layer2, l.Layer2Options = protocol, options
		case protocol == Layer3TR9577 && len(options) == 2:
			l.Layer3, l.NLPID = protocol, options[0]<<1|options[1]>>6&1
		default:
			l.Layer3, l.Layer3Options = protocol, options
		}
		if l.NLPID == NLPIDSNAP {
			if len(rest) != snapSize {
				return nil, false
			}
			l.OUI, l.PID, rest = [3]byte(rest[1:]), uint16(rest[4])<<8|uint16(rest[5]), nil
		}
		b, previous = rest, layer
	}
	return l, true
}
