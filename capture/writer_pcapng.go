package capture

import (
	"time"

	"github.com/atmstack/atmstack/capture/internal/container"
)

// maxPcapngPort leaves one interface for ERF records.
const maxPcapngPort = 2*container.MaxInterfaces - 3

// A pcapngWriter gives each line a SunATM interface. Cells, and the frames that
// SunATM has no room for, go as ERF records on one more interface.
type pcapngWriter struct {
	erfWriter
	file   *container.Writer
	packet sunATMPacket

	interfaces   int   // declared so far
	lines        []int // the interface of each pair of ports
	erfInterface int   // negative until declared
}

func newPcapngWriter(file *container.Writer) *pcapngWriter {
	w := &pcapngWriter{file: file, erfInterface: -1}
	w.put = w.putERF
	file.PcapngHeader()
	w.line(0)
	return w
}

func (w *pcapngWriter) writeFrame(f *Frame) error {
	if w.packet.set(f, maxPcapngPort) != nil {
		return w.erfWriter.writeFrame(f)
	}
	return w.file.PcapngPacket(w.line(int(f.Port/2)), f.Time, direction(f.Port), w.packet.data, w.packet.length)
}

func (w *pcapngWriter) putERF(t time.Time, port Port, record []byte) error {
	if w.erfInterface < 0 {
		w.erfInterface = w.declare(container.LinkERF, erfLineName)
	}
	return w.file.PcapngPacket(w.erfInterface, t, direction(port), record, len(record))
}

// line returns the interface of line n, and declares those up to it.
func (w *pcapngWriter) line(n int) int {
	for len(w.lines) <= n {
		w.lines = append(w.lines, w.declare(container.LinkSunATM, lineName(Port(2*len(w.lines)))))
	}
	return w.lines[n]
}

func (w *pcapngWriter) declare(link container.LinkType, name string) int {
	w.file.PcapngInterface(link, name)
	w.interfaces++
	return w.interfaces - 1
}

func direction(p Port) container.Direction {
	if p&1 == Sent {
		return container.Outbound
	}
	return container.Inbound
}
