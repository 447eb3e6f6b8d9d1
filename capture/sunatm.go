package capture

import (
	"encoding/binary"

	"github.com/atmstack/atmstack/capture/internal/container"
	"github.com/atmstack/atmstack/cell"
)

// A SunATM header is
//
//	bits  1      3     4      8     16
//	   | sent |  -  | type | VPI | VCI |
const sunATMHeaderSize = 4

// The traffic types in the low four bits of a SunATM header.
const (
	sunATMRaw        = 0
	sunATMLANE       = 1
	sunATMLLC        = 2
	sunATMILMI       = 5
	sunATMSignalling = 6
)

func sunATMType(p Protocol) byte {
	switch {
	case p.IsSSCOP():
		return sunATMSignalling
	case p == LLC:
		return sunATMLLC
	case p == LANE:
		return sunATMLANE
	case p == ILMI:
		return sunATMILMI
	}
	return sunATMRaw
}

var sunATMHints = [16]Protocol{sunATMLANE: LANE, sunATMLLC: LLC, sunATMILMI: ILMI, sunATMSignalling: SSCOP}

func (p *pass) sunATM(r *container.Record) {
	b := r.Data
	if len(b) < sunATMHeaderSize {
		p.stats.Short++
	} else if p.enterInterface(r, int(b[0]>>7), true) {
		vc := cell.VC{VPI: uint16(b[1]), VCI: binary.BigEndian.Uint16(b[2:])}
		hint := sunATMHints[b[0]&15]
		if r.Link == container.LinkNokiaATM {
			hint = Unknown
		}
		p.perhapsWithTrailer(vc, b[sunATMHeaderSize:], r.Length-sunATMHeaderSize, hint)
	}
}
