package fabric

import (
	"time"

	"github.com/atmstack/atmstack/cell"
)

// passingQueue is the length of a port's queue from which an alarm or a loopback
// passes the cells of its own VC, and how many may be doing so. Below it they
// keep their place, which costs little.
const passingQueue = 32

// Receive switches cells that arrived at now. It may mend their headers.
func (p *Port) Receive(now time.Duration, cells []cell.Cell) {
	if p.down {
		p.stats.DroppedDown += uint64(len(cells))
		return
	}
	p.stats.CellsIn += uint64(len(cells))
	p.heard = now

	var e *end
	var routed cell.VC // most cells follow one of the same VC
	for i := 0; i < len(cells); i++ {
		c := &cells[i]
		if !p.config.IgnoreHEC && !p.headers.Accept(c) {
			continue
		}
		h := c.Header(p.config.Format)
		if h.VC == (cell.VC{}) {
			p.stats.Idle++
			continue
		}
		if h.VC != routed {
			e, routed = p.route(h), h.VC
		}
		if e == nil {
			p.stats.UnknownVC++
			p.unknown = h.VC
			continue
		}
		e.receive(now, c, h)
		if rest := cells[i+1:]; len(rest) > 0 && sameHeader(c, &rest[0]) {
			i += e.receiveRun(now, h, rest)
		}
	}
}

// route returns the end that takes a cell with header h, or nil.
func (p *Port) route(h cell.Header) *end {
	if isPathOAM(h) {
		return p.paths[h.VC.VPI]
	}
	if h.VC.VCI == 0 {
		return nil
	}
	return p.find(h.VC)
}

func isPathOAM(h cell.Header) bool { return h.PT.IsUser() && h.IsOAM() }

func (e *end) receive(now time.Duration, c *cell.Cell, h cell.Header) {
	e.stats.CellsIn++
	if e.policer != nil {
		hadCLP := h.CLP
		if !e.policer.admit(now, &h, e.discard) {
			e.stats.Policed++
			e.port.stats.Policed++
			return
		}
		if h.CLP != hadCLP {
			e.stats.Tagged++
			e.port.stats.Tagged++
		}
	}
	// To a path, its channels' OAM cells are data like any other.
	urgent := false
	switch {
	case h.IsOAM() && isPathOAM(h) == e.path:
		if !e.handleOAM(now, c) {
			return
		}
		urgent = isFaultManagement(c)
	case e.leaf:
		e.stats.WrongWay++
		return
	default:
		e.hearData(now)
	}
	for _, peer := range e.peers {
		peer.send(now, c, h, urgent)
	}
}

// send gives a cell from another end its new header, and queues it if it may.
func (e *end) send(now time.Duration, c *cell.Cell, h cell.Header, urgent bool) {
	p, q := e.port, e.queue.Queue
	h = e.translate(h)
	p.out.advance(now)
	waiting := p.out.waiting(now)
	if urgent && waiting >= passingQueue && !q.Shaped() && p.out.oam.Len() < passingQueue {
		q = p.out.oam
	} else if !e.admit(h.PT, e.room(now, h.CLP, waiting)) {
		return
	}
	congested := waiting >= p.config.EFCIAt || q.Shaped() && p.out.shapedLoad(e.queue) >= p.config.EFCIAt
	if congested && h.PT.IsUser() && !h.IsOAM() {
		h.PT |= cell.Congested
		e.stats.Congested++
	}
	e.stats.CellsOut++
	q.AddAs(now, c, h)
	if waiting >= p.stats.QueuePeak {
		p.stats.QueuePeak = max(p.stats.QueuePeak, p.out.waiting(now))
	}
	p.notify()
}

// translate returns the header with which a cell leaves by e.
func (e *end) translate(h cell.Header) cell.Header {
	if h.GFC, h.VC.VPI = 0, e.vc.VPI; !e.path {
		h.VC.VCI = e.vc.VCI
	}
	return h
}

// admit decides whether a leaving cell may join its queue, and counts it if not.
func (e *end) admit(pt cell.PT, room queueRoom) bool {
	if e.port.down {
		e.port.stats.DroppedDown++
		e.frame = gateBetweenFrames
		return false
	}
	pass := room >= roomForCell
	if e.discard != CellDiscard && pt.IsUser() {
		wasDiscarding := e.frame.discarding()
		if pass = e.frame.admit(pt.IsEndOfFrame(), room); !pass && !wasDiscarding {
			e.stats.FramesDiscarded++
		}
	}
	if !pass {
		e.stats.Dropped++
		e.port.stats.Dropped++
	}
	return pass
}
