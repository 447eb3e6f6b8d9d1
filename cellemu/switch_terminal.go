package cellemu

import (
	"fmt"
	"net"
	"slices"

	"github.com/atmstack/atmstack/cell"
)

// terminalQueue is how many cells may wait for the reader of a terminated VC.
const terminalQueue = 8192

// Terminate ends a VC inside the switch, for signalling or management. The port
// it returns carries that VC's cells, with their headers as they are on the
// line, and AIS when the line fails. Cells written to it are let into a full
// queue's reserve.
//
// Closing the port frees the VC. Removing the switch's port closes it.
func (s *Switch) Terminate(at SwitchVC) (cell.Port, error) { return s.TerminateAs(at, cell.Signalling) }

// TerminateAs is [Switch.Terminate] for a VC whose cells leave in the given
// class, not as signalling.
func (s *Switch) TerminateAs(at SwitchVC, class cell.Class) (cell.Port, error) {
	now := s.lock()
	defer s.unlock()
	outer, err := s.fabric.port(at.Port)
	if err != nil {
		return nil, err
	}
	inner := s.fabric.newPort(at.Port)
	inner.terminal = true
	inner.config = SwitchPortConfig{Format: cell.NNI, Queue: terminalQueue}.withDefaults()
	join, err := joinPorts(now, outer, inner, CrossConnect{From: at, To: at, Class: class})
	if err != nil {
		return nil, err
	}
	t := &switchTerminal{newSwitchOutput(s, inner), SwitchConnection{s, join}}
	join.removed = func() { close(t.output.closed) }
	return t, nil
}

// A switchTerminal is a port of the fabric that has one VC and no cable.
type switchTerminal struct {
	output *switchOutput
	SwitchConnection
}

var errTerminalClosed = fmt.Errorf("the VC no longer ends at the switch: %w", net.ErrClosed)

func (t *switchTerminal) ReadCells(cells []cell.Cell) (int, error) {
	if len(cells) == 0 {
		return 0, nil
	}
	if n := t.output.next(cells); n > 0 {
		return n, nil
	}
	return 0, errTerminalClosed
}

func (t *switchTerminal) WriteCells(cells []cell.Cell) error {
	cells = slices.Clone(cells) // the fabric may mend headers in place
	now := t.owner.lock()
	defer t.owner.unlock()
	if isClosed(t.output.closed) {
		return errTerminalClosed
	}
	t.output.port.receive(now, cells)
	return nil
}
