package cellemu

import (
	"fmt"
	"net"
	"slices"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu/internal/fabric"
	"github.com/atmstack/atmstack/internal/wait"
)

// Terminate ends a VC inside the switch, for signalling or management. The port
// it returns carries that VC's cells, with their headers as they are on the
// line, and AIS when the line fails. Cells written to it leave as signalling,
// and wait for the line's rate in place of being dropped.
//
// Closing the port frees the VC. Removing the switch's port closes it.
func (s *Switch) Terminate(at SwitchVC) (cell.Port, error) { return s.TerminateAs(at, cell.Signalling) }

// TerminateAs is [Switch.Terminate] for a VC whose cells leave in the given
// class, not as signalling.
func (s *Switch) TerminateAs(at SwitchVC, class cell.Class) (cell.Port, error) {
	if err := class.Validate(); err != nil {
		return nil, err
	}
	now := s.lock()
	defer s.unlock()
	t := new(switchTerminal)
	var err error
	if t.terminal, err = s.fabric.Terminate(now, fabric.PortVC(at), class, func() { close(t.output.closed) }); err != nil {
		return nil, err
	}
	t.output, t.SwitchConnection = newSwitchOutput(s, t.terminal.Inner), SwitchConnection{s, t.terminal.Connection}
	return t, nil
}

// A switchTerminal is a port of the fabric that has one VC and no cable.
type switchTerminal struct {
	SwitchConnection
	terminal *fabric.Terminal
	output   *switchOutput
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
	for {
		now := t.owner.lock()
		if wait.IsClosed(t.output.closed) {
			t.owner.unlock()
			return errTerminalClosed
		}
		taken := t.terminal.Write(now, cells)
		t.owner.unlock()
		if cells = cells[taken:]; len(cells) == 0 {
			return nil
		}
		if taken > 0 {
			continue // they may have been dropped, and then no cell will leave to make room
		}
		select {
		case <-t.terminal.Room:
		case <-t.output.closed:
		}
	}
}
