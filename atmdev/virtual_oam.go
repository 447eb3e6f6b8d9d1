package atmdev

import (
	"time"

	"github.com/atmstack/atmstack/cell"
)

// openVCsLifetime keeps a flood of loopback cells from becoming one of questions
// to the kernel.
const openVCsLifetime = 100 * time.Millisecond

// openVCs knows which VCs of a virtual adapter are open. The driver does not tell
// its modem, and answering loopback on every VC would show them all as alive.
type openVCs struct {
	serial string
	asked  time.Time
	vcs    map[cell.VC]bool
	paths  map[uint16]bool
}

func (o *openVCs) has(vc cell.VC, path bool) bool {
	if time.Since(o.asked) > openVCsLifetime {
		o.ask()
	}
	if path {
		return o.paths[vc.VPI]
	}
	return o.vcs[vc]
}

func (o *openVCs) ask() {
	o.vcs, o.paths = map[cell.VC]bool{}, map[uint16]bool{}
	number, found := findUSBAdapter(o.serial)
	adapters, _ := Adapters() // without them, no VC is known to be open
	for _, a := range adapters {
		if !found || a.Number != number {
			continue
		}
		for _, open := range a.VCs {
			o.vcs[open.VC], o.paths[open.VC.VPI] = true, true
		}
	}
	o.asked = time.Now()
}
