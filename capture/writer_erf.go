package capture

import (
	"fmt"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/capture/internal/container"
	"github.com/atmstack/atmstack/cell"
)

// An erfWriter makes ERF records, and hands them to put.
type erfWriter struct {
	put          func(t time.Time, port Port, record []byte) error
	data, record []byte
}

func newERFWriter(file *container.Writer) *erfWriter {
	return &erfWriter{put: func(_ time.Time, _ Port, record []byte) error { return file.Raw(record) }}
}

func newPcapOfERFWriter(file *container.Writer) *erfWriter {
	file.PcapHeader(container.LinkERF)
	return &erfWriter{put: func(t time.Time, _ Port, record []byte) error { return file.PcapPacket(t, record, len(record)) }}
}

func (w *erfWriter) writeCell(t time.Time, port Port, c *cell.Cell) error {
	w.data = append(append(w.data[:0], c[:bareHeaderSize]...), c.Payload()[:]...)
	return w.write(container.ERF{Type: container.ERFCell}, t, port, len(w.data))
}

func (w *erfWriter) writeFrame(f *Frame) error {
	if f.AAL2 != nil || f.Protocol == AAL2 && f.Err != nil {
		return w.writeAAL2(f)
	}
	w.data = appendBareHeader(w.data[:0], f, cell.EndOfFrame)
	if f.Err != nil {
		w.data = append(w.data, f.Data...)
	} else if pdu, err := aal5.AppendPDU(w.data, aal5.Frame{SDU: f.Data, UU: f.UU, CPI: f.CPI}); err == nil {
		w.data = pdu
	} else if len(f.Data) > 0 {
		return fmt.Errorf("a frame of %d bytes: %w", len(f.Data), ErrNoRoom)
	}
	length := len(w.data)
	if f.Partial() {
		length = max(length, bareHeaderSize+aal5.CellCount(f.Length)*cell.PayloadSize)
	}
	return w.write(container.ERF{Type: container.ERFAAL5}, f.Time, f.Port, length)
}

func (w *erfWriter) writeAAL2(f *Frame) error {
	if f.AAL2 == nil {
		return fmt.Errorf("a damaged AAL2 packet: %w", ErrNoRoom)
	}
	w.data = append(appendBareHeader(w.data[:0], f, 0), f.Data...)
	return w.write(container.ERF{Type: container.ERFAAL2, CID: f.AAL2.CID}, f.Time, f.Port, bareHeaderSize+max(f.Length, len(f.Data)))
}

func appendBareHeader(b []byte, f *Frame, pt cell.PT) []byte {
	if f.Congested {
		pt |= cell.Congested
	}
	var c cell.Cell
	c.SetHeader(cell.Header{VC: f.VC, PT: pt, CLP: f.CLP})
	return append(b, c[:bareHeaderSize]...)
}

// write completes a record with w.data, which was length bytes long on the wire.
func (w *erfWriter) write(erf container.ERF, t time.Time, port Port, length int) error {
	if port < 0 || port > container.MaxERFPort {
		return fmt.Errorf("port %d: %w", port, ErrNoRoom)
	}
	if length > container.MaxERFData {
		return fmt.Errorf("a frame of %d cells: %w", length/cell.PayloadSize, ErrNoRoom)
	}
	erf.Time, erf.Port, erf.WireLength, erf.Data = t, int(port), length, w.data
	w.record = erf.Append(w.record[:0])
	return w.put(t, port, w.record)
}
