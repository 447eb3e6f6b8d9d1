package lab

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/router"
	"github.com/atmstack/atmstack/ilmi"
	"github.com/atmstack/atmstack/q2931"
)

// Signalling is a port's call control, if it is On. Changing any of it clears
// the port's calls.
type Signalling struct {
	On bool
	router.PortConfig
}

var (
	sides    = map[string]q2931.Side{"network": q2931.Network, "user": q2931.User}
	versions = map[string]q2931.Version{"3.1": q2931.UNI31, "4.0": q2931.UNI40}
)

func (s *Signalling) hasILMI() bool { return s.ILMIPrefix != ilmi.Prefix{} }

// signallingEnds returns the VCs that end in the switch: that of calls, and that of ILMI.
func (p *Port) signallingEnds() (ends []end) {
	add := func(vc cell.VC) { ends = append(ends, end{SwitchVC: cellemu.SwitchVC{Port: p.Name, VC: vc}}) }
	if p.Signalling.On {
		add(cmp.Or(p.Signalling.Signalling, cell.SignallingVC()))
	}
	if p.Signalling.On && p.Signalling.hasILMI() {
		add(ilmi.VC())
	}
	return ends
}

// addSignallingKeys adds the keys for calls. finish checks them against the rest of the table.
func (p *Port) addSignallingKeys(known fields) (finish func(table value)) {
	s := &p.Signalling
	options := fields{
		"signalling_vc": func(v value) { s.Signalling = v.vc() },
		"uni":           func(v value) { s.Version = choice(v, versions) },
		"call_vpi":      func(v value) { s.VPI = uint16(v.integer(0, math.MaxUint16)) },
		"call_vcis":     s.readVCIs,
		"ilmi_prefix":   func(v value) { v.unmarshal(&s.ILMIPrefix, "47.0005.80FFE1000000F2151065") },
		"max_calls": func(v value) {
			if n := v.integer(1, math.MaxInt32); v.check(router.PortConfig{MaxCalls: n}.Validate()) {
				s.MaxCalls = n
			}
		},
		"prefixes": func(list value) {
			for _, v := range list.items() {
				var prefix q2931.Prefix
				v.unmarshal(&prefix, "47.0005.80")
				p.Prefixes = append(p.Prefixes, prefix)
			}
		},
	}
	maps.Copy(options, p.CallRates.keys())
	maps.Copy(known, options)
	known["signalling"] = func(v value) { s.On, s.Side, p.SignallingLine = true, choice(v, sides), v.line }
	return func(table value) {
		table.needs("signalling", slices.Sorted(maps.Keys(options))...)
		table.needs("police_calls", "call_cdvt")
		if s.hasILMI() && s.Side == q2931.User {
			table.found.add(table.keys["ilmi_prefix"].line, `ilmi_prefix: only the network side hands out a prefix, so it needs signalling = "network"`)
		}
		if p.CallRates.Reserve > 0 && p.Config.Rate == cell.Unlimited {
			table.found.add(table.keys["reserve"].line, "reserve: the port needs a rate to reserve from, not \"max\"")
		}
		if at := table.keys["call_vpi"]; at != nil {
			p.checkVPI(value{key: "call_vpi", place: at, found: table.found}, s.VPI)
		}
		if at := table.keys["signalling_vc"]; at != nil {
			p.checkVPI(value{key: "signalling_vc", place: at, found: table.found}, s.Signalling.VPI)
		}
	}
}

func (s *Signalling) readVCIs(v value) {
	text, ok := v.text("32-1023")
	if !ok {
		return
	}
	from, to, _ := strings.Cut(strings.ReplaceAll(text, " ", ""), "-")
	first, firstErr := strconv.ParseUint(from, 10, 16)
	last, lastErr := strconv.ParseUint(to, 10, 16)
	if firstErr != nil || lastErr != nil || first == 0 || last < first {
		v.fail(`%q: want the first and the last VCI, such as "32-1023"`, text)
	} else if v.check(router.PortConfig{FirstVCI: uint16(first), LastVCI: uint16(last)}.Validate()) {
		s.FirstVCI, s.LastVCI = uint16(first), uint16(last)
	}
}

// routes are in the file's order, in which equal prefixes back each other up.
func (f *File) routes() (routes []router.Route) {
	for _, p := range f.Ports {
		for _, prefix := range p.Prefixes {
			routes = append(routes, router.Route{Prefix: prefix, Port: p.Name})
		}
	}
	return routes
}
