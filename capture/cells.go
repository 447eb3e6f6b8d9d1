package capture

import (
	"github.com/atmstack/atmstack/capture/internal/container"
	"github.com/atmstack/atmstack/cell"
)

// takeCell takes a cell of 53 bytes, or of 52 without its HEC.
func (p *pass) takeCell(b []byte) {
	c := &p.cell
	p.stats.Cells++
	c.Corrected, c.BadHEC = false, false
	if len(b) < cell.Size {
		container.FromBare(&c.Cell, b)
	} else {
		c.Cell = cell.Cell(b)
		p.checkHeader(c)
	}
	c.Header = c.Cell.Header(p.format)
	switch h := c.Header; {
	case !c.BadHEC && (h.VC == cell.VC{} || c.Cell.IsUnassigned()):
		p.stats.IdleCells++
		p.line.flow.proven = p.line.flow.proven || c.Cell == cell.Idle()
	case p.onCell != nil:
		c.Number++
		c.Time, c.Port, c.Channel = p.time, p.lines.port(p.line, p.side), p.line.key.channel
		p.stopped = p.stopped || !p.onCell(c)
	case c.BadHEC:
	case h.IsOAM():
		p.takeOAM(c)
	case !h.PT.IsUser():
		p.stats.RMCells++
	default:
		p.takeUserCell(c)
	}
}

func (p *pass) takeOAM(c *Cell) {
	var err error
	p.oam, err = c.Cell.OAM(p.format)
	f := p.begin(c.Header.VC, c.Cell.Payload()[:], err)
	f.OAM, f.CLP = &p.oam, c.Header.CLP
	p.line.flow.proven = p.line.flow.proven || err == nil && p.oam.Function != 0
	p.deliver(Unknown)
}

func (p *pass) takeUserCell(c *Cell) {
	circuit, last := p.lines.circuit(p.line, c.Header.VC), c.Header.PT.IsEndOfFrame()
	payload := c.Cell.Payload()[:]
	if p.surveying {
		restarts := circuit.open[p.side] && startsPacket(payload)
		circuit.cells.add(last, restarts)
		p.lines.cells.add(last, restarts)
		circuit.open[p.side] = !last
		if circuit.whole == 0 {
			circuit.weighAAL2().add(payload, p.side, last)
			circuit.judged = false
		}
		if !last && (restarts || circuit.cells.ends == 0) {
			if circuit.firstCells == nil {
				circuit.firstCells = new([AAL2]uint32)
			}
			circuit.firstCells[carried(payload, Unknown)]++
			circuit.judged = false
		}
	} else if p.carriesAAL2(circuit) {
		p.takeAAL2(circuit, payload)
		return
	} else if err := circuit.cells.neverEnd(&p.lines.cells); err != nil && !last {
		p.reassemblers.flushVC(c.Header.VC)
		f := p.begin(c.Header.VC, payload, err)
		f.CLP, f.Congested, f.Length = c.Header.CLP, c.Header.PT.IsCongested(), packetLength(payload)
		p.deliver(Unknown)
		return
	}
	p.reassemblers.add(&c.Cell)
}

func (p *pass) carriesAAL2(c *circuit) bool {
	if len(p.config.Protocols) > 0 {
		if protocol, ok := p.config.Protocols[c.vc]; ok {
			return protocol == AAL2
		}
	}
	return c.isAAL2()
}

// cellEvidence shows whether frames come to an end.
type cellEvidence struct {
	cells, ends int64
	restarts    int64 // cells that begin a packet while the one before is unfinished
}

func (e *cellEvidence) add(last, restarts bool) {
	e.cells++
	if last {
		e.ends++
	}
	if restarts {
		e.restarts++
	}
}

func (e *cellEvidence) firstCellsOnly() bool { return e.restarts*2 >= e.cells && e.restarts > 0 }

// neverEnd returns why a VC's cells are best shown one by one, or nil.
func (e *cellEvidence) neverEnd(all *cellEvidence) error {
	const longestFrame = 1366
	switch {
	case e.firstCellsOnly() && e.ends*4 < e.cells, e.ends == 0 && all.firstCellsOnly() && all.ends*4 < all.cells:
		return ErrFirstCell
	case e.ends == 0 && e.cells > longestFrame:
		return ErrEndless
	}
	return nil
}
