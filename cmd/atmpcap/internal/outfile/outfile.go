// Package outfile writes a file that takes its name only once it is whole.
package outfile

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// A File is an output in the making.
type File struct {
	file   *os.File
	name   string // as the user gave it
	target string // empty when writing straight to a pipe or a device
}

// Create starts a file that [File.Commit] will put at name.
func Create(name string) (*File, error) {
	f := &File{name: name, target: name}
	if resolved, err := filepath.EvalSymlinks(name); err == nil {
		f.target = resolved
	}
	old, err := os.Stat(name)
	if err == nil && !old.Mode().IsRegular() {
		f.target = ""
		f.file, err = os.OpenFile(name, os.O_WRONLY, 0)
		return f, f.explain(err)
	}
	temporary := filepath.Join(filepath.Dir(f.target), ".partial-"+rand.Text()[:10])
	if f.file, err = os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666); err == nil && old != nil {
		_ = f.file.Chmod(old.Mode().Perm()) // not every file system has modes
	}
	return f, f.explain(err)
}

func (f *File) Write(p []byte) (int, error) {
	n, err := f.file.Write(p)
	return n, f.explain(err)
}

// Commit closes the file and gives it its name.
func (f *File) Commit() error {
	if f.target == "" {
		return f.explain(f.file.Close())
	}
	for _, step := range []func() error{f.file.Sync, f.file.Close, func() error { return os.Rename(f.file.Name(), f.target) }} {
		if err := step(); err != nil {
			f.Discard()
			return f.explain(err)
		}
	}
	return nil
}

// Discard removes what was written, unless it has been committed. It may be
// called from any goroutine.
func (f *File) Discard() {
	_ = f.file.Close()
	if f.target != "" {
		_ = os.Remove(f.file.Name())
	}
}

// explain speaks of the name that the user knows, not the temporary one.
func (f *File) explain(err error) error {
	if err == nil {
		return nil
	}
	if path, ok := errors.AsType[*fs.PathError](err); ok {
		err = path.Err
	}
	return fmt.Errorf("cannot write %s: %w", f.name, err)
}
