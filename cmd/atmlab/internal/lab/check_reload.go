package lab

import (
	"slices"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/bearer"
)

// checkReload finds what would keep f from being applied, as far as that can be done
// without disturbing it.
func (l *Lab) checkReload(f *File) error {
	found := &mistakes{path: f.Path}
	for _, p := range f.Ports {
		if l.holdsLocalEnd(p.Cable.Bearer) {
			continue
		}
		if port, err := p.Cable.dial(p.Name, nil, nil); err != nil {
			found.add(p.BearerLine, "%w", err)
		} else {
			port.Close()
		}
	}
	l.checkCallVCs(f, found)
	f.checkKernelPorts(found)
	return found.err()
}

// Check finds what would keep f from starting, without opening anything.
func (f *File) Check() error {
	found := &mistakes{path: f.Path}
	f.checkKernelPorts(found)
	return found.err()
}

// checkKernelPorts finds uses of a pvc: port that need more than its one VC.
func (f *File) checkKernelPorts(found *mistakes) {
	const only = "port %s has only VC %v, since its bearer is %v"
	vcOf := func(p *Port) cell.VC { return bearer.Bearer{Spec: p.Cable.Bearer}.PortVC() }
	for _, p := range f.Ports {
		if p.Cable.Bearer.Kind == bearer.PVC && p.Signalling.On {
			found.add(p.SignallingLine, "signalling: calls need many VCs, and "+only, p.Name, vcOf(&p), p.Cable.Bearer)
		}
	}
	for _, c := range f.Connections {
		for side, e := range c.ends() {
			if p := f.port(e.Port); p.Cable.Bearer.Kind == bearer.PVC && (e.path || e.VC != vcOf(p)) {
				found.add(c.lines()[side], "%v: "+only, e, p.Name, vcOf(p), p.Cable.Bearer)
			}
		}
	}
}

func (l *Lab) holdsLocalEnd(wanted bearer.Spec) bool {
	for _, p := range l.ports {
		if held := p.cable.Bearer; held == wanted || wanted.Kind == bearer.UDP && held.LocalPort == wanted.LocalPort {
			return true
		}
	}
	return false
}

// checkCallVCs finds new connections on VCs that calls are using.
func (l *Lab) checkCallVCs(f *File, found *mistakes) {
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
			if e := (end{cellemu.SwitchVC{Port: p.Name, VC: vc.VC}, vc.Path}); !permanent[e] && !slices.Contains(p.signallingEnds(), e) {
				held[e] = true
				e.VC.VCI, e.path = 0, true
				held[e] = true
			}
		}
	}
	return held
}
