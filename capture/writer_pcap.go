package capture

import (
	"encoding/binary"
	"fmt"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/capture/internal/container"
	"github.com/atmstack/atmstack/cell"
)

// A pcapWriter writes frames with SunATM headers.
type pcapWriter struct {
	file   *container.Writer
	packet sunATMPacket
}

func newPcapWriter(file *container.Writer) *pcapWriter {
	file.PcapHeader(container.LinkSunATM)
	return &pcapWriter{file: file}
}

func (w *pcapWriter) writeFrame(f *Frame) error {
	if err := w.packet.set(f, Sent); err != nil {
		return err
	}
	return w.file.PcapPacket(f.Time, w.packet.data, w.packet.length)
}

func (*pcapWriter) writeCell(time.Time, Port, *cell.Cell) error {
	return fmt.Errorf("a cell: %w", ErrNoRoom)
}

// A sunATMPacket is a frame behind its SunATM header.
type sunATMPacket struct {
	data   []byte
	length int // with what was not captured
}

// set encodes f, for a file that has ports up to last.
func (s *sunATMPacket) set(f *Frame, last Port) error {
	switch {
	case f.Err != nil && !f.Partial():
		return fmt.Errorf("a damaged frame: %w", ErrNoRoom)
	case f.AAL2 != nil:
		return fmt.Errorf("an AAL2 packet: %w", ErrNoRoom)
	case len(f.Data) > aal5.MaxSDU:
		return fmt.Errorf("a frame of %d bytes: %w", len(f.Data), ErrNoRoom)
	case cell.UNI.Check(f.VC) != nil:
		return fmt.Errorf("VPI %d: %w", f.VC.VPI, ErrNoRoom)
	case f.Port < 0 || f.Port > last:
		return fmt.Errorf("port %d: %w", f.Port, ErrNoRoom)
	}
	s.data = append(s.data[:0], byte(f.Port&1)<<7|sunATMType(f.Protocol), byte(f.VC.VPI))
	s.data = append(binary.BigEndian.AppendUint16(s.data, f.VC.VCI), f.Data...)
	if s.length = len(s.data); f.Partial() {
		s.length = max(s.length, sunATMHeaderSize+f.Length)
	}
	return nil
}
