package lab

import (
	"errors"
	"slices"

	"github.com/atmstack/atmstack/cellemu"
)

// checkConnections makes the file's connections on a switch with no cables, so that the
// rules for them are the switch's own.
func (f *File) checkConnections(found *mistakes) {
	sw := cellemu.NewSwitch(cellemu.SwitchConfig{})
	defer sw.Close()
	for _, p := range f.Ports {
		if err := sw.AddPort(p.Name, unplugged(), p.Config); err != nil {
			found.add(p.Line, "%w", err)
			continue
		}
		for _, at := range p.signallingEnds() {
			if p.Config.Format.Check(at.VC) != nil {
				continue // reported with its key
			}
			if _, err := sw.Terminate(at.SwitchVC); err != nil {
				found.add(p.SignallingLine, "signalling: %w", err)
			}
		}
	}
	for i, c := range f.Connections {
		switch _, err := sw.Connect(c.CrossConnect); {
		case found.tooMany():
			return
		case errors.Is(err, cellemu.ErrVCInUse):
			f.explainClash(found, i, err)
		case err != nil && (i == 0 || f.Connections[i-1].Line != c.Line): // once for all the leaves
			found.add(c.Line, "connection: %w", err)
		}
	}
}

// explainClash names both lines that want one VC.
func (f *File) explainClash(found *mistakes, i int, err error) {
	c := f.Connections[i]
	for side, wanted := range c.ends() {
		if p := f.port(wanted.Port); slices.ContainsFunc(p.signallingEnds(), wanted.overlaps) {
			found.add(c.lines()[side], "%w for signalling: see line %d", err, p.SignallingLine)
			return
		}
		for _, earlier := range f.Connections[:i] {
			theirs := earlier.ends()
			k := slices.IndexFunc(theirs[:], wanted.overlaps)
			if sharedRoot := k == 0 && side == 0 && c.Line == earlier.Line; k >= 0 && !sharedRoot {
				found.add(c.lines()[side], "%w: see line %d", err, earlier.lines()[k])
				return
			}
		}
	}
	found.add(c.Line, "%w", err)
}
