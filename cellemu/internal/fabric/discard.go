package fabric

import (
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/sched"
)

// A Discard converts from cellemu.Discard.
type Discard uint8

// What a connection drops.
const (
	CellDiscard Discard = iota
	PartialPacketDiscard
	EarlyPacketDiscard
)

// queueRoom is how much a queue can still take. Each level includes those
// before it.
type queueRoom uint8

const (
	noRoom        queueRoom = iota
	roomInReserve           // for the end of a frame
	roomForCell
	roomForFrame
)

// queueReserve is how far a queue may go over its size for the few cells whose
// loss would cost more than themselves. A VC that is under its share may use half.
const queueReserve = 128

// A port holds at most maxPortCells, whatever its VCs' shares add up to. Signalling
// has the last of that to itself, and frames that have begun what is before it.
const (
	maxPortCells     = 1 << 21
	maxDataCells     = maxPortCells - 1<<16
	maxCellsForFrame = maxPortCells / 4 * 3
)

// room says what e's queue can take. waiting is the length of all the port's queues.
func (e *end) room(now time.Duration, clp bool, waiting int) queueRoom {
	out, config, q := &e.port.out, &e.port.config, e.queue
	if e.fromTerminal { // its writer waits instead
		return roomForFrame
	}
	if waiting < min(config.Queue, config.CLPDiscardAt, config.EarlyDiscardAt) && !q.Shaped() && out.Len() < maxCellsForFrame {
		return roomForFrame // the usual case
	}
	if out.Len() >= maxPortCells || out.Len() >= maxDataCells && q.Class() != cell.Signalling {
		return noRoom
	}
	l := e.lengths(now)
	early, lowPriority := e.discard == EarlyPacketDiscard, clp && l.class >= config.CLPDiscardAt
	bounded := l.own // what Queue and its reserve bound
	if e.port.fixedQueue && !q.Shaped() {
		bounded = l.class
	}
	switch {
	case early && e.frame == gatePassing && !lowPriority && !e.port.fixedQueue && l.own < config.Queue+sched.MaxFrameCells:
		return roomForCell
	case bounded >= config.Queue+queueReserve:
		return noRoom
	case bounded >= config.Queue+queueReserve/2 || l.load >= config.Queue || lowPriority:
		return roomInReserve
	case early && (l.load >= config.EarlyDiscardAt || out.Len() >= maxCellsForFrame):
		return roomForCell
	case early && bounded >= config.EarlyDiscardAt && bounded+(out.Competing(q.Class())+1)*q.LikelyFrame() > config.Queue:
		return roomForCell // it is under its share, but the frames in progress may need what is left
	}
	return roomForFrame
}

// queueLengths are the cells that count against one VC's room.
type queueLengths struct {
	own, class int

	// load is class, or less for a VC that holds less than an equal share of it. So
	// one busy VC can use all the room, but cannot keep another out.
	load int
}

func (e *end) lengths(now time.Duration) queueLengths {
	out, q := &e.port.out, e.queue
	if q.Shaped() {
		length := q.Len()
		// A frame that early discard has begun is not cut for the sake of a share.
		if e.discard != EarlyPacketDiscard || e.frame != gatePassing {
			length = max(length, out.shapedLoad(q))
		}
		return queueLengths{q.Len(), length, length}
	}
	class := max(out.Unshaped(q.Class())-out.timeFor(now), 0)
	own := min(q.Len(), class)
	return queueLengths{own, class, min(out.timesCompeting(own, q.Class()), class)}
}

// A frameGate follows one channel's AAL5 frames past one place where cells
// are dropped.
type frameGate uint8

const (
	gateBetweenFrames frameGate = iota
	gatePassing
	gateDroppingWhole // no cell of this frame has passed
	gateDroppingRest  // some have, so an end of frame must follow them
)

func (g *frameGate) discarding() bool { return *g >= gateDroppingWhole }

// admit reports whether the next user cell passes.
func (g *frameGate) admit(endOfFrame bool, room queueRoom) bool {
	switch {
	case *g == gateBetweenFrames && room == roomForFrame:
		*g = gatePassing
	case *g == gateBetweenFrames:
		*g = gateDroppingWhole
	case *g == gatePassing && room < roomForCell:
		*g = gateDroppingRest
	}
	pass := *g == gatePassing || *g == gateDroppingRest && endOfFrame && room != noRoom
	if endOfFrame && (pass || *g == gateDroppingWhole) {
		*g = gateBetweenFrames
	}
	return pass
}
