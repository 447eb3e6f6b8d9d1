package lab

import (
	"math"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/bearer"
	"github.com/atmstack/atmstack/q2931"
)

const maxPortName = 32

// A Port is a [port.NAME] table.
type Port struct {
	Name    string
	Config  cellemu.SwitchPortConfig
	Down    bool
	Cable   Cable
	Capture Capture

	Signalling Signalling
	CallRates  CallRates
	Prefixes   []q2931.Prefix // of the addresses that calls reach by this port

	Line, BearerLine, CaptureLine, SignallingLine int
}

// A Cable is what is plugged into a port. Changing any of it reopens the bearer.
type Cable struct {
	Bearer    bearer.Spec
	QoS       string
	NoOffload bool
	In, Out   cellemu.LineConfig
	Aimed     aimedFaults
}

// A Capture says where a port's traffic is recorded, if it has a Path.
type Capture struct {
	Path  string
	Cells bool
	SSCOP []cell.VC // those beside 0/5 that carry it
}

var formats = map[string]cell.Format{"uni": cell.UNI, "nni": cell.NNI}

func (f *File) readPorts(table value) {
	if _, isList := table.content.([]any); isList {
		table.fail("write each port as [port.NAME], not as [[port]]")
		return
	}
	entries, _ := table.entries()
	if len(entries) > maxPorts {
		entries[maxPorts].fail("a switch has at most %d ports", maxPorts)
		return
	}
	foreign := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '-' && r != '_' }
	for _, v := range entries {
		_, isTable := v.content.(map[string]any)
		switch {
		case v.key == "" || len(v.key) > maxPortName || strings.ContainsFunc(v.key, foreign):
			v.found.add(v.line, "port name %.60q: want 1 to %d letters, digits, - and _", v.key, maxPortName)
		case !isTable:
			v.fail("a port's keys go in a table with its name, such as [port.west]")
		default:
			f.Ports = append(f.Ports, f.readPort(v))
		}
	}
}

func (f *File) readPort(table value) Port {
	p := Port{Name: table.key, Line: table.line, Config: cellemu.SwitchPortConfig{Rate: cell.OC3}}
	table.key = "port " + p.Name
	threshold := func(cells *int) func(value) { return func(v value) { *cells = v.integer(1, math.MaxInt32) } }
	known := fields{
		"bearer":     p.readBearer,
		"qos":        func(v value) { p.Cable.QoS, _ = v.text("ubr") },
		"no_offload": func(v value) { p.Cable.NoOffload = v.flag() },
		"down":       func(v value) { p.Down = v.flag() },

		"format":           func(v value) { p.Config.Format = choice(v, formats) },
		"rate":             func(v value) { p.Config.Rate = v.rate() },
		"efci_at":          threshold(&p.Config.EFCIAt),
		"clp_discard_at":   threshold(&p.Config.CLPDiscardAt),
		"early_discard_at": threshold(&p.Config.EarlyDiscardAt),
		"ignore_hec":       func(v value) { p.Config.IgnoreHEC = v.flag() },
		"continuity_check": func(v value) { p.Config.ContinuityCheck = v.flag() },
		"queue": func(v value) {
			if n := v.integer(1, math.MaxInt32); v.check(cellemu.SwitchPortConfig{Queue: n}.Validate()) {
				p.Config.Queue = n
			}
		},
		"silence": func(v value) {
			if d := v.duration(); v.check(cellemu.SwitchPortConfig{Silence: d}.Validate()) {
				p.Config.Silence = d
			}
		},

		"capture":       func(v value) { p.Capture.Path, p.CaptureLine = f.readPath(v), v.line },
		"capture_cells": func(v value) { p.Capture.Cells = v.flag() },
		"capture_sscop": func(v value) {
			for _, item := range v.items() {
				p.Capture.SSCOP = append(p.Capture.SSCOP, item.vc())
			}
		},
	}
	finishFaults, finishSignalling := p.addFaultKeys(known), p.addSignallingKeys(known)
	table.read(known, "bearer")
	finishFaults()
	finishSignalling(table)
	table.needs("capture", "capture_cells", "capture_sscop")
	if p.Cable.QoS != "" && p.Cable.Bearer.Kind == bearer.UDP {
		table.found.add(table.keys["qos"].line, "qos is for a pvc: bearer")
	}
	return p
}

func (p *Port) readBearer(v value) {
	s, ok := v.text("udp:5001:127.0.0.1:5000")
	if !ok {
		return
	}
	spec, err := bearer.Parse(s)
	if err == nil {
		err = spec.CheckCells()
	}
	if err != nil {
		v.found.add(v.line, "%w", err)
		return
	}
	p.Cable.Bearer, p.BearerLine = spec, v.line
}

// checkVPI reports whether the port's headers can hold the VPI that v names.
func (p *Port) checkVPI(v value, vpi uint16) bool {
	vc := cell.VC{VPI: vpi}
	if !v.check(cell.NNI.Check(vc)) {
		return false
	}
	err := p.Config.Format.Check(vc)
	if err != nil {
		v.fail(`%w; give port %s format = "nni"`, err, p.Name)
	}
	return err == nil
}

// readPath reads the name of a file to write. A relative one starts from the
// lab file's folder.
func (f *File) readPath(v value) string {
	path, ok := v.text("west.pcap")
	if !ok {
		return ""
	}
	if path == "" {
		v.fail("the file name is empty")
		return ""
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(f.Path), path)
	}
	if absolute(path) == absolute(f.Path) {
		v.fail("that would overwrite this lab file")
	}
	return filepath.Clean(path)
}

func absolute(path string) string {
	if full, err := filepath.Abs(path); err == nil {
		return full
	}
	return path
}

// checkSharing finds ports that want the same socket or file.
func (f *File) checkSharing(found *mistakes) {
	host := func(s bearer.Spec) string { return s.Address[:strings.LastIndex(s.Address, ":")+1] }
	for i, p := range f.Ports {
		mine := p.Cable.Bearer
		if j := slices.IndexFunc(f.Ports[:i], func(q Port) bool {
			other := q.Cable.Bearer
			return mine.Kind != "" && (mine == other || mine.Kind == bearer.UDP && mine.LocalPort == other.LocalPort && host(mine) == host(other))
		}); j >= 0 {
			found.add(p.BearerLine, "bearer %v has the same local end as port %s, on line %d", mine, f.Ports[j].Name, f.Ports[j].BearerLine)
		}
		if j := slices.IndexFunc(f.Ports[:i], func(q Port) bool {
			return p.Capture.Path != "" && q.Capture.Path != "" && absolute(p.Capture.Path) == absolute(q.Capture.Path)
		}); j >= 0 {
			found.add(p.CaptureLine, "capture: port %s already writes that file, on line %d", f.Ports[j].Name, f.Ports[j].CaptureLine)
		}
	}
}
