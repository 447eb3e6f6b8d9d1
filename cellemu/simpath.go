package cellemu

import (
	"bytes"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu/internal/hec"
	"github.com/atmstack/atmstack/cellemu/internal/line"
	"github.com/atmstack/atmstack/internal/drive"
	"github.com/atmstack/atmstack/internal/ring"
)

// A simPath is one direction of a Sim: segmentation, a line, and reassembly.
type simPath struct {
	cfg         *SimConfig
	from        int
	line        *line.Line
	headers     hec.Checker
	reassembler *aal5.Reassembler
	pdusSent    uint64

	cells   []cell.Cell
	frame   []byte                 // the one just reassembled
	pending ring.Queue[pendingPDU] // kept only for the hooks
}

// A pendingPDU can arrive from earliest on, and is lost if it has not by latest.
type pendingPDU struct {
	pdu              []byte // nil once it has arrived
	earliest, latest time.Time
}

func newSimPath(cfg *SimConfig, from int) (*simPath, error) {
	p := &simPath{cfg: cfg, from: from}
	var err error
	if p.line, err = cfg.Lines[from].build(cfg.Start, from); err != nil {
		return nil, err
	}
	p.reassembler, err = aal5.NewReassembler(aal5.Config{Format: cell.NNI, OnFrame: func(f aal5.Frame) {
		if f.VC == cfg.VC {
			p.frame = append(p.frame, f.SDU...)
		}
	}})
	return p, err
}

func (p *simPath) Ready(now time.Time) bool { return !now.Before(p.line.FreeAt()) }

func (p *simPath) Send(now time.Time, pdu []byte) {
	p.pdusSent++
	if p.cfg.PDUSent != nil {
		p.cfg.PDUSent(now, p.from, pdu)
	}
	// A PDU that AAL5 cannot carry gives no cells, and so is lost.
	p.cells, _ = aal5.AppendCells(p.cells[:0], aal5.Frame{VC: p.cfg.VC, SDU: pdu})
	for i := 0; i < len(p.cells) && p.cfg.CellSent != nil; i++ {
		p.cfg.CellSent(now, p.from, &p.cells[i])
	}
	p.line.Send(now, p.cells)
	if p.cfg.PDUArrived != nil || p.cfg.PDULost != nil {
		p.pending.Push(pendingPDU{bytes.Clone(pdu), p.line.FreeAt().Add(p.cfg.Lines[p.from].Delay), p.line.EmptyAt()})
	}
}

func (p *simPath) Receive(now time.Time) ([]byte, bool) {
	p.cells, p.frame = append(p.cells[:0], cell.Cell{}), p.frame[:0]
	for c := &p.cells[0]; len(p.frame) == 0 && p.line.Receive(now, p.cells) > 0; {
		if p.cfg.CellArrived != nil {
			p.cfg.CellArrived(now, p.from, c)
		}
		if p.headers.Accept(c) {
			p.reassembler.Add(now, p.cells...)
		}
	}
	if len(p.frame) == 0 {
		for p.pending.Len() > 0 && drive.Due(p.pending.At(0).latest, now) {
			p.retire(now)
		}
		return nil, false
	}
	p.noteArrival(now)
	return p.frame, true
}

// noteArrival finds which PDU the frame is. It finds none for a duplicate.
func (p *simPath) noteArrival(now time.Time) {
	for i := 0; i < p.pending.Len() && drive.Due(p.pending.At(i).earliest, now); i++ {
		if sent := p.pending.At(i); bytes.Equal(sent.pdu, p.frame) {
			sent.pdu = nil
			for ; i > 0 && p.cfg.Lines[p.from].Reorder == 0; i-- { // it cannot have passed the others
				p.retire(now)
			}
			for p.pending.Len() > 0 && p.pending.At(0).pdu == nil {
				p.retire(now)
			}
			if p.cfg.PDUArrived != nil {
				p.cfg.PDUArrived(now, p.from, p.frame)
			}
			return
		}
	}
}

func (p *simPath) retire(now time.Time) {
	if sent := p.pending.Pop(); sent.pdu != nil && p.cfg.PDULost != nil {
		p.cfg.PDULost(now, p.from, sent.pdu)
	}
}

func (p *simPath) Next(now time.Time) time.Time {
	next := p.line.Deadline()
	if p.pending.Len() > 0 {
		next = drive.Earliest(next, p.pending.At(0).latest)
	}
	if !p.Ready(now) {
		next = drive.Earliest(next, p.line.FreeAt())
	}
	return next
}
