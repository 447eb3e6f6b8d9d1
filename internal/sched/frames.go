package sched

import "github.com/atmstack/atmstack/cell"

// Framing says whether a queue's cells make up AAL5 frames.
type Framing uint8

// The kinds of framing.
const (
	MaybeAAL5 Framing = iota // taken for a frame once a frame's last cell is queued
	AAL5                     // a frame, even while the rest of it has not come
	NoFrames                 // each cell stands alone, as on a whole path
)

// noteAdded follows the frames. position counts from one at the front.
func (q *Queue) noteAdded(pt cell.PT, position int) {
	if !pt.IsUser() {
		return
	}
	if q.midFrame = !pt.IsEndOfFrame(); q.midFrame {
		return
	}
	if q.ends++; q.ends == 1 && q.framing != NoFrames {
		q.toEnd = position
	}
}

// pop fills cells from the front. They must not reach beyond toEnd, if it is set.
func (q *Queue) pop(cells []cell.Cell) {
	n := len(cells)
	q.cells.pop(&q.scheduler.spare, cells)
	q.count(-n)
	q.removed += uint64(n)
	switch {
	case q.framing == NoFrames:
		for i := range cells {
			if payloadType(&cells[i]).IsEndOfFrame() {
				q.ends--
			}
		}
	case n == q.toEnd:
		q.lastFrame, q.begun, q.toEnd = q.begun+n, 0, 0
		q.ends--
		q.findEnd()
	default:
		q.toEnd = max(q.toEnd-n, 0)
		if q.begun > 0 || n > 1 || payloadType(&cells[0]).IsUser() {
			q.begun = min(q.begun+n, MaxFrameCells)
		}
	}
}

func (q *Queue) findEnd() {
	if q.ends > 0 && q.framing != NoFrames {
		q.toEnd = q.cells.cellsToEnd()
	}
}

// framed reports whether the cells at the front are known to belong to a frame.
func (q *Queue) framed() bool { return q.toEnd > 0 || q.framing == AAL5 && q.begun < MaxFrameCells }

// inFrame reports whether the receiver is waiting for the rest of a frame.
func (q *Queue) inFrame() bool { return q.begun > 0 && q.framed() }

// frameCells returns the length of the frame at the front. One whose end has not
// come is taken to be long: once it has begun, it cannot be stopped.
func (q *Queue) frameCells() int {
	switch {
	case q.toEnd > 0:
		return min(q.begun+q.toEnd, MaxFrameCells)
	case q.framed():
		return min(max(q.begun+q.Len(), q.lastFrame, shortFrame+1), MaxFrameCells)
	}
	return 1
}

// longestRun returns how many cells may be taken before the choice is made anew.
func (q *Queue) longestRun(othersWait bool) int {
	switch {
	case q.toEnd > 0:
		return q.toEnd
	case othersWait:
		return 1
	}
	return q.Len()
}
