package fabric

import (
	"time"

	"github.com/atmstack/atmstack/aal5"
)

// Queued returns how many of the connection's cells wait to leave.
func (j *Connection) Queued() (cells int) {
	for _, e := range j.ownEnds() {
		cells += e.queue.Len()
	}
	for _, b := range j.backlogs {
		cells += b.len()
	}
	return cells
}

// Gone returns channels that are all closed once a removed connection has no cell queued.
func (j *Connection) Gone() (gone []<-chan struct{}) {
	for _, b := range j.backlogs {
		gone = append(gone, b.gone)
	}
	return gone
}

// DropAll gives up a removed connection's cells. It returns how many of those that
// it had when it was removed have been dropped, now or before, except by DropAt.
func (j *Connection) DropAll(now time.Duration) (cells int) {
	for _, b := range j.backlogs {
		b.drop(now)
		cells += b.dropped
	}
	return cells
}

// DropShaped gives up a removed connection's cells that wait for a shaper.
func (j *Connection) DropShaped(now time.Duration) {
	for _, b := range j.backlogs {
		if b.queue.Shaped() {
			b.drop(now)
		}
	}
}

// DropAt gives up the cells that wait to leave by one end, and returns their count.
func (j *Connection) DropAt(now time.Duration, at PortVC) (cells int) {
	for _, e := range j.ownEnds() {
		if q := e.queue; q.isAt(at) {
			e.cutFrame(now)
			cells += q.drop(now, q.Removed()+uint64(q.Len()))
		}
	}
	for _, b := range j.backlogs {
		if b.queue.isAt(at) {
			cells += b.len()
			b.drop(now)
			b.dropped = 0
		}
	}
	return cells
}

func (q *queue) isAt(at PortVC) bool { return at == PortVC{q.port.name, q.vc} }

func (b *backlog) drop(now time.Duration) {
	if b.len() > 0 {
		b.queue.drop(now, b.end)
	}
}

// cutFrame ends an AAL5 frame of which only a part has been queued, since that
// would spoil the VC's next. The rest of it is dropped as it comes.
func (e *end) cutFrame(now time.Duration) {
	if e.discard == CellDiscard || !e.queue.MidFrame() {
		return
	}
	e.port.out.advance(now)
	e.queue.Add(now, aal5.Abort(e.vc, nil))
	e.frame = gateDroppingWhole
	e.port.notify()
}
