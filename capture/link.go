package capture

import (
	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/capture/internal/container"
	"github.com/atmstack/atmstack/cell"
)

// Numbers that RFC 1483 and Linux CLIP had before they were given their own.
const (
	linkOldRFC1483 = 11
	linkOldCLIP16  = 16
	linkOldCLIP18  = 18
	linkOldCLIP19  = 19
)

// record takes one record, and reports whether more are wanted.
func (p *pass) record(r *container.Record) bool {
	p.stats.Records++
	p.stats.LostByCard += int64(r.Dropped)
	if p.time = r.Time; p.isCopy(r) {
		p.stats.Copies++
		return true
	}
	switch r.Link {
	case container.LinkSunATM, container.LinkNokiaATM:
		p.sunATM(r)
	case container.LinkJuniperATM1, container.LinkJuniperATM2:
		p.juniper(r)
	case container.LinkERF:
		p.erf(r)
	case container.LinkCell:
		if p.enterInterface(r, 0, false) {
			p.takeCell(r.Data)
		}
	case container.LinkRFC1483, linkOldRFC1483:
		p.rfc1483(r)
	case container.LinkCLIP, linkOldCLIP16, linkOldCLIP18, linkOldCLIP19:
		if p.enterInterface(r, 0, false) {
			p.whole(cell.VC{}, r.Data, r.Length, IP)
		}
	case container.LinkHex:
		p.hexFrame(r)
	default:
		if !p.mplsOnLink(r) && !p.udp(r) {
			p.skipForeign(foreignKind{link: r.Link})
		}
	}
	return !p.stopped
}

// enterInterface enters the line of r's interface. pcapng's direction flag
// overrules the packet's own, which some recorders never vary.
func (p *pass) enterInterface(r *container.Record, side int, directed bool) bool {
	if r.Direction != container.NoDirection {
		side, directed = int(r.Direction-container.Inbound), true
	}
	if l := p.line; l != nil && l.key.iface == r.Interface && !l.key.erf && !l.key.low.IsValid() && l.key.pseudowire == nil {
		p.side, l.sides[side] = side, true
	} else if !p.enter(lineKey{iface: r.Interface}, r.Name, side) {
		return false
	}
	p.line.directed = directed
	return true
}

// rfc1483 takes what should be an LLC frame, but from GNS3 is a whole cell.
func (p *pass) rfc1483(r *container.Record) {
	if !p.enterInterface(r, 0, false) {
		return
	}
	sized := r.Length == cell.Size
	if p.surveying {
		p.line.flow.add(sized && !isLLC(r.Data) && (mayBeCell(r.Data) || hasFiller(r.Data) && carried(r.Data, LLC) == UserData))
	}
	if sized && p.line.flow.mostlyCells() {
		p.takeCells(r.Data, r.Length)
	} else {
		p.whole(cell.VC{}, r.Data, r.Length, LLC)
	}
}

// hexFrame takes one line of hex, which names no VC.
func (p *pass) hexFrame(r *container.Record) {
	if p.enterInterface(r, 0, false) {
		p.perhapsWithTrailer(cell.VC{}, r.Data, len(r.Data), SSCOP)
	}
}

// perhapsWithTrailer takes a frame from a format that should have no AAL5
// trailer, though some recorders leave it in.
func (p *pass) perhapsWithTrailer(vc cell.VC, data []byte, length int, hint Protocol) {
	if c := p.line.recent; p.surveying && c != nil && c.settled && c.vc == vc {
		return
	}
	if length == len(data) && length%cell.PayloadSize == 0 {
		c := p.lines.circuit(p.line, vc)
		parsed, err := aal5.ParsePDU(data)
		sound := err == nil || parsed.DynamipsCRC
		if sound && (p.surveying || c == &p.lines.spare) {
			c.trailers++
		}
		// A frame with a damaged trailer is told by the company it keeps.
		if p.surveying && sound || !p.surveying && c.trailers > 0 && c.trailers*4 >= c.frames {
			p.withTrailer(cell.Header{VC: vc}, data, &parsed, err, hint)
			return
		}
	}
	p.whole(vc, data, length, hint)
}
