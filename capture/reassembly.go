package capture

import (
	"errors"
	"slices"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
)

// Bounds on the frames in progress on all ports together. At either, those of
// the port that holds the most are reported as unfinished.
const (
	reassemblyMemory = 8 << 20
	maxReassemblers  = 4096

	// A cell can double a frame's buffer, so the total is checked often.
	memoryCheckInterval = 1024
)

type wire struct {
	line *line
	side int
}

type reassembler struct {
	wire
	*aal5.Reassembler
}

// reassemblers holds one reassembler for each side of each line that has cells.
type reassemblers struct {
	pass   *pass
	all    []*reassembler // in a fixed order, so that a run can be repeated
	byWire map[wire]*reassembler
	recent *reassembler
	cells  int
}

func (rs *reassemblers) add(c *cell.Cell) {
	if rs.cells++; rs.cells%memoryCheckInterval == 0 && len(rs.all) > 1 {
		rs.shed(len(rs.all))
	}
	p := rs.pass
	if !p.surveying {
		p.line.cover(p.side, p.time)
	}
	rs.current().Add(p.time, *c)
}

func (rs *reassemblers) flushVC(vc cell.VC) { rs.current().FlushVC(vc) }

func (rs *reassemblers) flush() {
	for _, r := range rs.all {
		r.Flush()
	}
}

func (rs *reassemblers) current() *reassembler {
	w := wire{rs.pass.line, rs.pass.side}
	if rs.recent == nil || rs.recent.wire != w {
		if rs.recent = rs.byWire[w]; rs.recent == nil {
			rs.recent = rs.create(w)
		}
	}
	return rs.recent
}

func (rs *reassemblers) create(w wire) *reassembler {
	if len(rs.all) == maxReassemblers {
		rs.shed(maxReassemblers - 1)
	}
	p := rs.pass
	// With no timeout, a frame that lost its last cell takes the next one with
	// it, as it does in a receiver.
	inner, _ := aal5.NewReassembler(aal5.Config{
		Format: p.format, MaxMemory: reassemblyMemory, Timeout: -1, IgnoreHEC: true,
		AcceptDynamipsCRC: p.config.AcceptDynamipsCRC || p.surveying,
		OnFrame:           p.reassembled,
		OnError:           func(e aal5.Error) { p.dropped(w, &e) },
	})
	r := &reassembler{w, inner}
	if rs.byWire == nil {
		rs.byWire = map[wire]*reassembler{}
	}
	rs.all, rs.byWire[w] = append(rs.all, r), r
	return r
}

// shed gives up reassemblers until at most keep remain, within the memory limit.
func (rs *reassemblers) shed(keep int) {
	for {
		total, largest, most := 0, 0, 0
		for i, r := range rs.all {
			memory := r.Stats().Memory
			if total += memory; memory > most {
				largest, most = i, memory
			}
		}
		if total <= reassemblyMemory && len(rs.all) <= keep {
			return
		}
		rs.all[largest].Flush()
		delete(rs.byWire, rs.all[largest].wire)
		rs.all, rs.recent = slices.Delete(rs.all, largest, largest+1), nil
	}
}

func (p *pass) reassembled(whole aal5.Frame) {
	f := p.begin(whole.VC, whole.SDU, nil)
	f.UU, f.CPI, f.CLP, f.Congested, f.DynamipsCRC = whole.UU, whole.CPI, whole.CLP, whole.Congested, whole.DynamipsCRC
	p.line.flow.proven = true
	p.frameEnded(p.lines.circuit(p.line, whole.VC))
	p.deliver(Unknown)
}

// dropped reports a frame that failed, which may be on another wire than the
// record in hand.
func (p *pass) dropped(w wire, e *aal5.Error) {
	inHand := wire{p.line, p.side}
	p.line, p.side = w.line, w.side
	defer func() { p.line, p.side = inHand.line, inHand.side }()

	c := p.lines.circuit(p.line, e.VC)
	if p.surveying && e.Fault == aal5.ErrLength {
		if c.history.mixing == nil {
			c.history.mixing = new(interleaving)
		}
		c.history.mixing.weigh(e.Data)
	}
	f := p.begin(e.VC, e.Data, p.blame(c, e))
	f.Time = e.Last
	switch {
	case e.Fault == aal5.ErrLength && errors.Is(f.Err, ErrMissedCells):
		// The receiver had the cell that ended the frame before this one.
		if whole, start, ok := wholeAtEnd(e.Data, p.config.AcceptDynamipsCRC); ok {
			f.Data, f.Length, whole.VC = e.Data[:start], start, e.VC
			p.deliver(Unknown)
			p.reassembled(whole)
			return
		}
	case f.Fragment():
	case e.Fault == aal5.ErrCRC, e.Fault == aal5.ErrDynamipsCRC:
		parsed, _ := aal5.ParsePDU(e.Data)
		f.Length = len(parsed.SDU)
	}
	f.Interleaved = c.history.mixing.likely() && p.line.undirected() && !f.Fragment() && (e.Fault == aal5.ErrLength || e.Fault == aal5.ErrCRC)
	p.deliver(Unknown)
}
