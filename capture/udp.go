package capture

import (
	"encoding/binary"
	"net/netip"

	"github.com/atmstack/atmstack/capture/internal/container"
	"github.com/atmstack/atmstack/cell"
)

// flowEvidence shows whether the packets of a UDP flow or an interface are cells.
type flowEvidence struct {
	packets, cells int64
	filled         int64 // of those cells, the ones with a constant in place of the HEC
	proven         bool  // by a CRC; a HEC holds by chance in one packet of 256
}

func (e *flowEvidence) add(isCell bool) {
	e.packets++
	if isCell {
		e.cells++
	}
}

func (e *flowEvidence) mostlyCells() bool { return e.cells*2 >= e.packets && e.cells > 0 }

// udp takes a packet of an IP network, and reports whether it held ATM.
func (p *pass) udp(r *container.Record) bool {
	const headerSize, enoughCells = 8, 3
	d, ok := parseIP(networkLayer(r.Link, r.Data))
	if !ok {
		return false
	}
	if (d.more || d.offset > 0) && !p.fragments.add(&d) {
		return false
	}
	if p.pseudowireInIP(&d) {
		p.stats.NotATM -= int64(d.earlier)
		return true
	}
	if d.protocol != ipUDP || len(d.payload) < headerSize || d.length == headerSize {
		return false
	}
	from, to := netip.AddrPortFrom(d.from, binary.BigEndian.Uint16(d.payload)), netip.AddrPortFrom(d.to, binary.BigEndian.Uint16(d.payload[2:]))
	data, length := d.payload[headerSize:], d.length-headerSize
	key, side := lineKey{low: from, high: to}, 0
	if from.Compare(to) > 0 {
		key, side = lineKey{low: to, high: from}, 1
	}
	// A sender that hands the kernel many cells at once is captured that way.
	sized := length%cell.Size == 0
	isCell := sized && mayBeCell(data)
	filled := sized && !isCell && hasFiller(data) && !isTidyPDU(&p.pdu, data)
	known := p.line != nil && p.line.key == key || p.lines.byKey[key] != nil
	if !known && (!p.surveying || !isCell && !filled && !isTidyPDU(&p.pdu, data)) || !p.enter(key, "", side) {
		return false
	}
	flow := &p.line.flow
	if p.surveying {
		if flow.add(isCell || filled); filled {
			flow.filled++
		}
	}
	switch {
	case sized && flow.mostlyCells() && (p.surveying || flow.proven || flow.cells-flow.filled >= enoughCells):
		p.takeCells(data, length)
	case p.surveying || !flow.mostlyCells() && p.lines.circuit(p.line, cell.SignallingVC()).protocol().IsSSCOP():
		p.whole(cell.SignallingVC(), data, length, Unknown)
	default:
		return false
	}
	// Its earlier fragments were counted before it was known what they held.
	p.stats.NotATM -= int64(d.earlier)
	return true
}
