package lab

import (
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/bearer"
)

// try finds what would keep the lab from becoming f, as far as that can be done
// without disturbing it.
func (l *Lab) try(f *File) error {
	found := &mistakes{path: f.Path}
	for _, p := range f.Ports {
		if l.holdsLocalEnd(p.Cable.Bearer) {
			continue
		}
		if port, err := p.Cable.dial(p.Name, nil); err != nil {
			found.add(p.BearerLine, "%w", err)
		} else {
			port.Close()
		}
	}
	l.tryVCs(f, found)
	return found.err()
}

func (l *Lab) holdsLocalEnd(wanted bearer.Spec) bool {
	for _, p := range l.ports {
		if held := p.cable.Bearer; held == wanted || wanted.Kind == bearer.UDP && held.LocalPort == wanted.LocalPort {
			return true
		}
	}
	return false
}

// tryVCs finds new connections on VCs that calls are using.
func (l *Lab) tryVCs(f *File, found *mistakes) {
	held := l.heldByCalls(f)
	for _, c := range f.Connections {
		for side, wanted := range c.ends() {
			if held[wanted] {
				found.add(c.lines()[side], "a call is using %v: pick another, or wait for the call to end", wanted)
			}
		}
	}
}

// heldByCalls returns the channels of the calls that f would leave up, and their paths.
func (l *Lab) heldByCalls(f *File) map[end]bool {
	permanent := map[end]bool{}
	for _, c := range l.file.Connections {
		for _, e := range c.ends() {
			permanent[e] = true
		}
	}
	held := map[end]bool{}
	for _, stats := range l.sw.Stats().Ports {
		p := f.port(stats.Name)
		if p == nil || !p.Signalling.On || p.Signalling != l.ports[p.Name].signalling {
			continue
		}
		for _, vc := range stats.VCs {
			if e := (end{cellemu.SwitchVC{Port: p.Name, VC: vc.VC}, vc.Path}); !permanent[e] && e != p.signallingEnd() {
				held[e] = true
				e.VC.VCI, e.path = 0, true
				held[e] = true
			}
		}
	}
	return held
}
