package capture

import (
	"net/netip"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/callmsg"
	"github.com/atmstack/atmstack/internal/pseudowire"
	"github.com/atmstack/atmstack/sscop"
)

// maxWireFlows bounds the labels and sessions that are weighed. Beyond it, the
// packets of a new one are skipped.
const maxWireFlows = 4096

// A wireKey names one direction of a pseudowire.
type wireKey struct {
	wireEnds
	id pseudowire.ID
}

type wireEnds struct {
	carrier  pseudowire.Carrier
	from, to netip.AddrPort
}

// pseudowires is the evidence on every label and session that may carry ATM.
type pseudowires struct {
	byKey            map[wireKey]*wireFlow
	byEnds           map[wireEnds][]*wireFlow
	sawMPLS, sawL2TP bool
}

// A wireFlow is one direction of a pseudowire. Each has a line to itself, and
// the two are paired when their ports are numbered.
type wireFlow struct {
	wireKey
	line    *line
	paired  bool
	packets int64

	cellLayout pseudowire.Layout // of the first packet that could be cells
	asCells    int64             // packets that fit it
	cells, odd int64             // until it is proven: cells, and those of the two rare payload types
	proven     bool              // by AAL5's CRC, or by AAL2's checks
	oam, good  int64             // OAM cells, and those whose CRC holds

	asSDUs [pseudowire.MaxCookie/pseudowire.WordSize + 1]sduEvidence // by the size of the cookie
}

// sduEvidence counts the packets that hold something known from ATM, and those
// that at least could. No CRC is left to go by.
type sduEvidence struct {
	telling, possible int64
	cookie            string
}

// weigh adds w to the evidence on its flow, which is nil until a packet looks like ATM.
func (ws *pseudowires) weigh(flow *wireFlow, w *wirePacket, cellsOnly bool, pdu *sscop.PDU) *wireFlow {
	if flow != nil {
		flow.add(w, cellsOnly, pdu)
		return flow
	}
	trial := wireFlow{wireKey: w.wireKey}
	trial.add(w, cellsOnly, pdu)
	if _, e := trial.bestSDUs(); trial.asCells == 0 && e.possible == 0 || len(ws.byKey) == maxWireFlows {
		return nil
	}
	if ws.byKey == nil {
		ws.byKey, ws.byEnds = map[wireKey]*wireFlow{}, map[wireEnds][]*wireFlow{}
	}
	flow = new(trial)
	ws.byKey[w.wireKey], ws.byEnds[w.wireEnds] = flow, append(ws.byEnds[w.wireEnds], flow)
	return flow
}

func (f *wireFlow) add(w *wirePacket, cellsOnly bool, pdu *sscop.PDU) {
	f.packets++
	if l, ok := pseudowire.CellLayout(f.carrier, w.length); ok && (f.asCells == 0 || l == f.cellLayout) && ipLength(w.data) != w.length {
		if packet, fits := l.Parse(w.data, w.length); fits {
			f.cellLayout = l
			f.asCells++
			f.countOdd(packet.Data)
		}
	}
	for i := range f.asSDUs {
		if cellsOnly || i > 0 && f.carrier == pseudowire.MPLS {
			break
		}
		if packet, fits := f.sduLayout(i).Parse(w.data, w.length); fits {
			f.asSDUs[i].add(&packet, pdu)
		}
	}
}

// countOdd keeps random bytes from using up the VCs that a capture may have: a
// quarter of their cells would be of resource management or the reserved type.
func (f *wireFlow) countOdd(cells []byte) {
	const rareTypes = 0b110 << 1
	for ; len(cells) >= pseudowire.CellSize && !f.proven; cells = cells[pseudowire.CellSize:] {
		if f.cells++; cells[bareHeaderSize-1]&rareTypes == rareTypes {
			f.odd++
		}
	}
}

func (f *wireFlow) sduLayout(cookieWords int) pseudowire.Layout {
	return pseudowire.Layout{Carrier: f.carrier, Mode: pseudowire.SDUs, Cookie: cookieWords * pseudowire.WordSize, Control: true}
}

func (e *sduEvidence) add(p *pseudowire.Packet, pdu *sscop.PDU) {
	if e.possible > 0 && string(p.Cookie) != e.cookie {
		return
	}
	b, whole := p.Data, len(p.Data) == p.Length
	switch protocol := carried(b, Unknown); {
	case p.IsCells && whole && isOAMCell(b), protocol == LLC, protocol == Ethernet, protocol == ILMI:
		e.telling++
	case whole && isTidyPDU(pdu, b):
		if !pdu.Type.Has(sscop.FieldData) || len(pdu.Data) == 0 || callmsg.IsWhole(pdu.Data) {
			e.telling++
		}
	case protocol == IP, protocol == PPP: // just what pseudowires of IP and of PPP hold too
	case whole:
		return
	}
	if e.possible++; e.possible == 1 {
		e.cookie = string(p.Cookie)
	}
}

func isOAMCell(bare []byte) bool {
	var c cell.Cell
	copy(c[:], bare[:bareHeaderSize])
	copy(c.Payload()[:], bare[bareHeaderSize:])
	oam, err := c.OAM(cell.NNI)
	return err == nil && oam.Function != 0
}

// weighCell looks at what became of the cell in hand.
func (f *wireFlow) weighCell(p *pass, endedFrame bool) {
	switch frame := &p.frame; {
	case f.proven:
	case !endedFrame:
		c := p.line.circuits[p.cell.Header.VC]
		f.proven = c != nil && c.isAAL2() && c.aal2.cells >= enoughAAL2Cells
	case frame.OAM == nil:
		f.proven = frame.Err == nil
	default: // ten bits of CRC hold by chance, but not mostly
		if f.oam++; frame.Err == nil && frame.OAM.Function != 0 {
			f.good++
		}
	}
}

func (f *wireFlow) mostlyCells() bool {
	return f.asCells*10 >= f.packets*9 && (f.proven || f.odd*8 <= f.cells)
}

func (f *wireFlow) carriesCells() bool { return f.mostlyCells() && (f.proven || f.good*2 > f.oam) }

func (f *wireFlow) bestSDUs() (cookieWords int, best *sduEvidence) {
	for i := range f.asSDUs {
		if e := &f.asSDUs[i]; best == nil || e.telling > best.telling || e.telling == best.telling && e.possible >= best.possible {
			cookieWords, best = i, e
		}
	}
	return cookieWords, best
}

func (f *wireFlow) carriesSDUs() bool {
	_, e := f.bestSDUs()
	return e.telling > 0 && e.possible*4 >= f.packets*3
}

func (f *wireFlow) carriesATM() bool { return f.carriesCells() || f.carriesSDUs() }

// layout returns the layout that the evidence so far favours, if there is one.
func (f *wireFlow) layout() (l pseudowire.Layout, likely bool) {
	if f.carriesCells() || f.mostlyCells() && !f.carriesSDUs() {
		return f.cellLayout, true
	}
	cookieWords, e := f.bestSDUs()
	return f.sduLayout(cookieWords), e.possible*2 > f.packets
}
