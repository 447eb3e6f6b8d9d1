package fabric

import (
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/wait"
)

const (
	// terminalQueue is how many cells may wait for the reader of a terminated VC.
	terminalQueue = 8192

	// The writer of a terminated VC may run ahead of the line by this much, but
	// always by minTerminalAhead cells.
	terminalAhead    = 10 * time.Millisecond
	minTerminalAhead = 8
)

// A Terminal is a VC that ends inside the switch: a connection to a port that
// has no line.
type Terminal struct {
	*Connection
	Inner *Port
	Room  wait.Signal // raised when Write may take more

	outer *end
}

// Terminate ends a VC inside the switch. onRemove is called when it no longer does.
func (f *Fabric) Terminate(now time.Duration, at PortVC, class cell.Class, onRemove func()) (*Terminal, error) {
	outer, err := f.Port(at.Port)
	if err != nil {
		return nil, err
	}
	inner := f.newPort(at.Port)
	inner.terminal = true
	inner.config = PortConfig{Format: cell.NNI, Queue: terminalQueue}.withDefaults()
	j, err := joinPorts(now, outer, inner, CrossConnect{From: at, To: at, Class: class})
	if err != nil {
		return nil, err
	}
	t := &Terminal{Connection: j, Inner: inner, Room: wait.NewSignal(), outer: j.from}
	j.onRemove, t.outer.fromTerminal = onRemove, true
	q := t.outer.queue
	q.room, q.OnTaken = t.Room, q.cellsLeft
	return t, nil
}

// Write queues as many of cells as the line will soon have sent, and returns the
// count. It may mend their headers.
func (t *Terminal) Write(now time.Duration, cells []cell.Cell) int {
	ahead := terminalQueue
	if rate := t.outer.port.out.effectiveRate(); rate != cell.Unlimited {
		ahead = min(max(int(rate/cell.Rate(time.Second/terminalAhead)), minTerminalAhead), ahead)
	}
	n := min(len(cells), max(ahead-t.outer.queue.Len(), 0))
	t.Inner.Receive(now, cells[:n])
	return n
}
