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
// loss would cost more than themselves.
const queueReserve = 128

// A port holds at most maxPortCells, whatever its VCs' shares add up to. Signalling
// has the last of that to itself, and frames that have begun what is before it.
const (
	maxPortCells     = 1 << 21
	maxDataCells     = maxPortCells - 1<<16
	maxCellsForFrame = maxPortCells / 4 * 3
)

// room says what e's queue can take. waiting is the length of all the port's queues.
//
// A queue is full when its class is, unless it holds less than an equal share: so
// one busy VC can use all the room, but cannot keep another out.
func (e *end) room(now time.Duration, clp bool, waiting int) queueRoom {
	out, config, q := &e.port.out, &e.port.config, e.queue
	if e.fromTerminal { // its writer waits instead
		return roomForFrame
	}
	own, class, load := q.Len(), q.Len(), q.Len()
	if !q.Shaped() {
		if class = 0; waiting > 0 {
			class = max(out.Unshaped(q.Class())-out.timeFor(now), 0)
		}
		own, load = min(own, class), int(min(int64(own)*int64(out.Competing(q.Class())), int64(class)))
	}
	early, lowPriority := e.discard == EarlyPacketDiscard, clp && class >= config.CLPDiscardAt
	switch {
	case out.Len() >= maxPortCells || out.Len() >= maxDataCells && q.Class() != cell.Signalling:
		return noRoom
	case early && e.frame == gatePassing && !lowPriority && own < config.Queue+sched.MaxFrameCells:
		return roomForCell
	case own >= config.Queue+queueReserve:
		return noRoom
	case load >= config.Queue || lowPriority:
		return roomInReserve
	case early && (load >= config.EarlyDiscardAt || out.Len() >= maxCellsForFrame):
		return roomForCell
	}
	return roomForFrame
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
