package usbmodem

import (
	"slices"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/sched"
	"github.com/atmstack/atmstack/internal/sender"
)

// maxStreams bounds the VCs that are remembered: the host does not say when it
// has closed one.
const maxStreams = 4096

// queueWrites hands the host's cells to the sender, so that their VCs take turns.
// The host has one queue for all, so a VC whose queue here is full holds up the rest.
func (m *Modem) queueWrites() error {
	streams := map[cell.VC]*sender.Stream{}
	var cells []cell.Cell
	for {
		req, err := m.nextWrite()
		if err != nil {
			return err
		}
		cells = cells[:0]
		for data := range slices.Chunk(req.data, cell.Size) {
			c := cell.Cell(data)
			c.SetHEC() // the driver leaves this to the modem
			cells = append(cells, c)
		}
		for rest := cells; len(rest) > 0; {
			vc, n := firstRun(rest)
			if err := m.stream(streams, vc).Send(rest[:n], nil); err != nil {
				return err
			}
			rest = rest[n:]
		}
		if err := m.finishWrite(req); err != nil {
			m.unplug(err)
		}
	}
}

// firstRun returns the first cell's VC, and how many cells are of its frame.
func firstRun(cells []cell.Cell) (vc cell.VC, n int) {
	vc = cells[0].Header(cell.UNI).VC
	for ; n < len(cells); n++ {
		switch h := cells[n].Header(cell.UNI); {
		case h.VC != vc:
			return vc, n
		case h.PT.IsEndOfFrame():
			return vc, n + 1
		}
	}
	return vc, n
}

func (m *Modem) stream(streams map[cell.VC]*sender.Stream, vc cell.VC) *sender.Stream {
	if st := streams[vc]; st != nil {
		return st
	}
	if len(streams) == maxStreams {
		for _, st := range streams {
			st.Close() // its cells still go
		}
		clear(streams)
	}
	streams[vc] = m.sender.Open(vc, sched.AAL5)
	return streams[vc]
}

// nextWrite gives the writes that came before the modem stopped, then the reason.
func (m *Modem) nextWrite() (request, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for len(m.writes) == 0 {
		if err := m.Err(); err != nil {
			return request{}, err
		}
		m.sendable.Wait()
	}
	return m.writes[0], nil
}

func (m *Modem) finishWrite(req request) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !remove(&m.writes, req.id) {
		return nil // unlinked meanwhile: the host would hang up at a reply
	}
	return m.answer(appendReply(m.reply[:0], kindSubmitReply, req.id, 0, req.length))
}
