package lab

import (
	"cmp"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/router"
)

// defaultReserve leaves room for signalling, and for the one cell in 32 that the
// scheduler keeps for best effort.
const defaultReserve = 0.95

// CallRates is what a port does about the rates of calls. Changing it clears none.
type CallRates struct {
	Reserve float64 // the part of the port's rate that may be reserved; zero is no reserving
	Police  bool
	CDVT    time.Duration
	Discard cellemu.FrameDiscard
}

func (r *CallRates) keys() fields {
	return fields{
		"call_discard": func(v value) { r.Discard = choice(v, discards) },
		"police_calls": func(v value) { r.Police = v.flag() },
		"call_cdvt": func(v value) {
			if d := max(v.duration(), 1); v.check(cellemu.TrafficContract{PCR: 1, CDVT: d}.Validate()) { // zero would mean the default
				r.CDVT = d
			}
		},
		"reserve": func(v value) {
			if on, isFlag := v.content.(bool); isFlag {
				if on {
					r.Reserve = defaultReserve
				}
				return
			}
			before := v.found.count()
			if r.Reserve = v.fraction(`true, or a part of the port's rate such as "80%"`); r.Reserve == 0 && v.found.count() == before {
				v.fail("must be more than zero; false turns it off")
			}
		},
	}
}

// limits returns what is left for calls on each port, once the file's own CBR
// and VBR connections have had their rates.
func (f *File) limits() map[string]router.Limits {
	permanent := map[string]uint64{}
	for _, c := range f.Connections {
		permanent[c.To.Port] += uint64(reservedRate(c.Class, c.Forward))
		permanent[c.From.Port] += uint64(reservedRate(c.Class, c.Backward))
	}
	limits := map[string]router.Limits{}
	for _, p := range f.Ports {
		all := uint64(p.CallRates.Reserve * float64(p.Config.Rate))
		limits[p.Name] = router.Limits{
			Reserve: p.CallRates.Reserve > 0, Capacity: cell.Rate(all - min(all, permanent[p.Name])),
			Police: p.CallRates.Police, CDVT: cmp.Or(p.CallRates.CDVT, router.CDVTAt(p.Config.Rate)),
			Discard: p.CallRates.Discard,
		}
	}
	return limits
}

// reservedRate takes a connection's rate from its shaper, or else its policer.
func reservedRate(class cell.Class, t cellemu.SwitchTraffic) cell.Rate {
	switch contract := cmp.Or(t.Shape, t.Police); class {
	case cell.CBR:
		return cmp.Or(contract.PCR, contract.SCR)
	case cell.VBR:
		return cmp.Or(contract.SCR, contract.PCR)
	}
	return 0
}
