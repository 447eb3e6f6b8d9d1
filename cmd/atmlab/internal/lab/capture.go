package lab

import (
	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/record"
)

// newCaptures are files that are open but still untouched, by port.
type newCaptures map[string]*record.File

func (files newCaptures) close() {
	for _, file := range files {
		file.Close()
	}
}

func (c Capture) sameFile(other Capture) bool { return c.Path == other.Path && c.Cells == other.Cells }

func (l *Lab) openCaptures(f *File) (newCaptures, error) {
	files := newCaptures{}
	for _, p := range f.Ports {
		if running := l.ports[p.Name]; p.Capture.Path == "" || running != nil && running.capture.sameFile(p.Capture) {
			continue
		}
		file, err := record.Create(p.Capture.Path, p.Capture.Cells, l.log.With("port", p.Name))
		if err != nil {
			files.close()
			return nil, &Mistake{f.Path, p.CaptureLine, err}
		}
		files[p.Name] = file
	}
	return files, nil
}

// switchCaptures ends every old recording before it begins a new one, since a
// file may pass from one port to another.
func (l *Lab) switchCaptures(f *File, files newCaptures) {
	for _, p := range f.Ports {
		if running := l.ports[p.Name]; !running.capture.sameFile(p.Capture) {
			running.recording.Swap(nil).Close()
		}
	}
	for _, p := range f.Ports {
		running := l.ports[p.Name]
		file := running.recording.Load()
		if files[p.Name] != nil {
			file = files[p.Name]
			file.SetProtocol(cell.SignallingVC(), capture.Unknown) // empties the file, even if no cell comes
			l.log.Info("capturing", "port", p.Name, "file", p.Capture.Path)
		}
		for _, vc := range running.capture.SSCOP {
			file.SetProtocol(vc, capture.Unknown)
		}
		for _, vc := range p.Capture.SSCOP {
			file.SetProtocol(vc, capture.SSCOP)
		}
		running.capture = p.Capture
		running.recording.Store(file)
	}
}
