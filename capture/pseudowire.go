package capture

import (
	"encoding/binary"
	"net/netip"

	"github.com/atmstack/atmstack/capture/internal/container"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/pseudowire"
)

// A wirePacket is a packet that may belong to a pseudowire.
type wirePacket struct {
	wireKey
	data   []byte // after the label or session ID
	length int    // of that, before it was captured
}

// mplsOnLink takes a packet of a link that may carry MPLS, and reports whether it held ATM.
func (p *pass) mplsOnLink(r *container.Record) bool {
	etherType, b := linkPayload(r.Link, r.Data)
	if etherType != pseudowire.EtherTypeMPLS {
		return false
	}
	p.lines.pseudowires.sawMPLS = true
	var w wirePacket
	w.from, w.to = linkEnds(r)
	return w.cut(pseudowire.CutLabels, b, len(b)+r.Length-len(r.Data)) && p.takeWirePacket(&w, false)
}

// linkEnds returns stand-ins for the addresses of a packet's sender and receiver.
func linkEnds(r *container.Record) (from, to netip.AddrPort) {
	const macSize, outgoing = 6, 4
	var ends [2][16]byte
	switch {
	case r.Link == linkEthernet:
		copy(ends[1][:], r.Data[:macSize])
		copy(ends[0][:], r.Data[macSize:2*macSize])
	case r.Link == linkCooked && r.Data[1] == outgoing, r.Link == linkCooked2 && r.Data[10] == outgoing:
		ends[0][0] = 1
	case r.Link == linkCooked, r.Link == linkCooked2:
		ends[1][0] = 1
	}
	return netip.AddrPortFrom(netip.AddrFrom16(ends[0]), 0), netip.AddrPortFrom(netip.AddrFrom16(ends[1]), 0)
}

// pseudowireInIP takes a whole datagram, and reports whether it held ATM in a pseudowire.
func (p *pass) pseudowireInIP(d *datagram) bool {
	const udpHeaderSize = 8
	var w wirePacket
	w.from, w.to = netip.AddrPortFrom(d.from, 0), netip.AddrPortFrom(d.to, 0)
	switch {
	case d.protocol == pseudowire.ProtocolL2TP:
		w.carrier, p.lines.pseudowires.sawL2TP = pseudowire.L2TP, true
		return w.cut(pseudowire.CutSession, d.payload, d.length) && p.takeWirePacket(&w, false)
	case d.protocol == pseudowire.ProtocolMPLS:
		p.lines.pseudowires.sawMPLS = true
		return w.cut(pseudowire.CutLabels, d.payload, d.length) && p.takeWirePacket(&w, false)
	case len(d.payload) < udpHeaderSize:
		return false
	}
	b, length := d.payload[udpHeaderSize:], d.length-udpHeaderSize
	fromPort, toPort := binary.BigEndian.Uint16(d.payload), binary.BigEndian.Uint16(d.payload[2:])
	if toPort == pseudowire.PortMPLS { // the source port may differ in every packet
		p.lines.pseudowires.sawMPLS = true
		return w.cut(pseudowire.CutLabels, b, length) && p.takeWirePacket(&w, false)
	}
	w.from, w.to = netip.AddrPortFrom(d.from, fromPort), netip.AddrPortFrom(d.to, toPort)
	if w.cut(pseudowire.CutUDPSession, b, length) {
		w.carrier, p.lines.pseudowires.sawL2TP = pseudowire.L2TP, true
		return p.takeWirePacket(&w, false)
	}
	// Half of all datagrams pass for labels, so on another port only cells
	// behind a control word are looked for.
	return length%pseudowire.WordSize == 0 && w.cut(pseudowire.CutLabels, b, length) &&
		w.length%pseudowire.CellSize == pseudowire.WordSize && p.takeWirePacket(&w, true)
}

func (w *wirePacket) cut(cutID func([]byte) (pseudowire.ID, []byte, bool), b []byte, length int) (ok bool) {
	w.id, w.data, ok = cutID(b)
	w.length = length - (len(b) - len(w.data))
	return ok
}

// takeWirePacket reports whether w is of a pseudowire that is known to carry ATM.
func (p *pass) takeWirePacket(w *wirePacket, cellsOnly bool) bool {
	flow := p.lines.pseudowires.byKey[w.wireKey]
	if p.surveying {
		if flow = p.lines.pseudowires.weigh(flow, w, cellsOnly, &p.pdu); flow == nil {
			return false
		}
	} else if flow == nil || !flow.carriesATM() {
		return false
	}
	layout, likely := flow.layout()
	packet, fits := layout.Parse(w.data, w.length)
	if !likely || !fits || !p.enter(lineKey{pseudowire: flow}, "", 0) {
		return false
	}
	flow.line, p.line.directed = p.line, true
	if packet.IsCells {
		p.takeWireCells(flow, &packet)
	} else {
		f := p.begin(cell.VC{}, packet.Data, nil)
		if f.UU, f.CLP, f.Congested = packet.UU, packet.CLP, packet.Congested; packet.Length > len(packet.Data) {
			f.Length, f.Err = packet.Length, ErrTruncated
		}
		p.deliver(Unknown)
	}
	return flow.carriesATM()
}

func (p *pass) takeWireCells(flow *wireFlow, packet *pseudowire.Packet) {
	for b := packet.Data; len(b) >= pseudowire.CellSize; b = b[pseudowire.CellSize:] {
		frames := p.frames
		if p.takeCell(b[:pseudowire.CellSize]); p.surveying {
			flow.weighCell(p, p.frames > frames)
		}
	}
	if packet.Length > len(packet.Data) {
		p.stats.Snapped++
		p.missedCells()
	}
}
