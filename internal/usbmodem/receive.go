package usbmodem

import (
	"slices"

	"github.com/atmstack/atmstack/cell"
)

// receive gives the cable's cells to the host, until the cable fails.
func (m *Modem) receive() error {
	cells := make([]cell.Cell, 256)
	for {
		n, err := m.cable.ReadCells(cells)
		if err != nil {
			return err
		}
		rest := slices.DeleteFunc(cells[:n], m.answerLoopback)
		if err := m.enqueue(rest, n-len(rest)); err != nil {
			m.unplug(err)
		}
	}
}

// maxQueuedAnswers bounds the loopback cells that wait for the cable.
const maxQueuedAnswers = 256

// answerLoopback reports whether c was a request, and has been answered. The
// driver has no OAM, so this is the modem's job.
func (m *Modem) answerLoopback(c cell.Cell) bool {
	if !c.Header(cell.UNI).IsOAM() || !c.ValidHEC() {
		return false
	}
	request, err := c.OAM(cell.UNI)
	answer, ok := request.Answer()
	return err == nil && ok && m.isOpen(request.VC, request.Path) && m.sender.SendOAM(answer.Cell(), maxQueuedAnswers)
}

// enqueue does what the driver expects of a modem. The driver checks no HEC,
// and would take a segment OAM or RM cell for part of a frame.
func (m *Modem) enqueue(cells []cell.Cell, answered int) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.stats.Received += uint64(len(cells) + answered)
	m.stats.Loopbacks += uint64(answered)
	for i := range cells {
		switch c := &cells[i]; {
		case !c.ValidHEC():
			m.stats.BadHEC++
		case c.IsIdle() || c.IsUnassigned() || !c.Header(cell.UNI).PT.IsUser():
			m.stats.Skipped++
		case m.queue.Len() == maxQueue:
			m.stats.Overflow++
		default:
			m.queue.Push(*c)
		}
	}
	return m.deliver()
}

// deliver answers waiting reads with waiting cells.
func (m *Modem) deliver() error {
	for len(m.reads) > 0 && m.queue.Len() > 0 {
		req := m.reads[0]
		m.reads = slices.Delete(m.reads, 0, 1)
		n := min(m.queue.Len(), req.length/cell.Size)
		reply := appendReply(m.reply[:0], kindSubmitReply, req.id, 0, n*cell.Size)
		for range n {
			c := m.queue.Pop()
			reply = append(reply, c[:]...)
		}
		if err := m.answer(reply); err != nil {
			return err
		}
	}
	return nil
}
