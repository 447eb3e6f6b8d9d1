// Package lab reads the lab files of "atmlab switch", and runs the switch that
// one describes. docs/switch.md is the reference for the format.
package lab

import (
	"fmt"
	"io"
	"os"
)

const (
	version     = 1 // the newest that this release reads
	maxFileSize = 1 << 20
	maxPorts    = 256
)

// A File is a lab file in which no mistake was found.
type File struct {
	Path        string
	Name        string // the switch's location in OAM loopback cells
	NameLine    int
	Ports       []Port
	Connections []Connection // one for each leaf of a point-to-multipoint connection
}

// Load reads and checks the lab file at path.
func Load(path string) (*File, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxFileSize+1))
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

// Parse checks the content of a lab file, without opening anything that it
// names. The error joins a [Mistake] for each thing wrong.
func Parse(path string, data []byte) (*File, error) {
	if len(data) > maxFileSize {
		return nil, fmt.Errorf("%s is over the limit of %d MiB for a lab file", path, maxFileSize>>20)
	}
	f, found := &File{Path: path}, &mistakes{path: path}
	if top, ok := decode(normalize(data), found); ok && readVersion(top) {
		f.read(top)
	}
	if err := found.err(); err != nil {
		return nil, err
	}
	return f, nil
}

// readVersion comes before all else, since another version may have other keys.
func readVersion(top value) bool {
	entries, _ := top.entries()
	for _, v := range entries {
		if v.key != "version" {
			continue
		}
		n, ok := as[int64](v, "a whole number")
		switch {
		case ok && n > version:
			v.fail("%d needs a newer atmlab: this one reads version %d", n, version)
		case ok && n < 1:
			v.fail("%d: the first version is 1", n)
		}
		return top.found.count() == 0
	}
	top.found.add(1, "the file has no version: put `version = %d` on its first line", version)
	return false
}

func (f *File) read(top value) {
	top.key = "the file"
	var connections []value
	top.read(fields{
		"version":    func(value) {},
		"name":       f.readName,
		"port":       f.readPorts,
		"connection": func(v value) { connections = v.items() },
	})
	if len(f.Ports) == 0 && top.found.count() == 0 {
		top.found.add(1, "the file has no ports: add a [port.NAME] table with a bearer")
	}
	for _, v := range connections {
		f.readConnection(v)
	}
	f.checkSharing(top.found)
	f.checkConnections(top.found)
}

func (f *File) readName(v value) {
	f.Name, _ = v.text("core")
	f.NameLine = v.line
	if limit := len(f.location()); len(f.Name) > limit {
		v.fail("%q is longer than the %d bytes of an OAM location", f.Name, limit)
	}
}

// Summary counts the file's ports and connections, in words.
func (f *File) Summary() string {
	count := func(n int, noun string) string {
		if n != 1 {
			noun += "s"
		}
		return fmt.Sprint(n, " ", noun)
	}
	return count(len(f.Ports), "port") + ", " + count(len(f.Connections), "connection")
}

func (f *File) location() (location [16]byte) {
	copy(location[:], f.Name)
	return location
}

func (f *File) port(name string) *Port {
	for i := range f.Ports {
		if f.Ports[i].Name == name {
			return &f.Ports[i]
		}
	}
	return nil
}
