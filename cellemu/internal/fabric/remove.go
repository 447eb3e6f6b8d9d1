package fabric

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/sched"
	"github.com/atmstack/atmstack/internal/wait"
)

// A queue holds the cells that leave a port on one channel or path. It outlives
// its connection until it is empty, and passes to the next connection of that VC,
// so that old cells never mix with new ones.
type queue struct {
	*sched.Queue
	port     *Port
	vc       cell.VC
	backlogs []*backlog  // of removed connections, oldest first
	room     wait.Signal // raised when cells leave; nil unless a terminal feeds it
}

// A backlog is what a connection had in one queue when it was removed.
type backlog struct {
	queue      *queue
	start, end uint64 // its cells, as the queue counts those removed
	dropped    int
	gone       chan struct{} // closed when none is left
}

func (b *backlog) len() int {
	if wait.IsClosed(b.gone) {
		return 0
	}
	return int(b.end - max(b.start, b.queue.Removed()))
}

func (p *Port) queueFor(now time.Duration, vc cell.VC, config sched.Config) *queue {
	q := p.leftOver[vc]
	if q == nil {
		return &queue{Queue: p.out.NewQueue(config), port: p, vc: vc}
	}
	delete(p.leftOver, vc)
	q.Configure(now, config)
	p.notify()
	return q
}

// cellsLeft tells those who wait for cells to leave q.
func (q *queue) cellsLeft() {
	q.endBacklogs(q.Removed())
	if q.Len() == 0 && q.port.leftOver[q.vc] == q {
		delete(q.port.leftOver, q.vc)
	}
	q.room.Raise()
}

func (q *queue) endBacklogs(upTo uint64) {
	for len(q.backlogs) > 0 && q.backlogs[0].end <= upTo {
		close(q.backlogs[0].gone)
		q.backlogs = q.backlogs[1:]
	}
}

// chargeBacklogs notes that the cells before upTo are about to be dropped.
func (q *queue) chargeBacklogs(upTo uint64) {
	for _, b := range q.backlogs {
		if b.end <= upTo {
			b.dropped += b.len()
		}
	}
	q.endBacklogs(upTo)
}

// drop gives up the cells before upTo, and returns their count.
func (q *queue) drop(now time.Duration, upTo uint64) int {
	n := int(upTo - q.Removed())
	q.chargeBacklogs(upTo)
	q.Drop(now, n, nil)
	q.port.stats.Dropped += uint64(n)
	q.cellsLeft()
	q.port.notify()
	return n
}

// clearQueues drops all of the port's cells, and returns their count.
func (p *Port) clearQueues() int {
	n := p.out.Len()
	queues := slices.Collect(maps.Values(p.leftOver))
	for _, e := range p.ends {
		if e.queue != nil {
			queues = append(queues, e.queue)
		}
	}
	for _, q := range queues {
		q.chargeBacklogs(math.MaxUint64)
		q.Clear()
		q.cellsLeft()
	}
	p.out.oam.Clear()
	return n
}

// Remove frees the connection's VCs, if it still has them. Its queued cells still leave.
func (j *Connection) Remove(now time.Duration) {
	if j.from == nil {
		return
	}
	for _, e := range j.ownEnds() {
		j.keepBacklog(now, e)
	}
	j.from.detach(j)
	if j.to != j.from {
		j.to.detach(j)
	}
	j.from, j.to = nil, nil
	if j.onRemove != nil {
		j.onRemove()
	}
}

// ownEnds returns the ends that j shares with no other connection.
func (j *Connection) ownEnds() []*end {
	switch {
	case j.from == nil:
		return nil
	case j.from == j.to || len(j.from.connections) > 1:
		return []*end{j.to}
	}
	return []*end{j.from, j.to}
}

func (j *Connection) keepBacklog(now time.Duration, e *end) {
	q, p := e.queue, e.port
	if p.terminal { // nobody will read it
		return
	}
	b := &backlog{queue: q, start: q.Removed(), gone: make(chan struct{})}
	if n := len(q.backlogs); n > 0 {
		b.start = q.backlogs[n-1].end
	}
	e.cutFrame(now)
	if q.Len() > 0 {
		p.leftOver[e.vc], q.OnTaken = q, q.cellsLeft
	}
	if b.end = q.Removed() + uint64(q.Len()); b.len() > 0 {
		q.backlogs, j.backlogs = append(q.backlogs, b), append(j.backlogs, b)
	}
}

func (e *end) detach(j *Connection) {
	i := slices.Index(e.connections, j)
	e.connections, e.peers = slices.Delete(e.connections, i, i+1), slices.Delete(e.peers, i, i+1)
	if len(e.connections) == 0 {
		e.port.removeEnd(e)
	}
}
