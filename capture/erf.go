package capture

import (
	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/capture/internal/container"
	"github.com/atmstack/atmstack/cell"
)

func (p *pass) erf(r *container.Record) {
	var e container.ERF
	if !e.Parse(r.Data) {
		p.stats.Short++
		return
	}
	least := bareHeaderSize
	switch e.Type {
	case container.ERFPadding:
		p.stats.Padding++
		return
	case container.ERFMetadata:
		p.stats.Metadata++
		return
	case container.ERFCell, container.ERFMultichannelCell:
		least += cell.PayloadSize
	case container.ERFAAL5, container.ERFMultichannelAAL5, container.ERFAAL2, container.ERFMultichannelAAL2:
	default:
		p.skipForeign(foreignKind{link: r.Link, erf: e.Type})
		return
	}
	p.stats.LostByCard += int64(e.Lost)
	if len(e.Data) < least {
		p.stats.Short++
		return
	}
	if !p.enter(lineKey{iface: r.Interface, erf: true, erfPair: e.Port / 2, channel: e.Channel}, r.Name, e.Port&1) {
		return
	}
	if p.time, p.line.directed = e.Time, true; e.Time.Unix() == 0 && e.Time.Nanosecond() == 0 {
		p.time = r.Time
	}
	if e.Lost > 0 {
		p.missedCells()
	}
	switch e.Type {
	case container.ERFAAL5, container.ERFMultichannelAAL5:
		p.erfAAL5(&e)
	case container.ERFAAL2, container.ERFMultichannelAAL2:
		p.erfAAL2(&e)
	default:
		p.takeCell(e.Data[:least]) // whatever the wire length says: cards count the HEC, and do not keep it
	}
}

// erfAAL2 takes a cell header and the payload of an AAL2 packet.
func (p *pass) erfAAL2(e *container.ERF) {
	var first cell.Cell
	copy(first[:], e.Data[:bareHeaderSize])
	vc, kept, length := first.Header(p.format).VC, e.Data[bareHeaderSize:], max(e.WireLength-bareHeaderSize, 0)
	c := p.lines.circuit(p.line, vc)
	c.weighAAL2().recorded, c.judged = true, false
	var err error
	if length > len(kept) {
		err = ErrTruncated
	}
	p.deliverAAL2(vc, AAL2Packet{CID: e.CID, NoUUI: true}, kept[:min(length, len(kept))], length, err)
}

// erfAAL5 takes a cell header and a frame with its trailer. Recorders disagree
// on what the wire length counts, so the trailer has the first word.
func (p *pass) erfAAL5(e *container.ERF) {
	var first cell.Cell
	copy(first[:], e.Data[:bareHeaderSize])
	h, kept, length := first.Header(p.format), e.Data[bareHeaderSize:], max(e.WireLength-bareHeaderSize, 0)
	wholeCells := func(n int) []byte { return kept[:min(n, len(kept))/cell.PayloadSize*cell.PayloadSize] }

	pdu := wholeCells(length + bareHeaderSize)
	parsed, err := aal5.ParsePDU(pdu)
	switch spare := length - len(pdu); {
	case err == nil:
		p.withTrailer(h, pdu, &parsed, nil, Unknown)
	case (h.IsOAM() || !h.PT.IsUser()) && len(kept) >= cell.PayloadSize:
		p.takeCell(e.Data[:bareHeaderSize+cell.PayloadSize])
	case len(pdu) > 0 && (spare == 0 || spare == 1 || parsed.SDU != nil && spare < cell.PayloadSize):
		p.withTrailer(h, pdu, &parsed, err, Unknown)
	default:
		p.whole(h.VC, kept[:min(length, len(kept))], length, Unknown)
	}
}
