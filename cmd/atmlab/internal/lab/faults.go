package lab

import (
	"hash/fnv"
	"math"
	"time"

	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/aim"
)

// maxOutages bounds a list that is searched for every cell.
const maxOutages = 256

// addFaultKeys adds the keys of a port's faults. They are read by finish, since
// those of one direction go on top of the common ones, wherever they stand.
func (p *Port) addFaultKeys(known fields) (finish func()) {
	var both, in, out value
	var outages []cellemu.Outage
	known["faults"] = func(v value) { both = v }
	known["faults_in"] = func(v value) { in = v }
	known["faults_out"] = func(v value) { out = v }
	known["outages"] = func(v value) { outages = readOutages(v) }
	return func() {
		name := fnv.New64a() // so that two ports do not lose the same cells
		name.Write([]byte(p.Name))
		common := readFaults(both, faults{line: cellemu.LineConfig{Seed: name.Sum64(), Outages: outages}})
		arriving, leaving := readFaults(in, common), readFaults(out, common)
		p.Cable.In, p.Cable.Out, p.Cable.Aimed = arriving.line, leaving.line, aimedFaults{arriving.aimed, leaving.aimed}
	}
}

// faults are those of one direction.
type faults struct {
	line  cellemu.LineConfig
	aimed []aim.Fault
}

func readFaults(table value, base faults) faults {
	if table.place == nil {
		return base
	}
	f := base
	known := faultKeys(&f.line)
	known["aim"] = func(v value) { f.aimed = readAimed(v) }
	if table.read(known) && table.check(f.line.Validate()) {
		return f
	}
	return base
}

func faultKeys(c *cellemu.LineConfig) fields {
	probability := func(into *float64) func(value) {
		return func(v value) { *into = v.fraction(`a probability from 0 to 1 or a percentage, such as 0.01 or "1%"`) }
	}
	return fields{
		"loss":         probability(&c.Loss),
		"burst":        probability(&c.Burst),
		"ber":          probability(&c.BER),
		"misinsert":    probability(&c.Misinsert),
		"duplicate":    probability(&c.Duplicate),
		"reorder":      probability(&c.Reorder),
		"burst_length": func(v value) { c.BurstLength = v.integer(1, math.MaxInt32) },
		"seed":         func(v value) { c.Seed = uint64(v.integer(0, math.MaxInt32)) },
		"delay":        func(v value) { c.Delay = v.duration() },
		"jitter":       func(v value) { c.Jitter = v.duration() },
	}
}

func readOutages(list value) (outages []cellemu.Outage) {
	items := list.items()
	if len(items) > maxOutages {
		list.fail("a port has at most %d; one that repeats takes the key \"every\"", maxOutages)
		return nil
	}
	positive := func(into *time.Duration) func(value) {
		return func(v value) {
			before := v.found.count()
			if *into = v.duration(); *into == 0 && v.found.count() == before {
				v.fail("must be more than zero, or left out")
			}
		}
	}
	for _, table := range items {
		var o cellemu.Outage
		ok := table.read(fields{"at": func(v value) { o.At = v.duration() }, "for": positive(&o.For), "every": positive(&o.Every)}, "at")
		if ok && table.check(cellemu.LineConfig{Outages: []cellemu.Outage{o}}.Validate()) {
			outages = append(outages, o)
		}
	}
	return outages
}
