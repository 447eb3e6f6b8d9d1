// Package record writes live traffic to a capture file without ever failing the
// link that it watches.
package record

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
)

// A File is a capture being written, from any goroutine. A nil File, which
// stands for a command without --capture, records nothing.
type File struct {
	file    *os.File // one of these two is nil
	pipe    *pipe
	closing sync.Once
	cells   bool
	log     *slog.Logger

	mu           sync.Mutex
	writer       *capture.Writer
	protocols    map[cell.VC]capture.Protocol
	reassemblers map[capture.Port]*aal5.Reassembler
	now          time.Time // of the latest record
	segmented    []cell.Cell
	flusher      *time.Timer // nil while nothing is buffered

	dropped uint64 // records

	begun, stopped, failed     bool
	warnedOfRoom, warnedOfPipe bool
}

// Create opens a capture file, whose name gives its format: .erf holds cells,
// and .pcapng and anything else (pcap) hold frames, or cells if asked. A write
// that fails is logged once and ends the recording. A pipe or FIFO is never
// waited for: what its reader leaves is queued, then dropped and counted.
//
// A file that exists is emptied only when there is something to record from, so
// a command that fails to start does not destroy it.
func Create(path string, cells bool, log *slog.Logger) (*File, error) {
	format := capture.Pcap
	switch ext := strings.ToLower(filepath.Ext(path)); {
	case ext == ".erf":
		format, cells = capture.ERF, true
	case ext == ".pcapng":
		format = capture.Pcapng
	case cells:
		format = capture.PcapOfERF
	}
	f := &File{cells: cells, log: log, protocols: map[cell.VC]capture.Protocol{}, reassemblers: map[capture.Port]*aal5.Reassembler{}}
	out, err := f.open(path)
	if err != nil {
		return nil, fmt.Errorf("cannot capture: %w", err)
	}
	f.writer = capture.NewWriter(out, format)
	return f, nil
}

// SetProtocol says what a VC carries. Off 0/5, Wireshark decodes SSCOP only if told.
func (f *File) SetProtocol(vc cell.VC, p capture.Protocol) {
	f.update(func() { f.protocols[vc] = p })
}

// Frame records a frame, or in a capture of cells those that would carry it.
func (f *File) Frame(now time.Time, port capture.Port, vc cell.VC, sdu []byte) {
	f.update(func() {
		f.advance(now)
		frame := aal5.Frame{VC: vc, SDU: sdu}
		if !f.cells {
			f.writeFrame(port, frame)
			return
		}
		f.segmented, _ = aal5.AppendCells(f.segmented[:0], frame) // what AAL5 cannot carry has no cells
		if !f.hasRoom(len(f.segmented)) {
			return
		}
		for i := range f.segmented {
			f.wrote(f.writer.WriteCell(f.now, port, &f.segmented[i]))
		}
	})
}

// Cells records cells, or in a capture of frames the whole frames among them.
// Like a receiver, it mends a header or drops the cell: no format keeps the HEC.
func (f *File) Cells(now time.Time, port capture.Port, cells []cell.Cell) {
	f.update(func() {
		f.advance(now)
		for _, c := range cells {
			switch {
			case !c.CorrectHEC() || c.IsIdle():
			case !f.cells:
				f.reassembler(port).Add(f.now, c)
			case f.hasRoom(1):
				f.wrote(f.writer.WriteCell(f.now, port, &c))
			}
		}
	})
}

// advance keeps the file in order of time, though goroutines race for the lock.
func (f *File) advance(now time.Time) {
	if now.After(f.now) {
		f.now = now
	}
}

func (f *File) reassembler(port capture.Port) *aal5.Reassembler {
	r := f.reassemblers[port]
	if r == nil {
		r, _ = aal5.NewReassembler(aal5.Config{ // fails only for limits, and these are the defaults
			OnFrame: func(frame aal5.Frame) { f.writeFrame(port, frame) },
			Format:  cell.NNI, AcceptDynamipsCRC: true,
		})
		f.reassemblers[port] = r
	}
	return r
}

func (f *File) writeFrame(port capture.Port, frame aal5.Frame) {
	if !f.hasRoom(1) {
		return
	}
	f.wrote(f.writer.WriteFrame(&capture.Frame{
		Time: f.now, Port: port, VC: frame.VC, Protocol: f.protocols[frame.VC], Data: frame.SDU,
		UU: frame.UU, CPI: frame.CPI, CLP: frame.CLP, Congested: frame.Congested,
	}))
}
