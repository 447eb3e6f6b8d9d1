package capture

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/atmstack/atmstack/capture/internal/container"
	"github.com/atmstack/atmstack/cell"
)

// A Format is a kind of file that a [Writer] writes.
type Format uint8

// The formats, and what each has room for.
const (
	Pcap      Format = iota // SunATM: frames on ports 0 and 1, with VPIs up to 255
	Pcapng                  // frames on any port; cells, and frames with a larger VPI, on ports 0 to 3
	ERF                     // frames of up to 65,464 bytes and cells, on ports 0 to 3
	PcapOfERF               // ERF records in a pcap file, for programs that need a file header
)

// ErrNoRoom means that a format has no place for a frame or cell. Nothing of it
// is written, and the Writer can still be used.
var ErrNoRoom = errors.New("the file format has no room for it")

// A formatWriter writes the records of one [Format].
type formatWriter interface {
	writeFrame(f *Frame) error
	writeCell(t time.Time, port Port, c *cell.Cell) error
}

// A Writer streams frames and cells to a capture file. It buffers, and is not
// safe for concurrent use. Once a write has failed, every call returns that error.
type Writer struct {
	file   *container.Writer
	format formatWriter
	_      [0]func() // keeps a Writer from being comparable
}

// NewWriter starts a capture file on w. Call [Writer.Flush] when done, and
// whenever a reader at the end of a pipe should see what was written.
func NewWriter(w io.Writer, format Format) *Writer {
	file := container.NewWriter(w)
	writer := &Writer{file: file}
	switch format {
	case Pcap:
		writer.format = newPcapWriter(file)
	case Pcapng:
		writer.format = newPcapngWriter(file)
	case PcapOfERF:
		writer.format = newPcapOfERFWriter(file)
	default:
		writer.format = newERFWriter(file)
	}
	return writer
}

// WriteFrame writes a frame. Set f.Protocol where it is known: off VC 0/5,
// Wireshark decodes SSCOP only if the file says that it is.
//
// Whatever a [Reader] gives can be written, except that [Pcap] has no room for
// OAM cells, AAL2 packets or frames that failed AAL5's checks. No format has room
// for an AAL2 packet's UUI, or for one that is damaged.
func (w *Writer) WriteFrame(f *Frame) error {
	if f.OAM != nil && len(f.Data) == cell.PayloadSize {
		c := f.OAM.Cell()
		copy(c.Payload()[:], f.Data)
		return w.WriteCell(f.Time, f.Port, &c)
	}
	return w.format.writeFrame(f)
}

// WriteCell writes one cell as it is, but for its HEC, which ERF does not keep.
func (w *Writer) WriteCell(t time.Time, port Port, c *cell.Cell) error {
	return w.format.writeCell(t, port, c)
}

// WriteDrops records that n packets are missing from the file in all, so that a
// reader does not take their absence for a fact about the line. Only [Pcapng] has room for it.
func (w *Writer) WriteDrops(n uint64) error {
	if _, ok := w.format.(*pcapngWriter); !ok {
		return fmt.Errorf("a count of drops: %w", ErrNoRoom)
	}
	return w.file.PcapngDrops(n)
}

// Flush writes out what is buffered. It does not close the underlying writer.
func (w *Writer) Flush() error { return w.file.Flush() }
