// Package record writes live traffic to a capture file without ever failing the
// link that it watches.
package record

import (
	"errors"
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

// flushDelay is how long a reader that follows the file may have to wait.
const flushDelay = 100 * time.Millisecond

// A File is a capture being written, from any goroutine. A nil File, which
// stands for a command without --capture, records nothing.
type File struct {
	file  *os.File
	cells bool
	log   *slog.Logger

	mu           sync.Mutex
	writer       *capture.Writer
	protocols    map[cell.VC]capture.Protocol
	reassemblers map[capture.Port]*aal5.Reassembler
	now          time.Time // of the latest record
	segmented    []cell.Cell
	flusher      *time.Timer // nil while nothing is buffered

	begun, stopped, warnedOfRoom bool
}

// Create opens a capture file, whose name gives its format: .erf holds cells,
// and .pcapng and anything else (pcap) hold frames, or cells if asked. A write
// that fails is logged once and ends the recording.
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
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return nil, fmt.Errorf("cannot capture: %w", err)
	}
	return &File{
		file: file, cells: cells, log: log, writer: capture.NewWriter(file, format),
		protocols: map[cell.VC]capture.Protocol{}, reassemblers: map[capture.Port]*aal5.Reassembler{},
	}, nil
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
		for i := range f.segmented {
			f.check(f.writer.WriteCell(f.now, port, &f.segmented[i]))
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
			case f.cells:
				f.check(f.writer.WriteCell(f.now, port, &c))
			default:
				f.reassembler(port).Add(f.now, c)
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
	f.check(f.writer.WriteFrame(&capture.Frame{
		Time: f.now, Port: port, VC: frame.VC, Protocol: f.protocols[frame.VC], Data: frame.SDU,
		UU: frame.UU, CPI: frame.CPI, CLP: frame.CLP, Congested: frame.Congested,
	}))
}

// update runs change under the lock unless the recording is over, and sees that
// what it wrote is flushed soon.
func (f *File) update(change func()) {
	if f == nil {
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.stopped {
		return
	}
	if !f.begun {
		f.begun = true
		if info, err := f.file.Stat(); err == nil && info.Mode().IsRegular() {
			f.check(f.file.Truncate(0))
		}
	}
	change()
	if f.flusher == nil {
		f.flusher = time.AfterFunc(flushDelay, func() {
			f.mu.Lock()
			defer f.mu.Unlock()
			f.flush()
		})
	}
}

func (f *File) flush() {
	if f.flusher != nil && !f.stopped {
		f.flusher.Stop()
		f.flusher = nil
		f.check(f.writer.Flush())
	}
}

func (f *File) check(err error) {
	switch {
	case err == nil || f.stopped:
	case !errors.Is(err, capture.ErrNoRoom):
		f.stopped = true
		f.log.Warn("the capture has stopped, and traffic carries on", "error", err)
	case !f.warnedOfRoom:
		f.warnedOfRoom = true
		f.log.Warn("the capture leaves some traffic out; frames in a .pcapng file have the most room", "error", err)
	}
}

// Close writes out the rest and closes the file.
func (f *File) Close() {
	if f == nil {
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.flush()
	f.check(f.file.Close())
	f.stopped = true
}
