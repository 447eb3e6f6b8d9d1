package lab

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/record"
)

// A captureFile is a file that the lab has opened. It belongs to the lab and not
// to a port, so that no reload begins it again.
type captureFile struct {
	*record.File // nil once closed
	Capture
	identity fs.FileInfo
	begun    bool
}

func (c Capture) holdsCells() bool { return c.Cells || strings.EqualFold(filepath.Ext(c.Path), ".erf") }

// isAt reports whether path leads to c, by whatever name.
func (c *captureFile) isAt(path string) bool {
	info, err := os.Stat(path)
	return err == nil && os.SameFile(info, c.identity)
}

// openCaptures returns each port's file. New ones are open but still untouched.
func (l *Lab) openCaptures(f *File) (map[string]*captureFile, error) {
	files := map[string]*captureFile{}
	for _, p := range f.Ports {
		if p.Capture.Path == "" {
			continue
		}
		file, err := l.openCapture(p)
		for other, taken := range files {
			if taken == file {
				err = fmt.Errorf("capture: port %s already writes that file", other)
			}
		}
		if err != nil {
			return nil, &Mistake{f.Path, p.CaptureLine, err}
		}
		files[p.Name] = file
	}
	return files, nil
}

func (l *Lab) openCapture(p Port) (*captureFile, error) {
	path := p.Capture.Path
	i := slices.IndexFunc(l.captures, func(c *captureFile) bool {
		// Two ports may both name a device such as /dev/null.
		return c.File != nil && c.Path == path || c.isAt(path) && c.identity.Mode().IsRegular()
	})
	if i >= 0 && l.captures[i].File != nil {
		if l.captures[i].holdsCells() != p.Capture.holdsCells() {
			return nil, fmt.Errorf("capture: changing capture_cells would overwrite %s: name another file", path)
		}
		return l.captures[i], nil
	}
	log := l.log.With("port", p.Name)
	if i >= 0 {
		aside, err := moveAside(path)
		if err != nil {
			return nil, fmt.Errorf("capture: cannot keep the earlier one: %w", err)
		}
		log.Info("moved the earlier capture", "to", aside)
		l.captures = slices.Delete(l.captures, i, i+1)
	}
	file, err := record.Create(path, p.Capture.Cells, log)
	if err != nil {
		return nil, err
	}
	identity, err := os.Stat(path)
	if err != nil {
		file.Close()
		return nil, err
	}
	c := &captureFile{File: file, Capture: Capture{Path: path, Cells: p.Capture.Cells}, identity: identity}
	l.captures = append(l.captures, c)
	return c, nil
}

// moveAside renames west.pcap to the first free one of west.1.pcap, west.2.pcap and so on.
func moveAside(path string) (string, error) {
	ext := filepath.Ext(path)
	for n := 1; ; n++ {
		aside := fmt.Sprintf("%s.%d%s", strings.TrimSuffix(path, ext), n, ext)
		if _, err := os.Lstat(aside); errors.Is(err, fs.ErrNotExist) {
			return aside, os.Rename(path, aside)
		} else if err != nil {
			return "", err
		}
	}
}

func (l *Lab) switchCaptures(f *File, files map[string]*captureFile) {
	for _, p := range f.Ports {
		running, file := l.ports[p.Name], files[p.Name]
		if file == nil {
			running.recording.Store(nil)
			continue
		}
		for _, vc := range file.SSCOP {
			if !slices.Contains(p.Capture.SSCOP, vc) {
				file.SetProtocol(vc, capture.Unknown)
			}
		}
		file.SSCOP, file.begun = p.Capture.SSCOP, true
		file.SetProtocol(cell.SignallingVC(), capture.Unknown) // empties a new file, even if no cell comes
		for _, vc := range file.SSCOP {
			file.SetProtocol(vc, capture.SSCOP)
		}
		if running.recording.Swap(file.File) != file.File {
			l.log.Info("capturing", "port", p.Name, "file", p.Capture.Path)
		}
	}
}

// closeUnusedCaptures comes last in a reload, since undoing one needs the old files.
func (l *Lab) closeUnusedCaptures() {
	used := map[*record.File]bool{}
	for _, p := range l.ports {
		used[p.recording.Load()] = true
	}
	for _, c := range l.captures {
		if c.File != nil && !used[c.File] {
			c.Close()
			c.File = nil
		}
	}
	l.captures = slices.DeleteFunc(l.captures, func(c *captureFile) bool { return c.File == nil && (!c.begun || !c.isAt(c.Path)) })
}
