package fabric

import (
	"time"

	"github.com/atmstack/atmstack/cell"
)

func sameHeader(a, b *cell.Cell) bool {
	return [cell.HeaderSize]byte(a[:]) == [cell.HeaderSize]byte(b[:])
}

// receiveRun is a quicker receive for the body of a frame, where nothing is to be
// decided cell by cell. A cell with header h has just been received, and cells begin
// with more of the same. It returns how many it has switched, which may be none.
func (e *end) receiveRun(now time.Duration, h cell.Header, cells []cell.Cell) int {
	if !h.PT.IsUser() || h.PT.IsEndOfFrame() || h.IsOAM() || e.policer != nil || e.leaf || len(e.peers) != 1 {
		return 0
	}
	to := e.peers[0]
	p := to.port
	if p.down || to.queue.Shaped() || to.discard != CellDiscard && to.frame != gatePassing {
		return 0
	}
	uncongested := min(p.config.Queue, p.config.EFCIAt, p.config.CLPDiscardAt) - p.out.waiting(now)
	most, n := min(len(cells), uncongested, maxDataCells-p.out.Len()), 0
	for n < most && sameHeader(&cells[0], &cells[n]) {
		n++
	}
	if n == 0 {
		return 0
	}
	if !e.port.config.IgnoreHEC {
		e.port.headers.Accept(&cells[0]) // it is good, even if the one before was mended
	}
	e.stats.CellsIn += uint64(n)
	to.stats.CellsOut += uint64(n)
	to.queue.AddRun(now, cells[:n], to.translate(h))
	p.stats.QueuePeak = max(p.stats.QueuePeak, p.out.waiting(now))
	return n
}
