package sched

import (
	"encoding/binary"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
)

// Drop removes the first n cells, and shows each to dropped, which may be nil.
// If they end a frame that has begun, an AAL5 abort takes the place of the
// last, so that the receiver keeps the damage from the next frame.
func (q *Queue) Drop(now time.Duration, n int, dropped func(*cell.Cell)) {
	if n == 0 {
		return
	}
	var rest []cell.Cell // of the frame that has begun
	cut, begun := q.inFrame() && 0 < q.toEnd && q.toEnd <= n, q.begun
	var one [1]cell.Cell
	for i, toEnd := 0, q.toEnd; i < n; i++ {
		if one[0] = *q.cells.first(); dropped != nil {
			dropped(&one[0])
		}
		if cut && i < toEnd && payloadType(&one[0]).IsUser() {
			rest = append(rest, one[0])
		}
		if cut && i == n-1 {
			q.replaceFirst(abortBefore(rest))
		} else {
			q.pop(one[:])
		}
	}
	if q.begun = begun; cut && q.Len() == 1 {
		q.midFrame = false
	}
	q.scheduler.relist(now, q)
}

// Clear removes every cell, as when the line has failed.
func (q *Queue) Clear() {
	q.count(-q.Len())
	q.removed += uint64(q.Len())
	q.cells, q.ends, q.toEnd, q.begun, q.midFrame = fifo{}, 0, 0, 0, false
	q.scheduler.relist(0, q)
}

// replaceFirst puts the end of a frame in place of the first cell.
func (q *Queue) replaceFirst(end cell.Cell) {
	if !payloadType(q.cells.first()).IsEndOfFrame() {
		q.ends++
	}
	*q.cells.first(), q.toEnd = end, 1
}

// abortBefore returns the abort cell that goes in place of rest, the unsent part
// of a frame. Its CRC must cover the cells that have gone, or a peer would count
// a line error. Those are not kept, so the frame's own CRC is run backwards.
func abortBefore(rest []cell.Cell) cell.Cell {
	const polynomial, crcAt = 0x04c11db7, cell.PayloadSize - 4
	last := &rest[len(rest)-1]
	register := ^binary.BigEndian.Uint32(last.Payload()[crcAt:])
	for i, size := len(rest)-1, crcAt; i >= 0; i, size = i-1, cell.PayloadSize {
		for j := size - 1; j >= 0; j-- {
			for range 8 {
				carry := register & 1
				register = (register^carry*polynomial)>>1 | carry<<31
			}
			register ^= uint32(rest[i].Payload()[j]) << 24
		}
	}
	var abort cell.Cell
	abort.SetHeader(cell.Header{VC: last.Header(cell.NNI).VC, PT: cell.EndOfFrame})
	binary.BigEndian.PutUint32(abort.Payload()[crcAt:], aal5.UpdateCRC(^register, abort.Payload()[:crcAt]))
	return abort
}
