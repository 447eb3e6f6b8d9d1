package q2931

import (
	"encoding/binary"
	"fmt"
)

// An AALType names an adaptation layer.
type AALType uint8

// AAL5 is the only adaptation layer whose parameters are interpreted.
const AAL5 AALType = 5

var aalNames = map[AALType]string{0: "AAL for voice", 1: "AAL1", 2: "AAL2", 3: "AAL3/4", AAL5: "AAL5", 0x10: "user-defined AAL"}

// String returns a name such as "AAL5".
func (t AALType) String() string { return nameOf(aalNames, t, "AAL type") }

// Subfields of AAL5's parameters.
const (
	aalForwardSDU  = 0x8c
	aalBackwardSDU = 0x81
	aalMode        = 0x83 // from UNI 3.0; read and dropped
	aalSSCS        = 0x84
)

var sscsNames = map[uint8]string{1: "assured SSCOP", 2: "unassured SSCOP", 4: "frame relay"}

// AALParameters describe the adaptation layer of a call. Forward is from the
// caller to the callee.
type AALParameters struct {
	Type        AALType
	ForwardSDU  uint16 // AAL5: the largest frame; with BackwardSDU also 0, not stated
	BackwardSDU uint16
	SSCS        uint8  // AAL5: 0 none, 1 assured SSCOP, 2 unassured SSCOP, 4 frame relay
	Other       []byte // the subfields of any other type
}

// ID implements [Value].
func (AALParameters) ID() ElementID { return idAAL }

func (p AALParameters) statesSizes() bool { return p.ForwardSDU != 0 || p.BackwardSDU != 0 }

func (p AALParameters) String() string {
	s := p.Type.String()
	if p.statesSizes() {
		s += fmt.Sprintf(", frames up to %d bytes forward and %d backward", p.ForwardSDU, p.BackwardSDU)
	}
	if p.SSCS != 0 {
		s += ", " + nameOf(sscsNames, p.SSCS, "SSCS")
	}
	if len(p.Other) > 0 {
		s += fmt.Sprintf(", %x", p.Other)
	}
	return s
}

func (p AALParameters) contents() []byte {
	b := []byte{byte(p.Type)}
	if p.Type != AAL5 {
		return append(b, p.Other...)
	}
	if p.statesSizes() {
		b = binary.BigEndian.AppendUint16(append(b, aalForwardSDU), p.ForwardSDU)
		b = binary.BigEndian.AppendUint16(append(b, aalBackwardSDU), p.BackwardSDU)
	}
	return append(b, aalSSCS, p.SSCS)
}

func parseAAL(b []byte) (Value, bool) {
	p := AALParameters{Type: AALType(b[0])}
	if b = b[1:]; p.Type != AAL5 {
		p.Other = orNil(b)
		return p, true
	}
	for len(b) > 0 {
		switch {
		case b[0] == aalForwardSDU && len(b) >= 3:
			p.ForwardSDU, b = binary.BigEndian.Uint16(b[1:]), b[3:]
		case b[0] == aalBackwardSDU && len(b) >= 3:
			p.BackwardSDU, b = binary.BigEndian.Uint16(b[1:]), b[3:]
		case b[0] == aalSSCS && len(b) >= 2:
			p.SSCS, b = b[1], b[2:]
		case b[0] == aalMode && len(b) >= 2:
			b = b[2:]
		default:
			return nil, false
		}
	}
	return p, true
}

func orNil(b []byte) []byte {
	if len(b) == 0 {
		return nil
	}
	return b
}
