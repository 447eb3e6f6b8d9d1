package cellemu

import (
	"bytes"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
)

// readBatch is how many cells are asked of a port at once.
const readBatch = 512

// frameOverhead is charged for each unread frame on top of its length.
const frameOverhead = 64

func (e *Endpoint) receive() error {
	cells := make([]cell.Cell, readBatch)
	for {
		n, err := e.port.ReadCells(cells)
		if err != nil {
			return err
		}
		e.mu.Lock()
		e.stats.CellsReceived += uint64(n)
		e.reassembler.Add(time.Now(), e.sift(cells[:n])...)
		e.mu.Unlock()
	}
}

// sift deals with every cell that is not part of a frame on an open VC, and returns
// the rest in place.
func (e *Endpoint) sift(cells []cell.Cell) []cell.Cell {
	var conn *Conn // of the last user cell, since they come in runs
	kept := 0
	for i := range cells {
		c := &cells[i]
		if !e.headers.Accept(c) {
			continue
		}
		h := c.Header(e.cfg.Format)
		if h.IsOAM() {
			if raw := e.conns[h.VC]; raw != nil && raw.cells != nil {
				e.deliverCell(raw, c)
			} else {
				e.handleOAM(c)
			}
			conn = nil // so that the next user cell is heard after it
			continue
		}
		if conn == nil || conn.vc != h.VC {
			if conn = e.conns[h.VC]; conn == nil {
				if h.VC != (cell.VC{}) {
					e.noteUnknown(h.VC)
				}
				continue
			}
			e.explainedVCs = true
			conn.oam.HearData()
		}
		if conn.cells != nil {
			e.deliverCell(conn, c)
			continue
		}
		if h.PT.IsUser() {
			conn.arrived++
			conn.midFrame = !h.PT.IsEndOfFrame()
		}
		if kept != i {
			cells[kept] = *c
		}
		kept++
	}
	return cells[:kept]
}

// noteUnknown names the VC if nothing has come on an open one, since then the
// two ends most likely disagree about it.
func (e *Endpoint) noteUnknown(vc cell.VC) {
	e.stats.UnknownVC++
	if !e.explainedVCs && len(e.conns) > 0 {
		e.explainedVCs = true
		e.cfg.Logger.Warn("dropping cells on a VC that is not open here", "vc", vc)
	}
}

func (e *Endpoint) noteBadFrame(bad aal5.Error) {
	if c := e.conns[bad.VC]; c != nil && !bad.Continued {
		c.stats.BadFrames++
	}
	if bad.Fault == aal5.ErrDynamipsCRC && !e.warnedOfDynamips {
		e.warnedOfDynamips = true
		e.cfg.Logger.Warn("dropping frames", "vc", bad.VC, "error", bad.Fault)
	}
}

// reserve takes room in c's receive queue, or counts a drop.
func (e *Endpoint) reserve(c *Conn, cost int) bool {
	if c.unread > 0 && (c.unread+cost > e.cfg.ReceiveQueue || e.unread+cost > max(maxUnread, e.cfg.ReceiveQueue)) {
		c.stats.QueueDrops++
		e.stats.QueueDrops++
		return false
	}
	c.charge(cost)
	return true
}

func (e *Endpoint) deliverCell(c *Conn, received *cell.Cell) {
	if e.reserve(c, cell.Size) {
		c.cells.Push(*received)
		c.readable.Raise()
	}
}

func (e *Endpoint) deliver(f aal5.Frame) {
	c := e.conns[f.VC]
	if !e.reserve(c, len(f.SDU)+frameOverhead) {
		return
	}
	c.stats.FramesReceived++
	c.stats.BytesReceived += uint64(len(f.SDU))
	c.frames.Push(bytes.Clone(f.SDU))
	c.readable.Raise()
}
