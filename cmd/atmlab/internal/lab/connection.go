package lab

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
)

// A Connection is a cross-connect of a lab file.
type Connection struct {
	cellemu.CrossConnect
	Line             int // of its table
	FromLine, ToLine int
}

var discards = map[string]cellemu.FrameDiscard{
	"cell": cellemu.CellDiscard, "partial": cellemu.PartialPacketDiscard, "early": cellemu.EarlyPacketDiscard,
}

var classes = map[string]cell.Class{"ubr": cell.BestEffort, "vbr": cell.VBR, "cbr": cell.CBR, "signalling": cell.Signalling}

func (f *File) readConnection(table value) {
	c := Connection{Line: table.line}
	var from, to, oneWay value
	ok := table.read(fields{
		"from":         func(v value) { from = v },
		"to":           func(v value) { to = v },
		"one_way":      func(v value) { oneWay, c.OneWay = v, v.flag() },
		"class":        func(v value) { c.Class = choice(v, classes) },
		"discard":      func(v value) { c.Discard = choice(v, discards) },
		"pass_segment": func(v value) { c.PassSegment = v.flag() },
		"police":       func(v value) { readPolicer(v, &c.Forward) },
		"police_back":  func(v value) { readPolicer(v, &c.Backward) },
		"shape":        func(v value) { readContract(v, &c.Forward.Shape, fields{}) },
		"shape_back":   func(v value) { readContract(v, &c.Backward.Shape, fields{}) },
	}, "from", "to")
	if from.place == nil || to.place == nil {
		return
	}
	if leaves, isList := to.content.([]any); isList {
		if len(leaves) == 0 {
			to.fail("the list is empty")
		} else if oneWay.content == false {
			oneWay.fail("a connection to a list is always one-way")
		}
		c.OneWay = true
	}

	root, rootOK := f.readEnd(from)
	c.From, c.Path, c.FromLine = root.SwitchVC, root.path, from.line
	for _, v := range to.items() {
		switch leaf, leafOK := f.readEnd(v); {
		case !rootOK || !leafOK:
		case leaf.path != root.path:
			v.fail("a whole path (VPI/*) can be joined only to another path")
		case ok:
			c.To, c.ToLine = leaf.SwitchVC, v.line
			f.Connections = append(f.Connections, c)
		}
	}
}

// An end is a channel or a whole path on one port.
type end struct {
	cellemu.SwitchVC
	path bool
}

func (c Connection) ends() [2]end  { return [2]end{{c.From, c.Path}, {c.To, c.Path}} }
func (c Connection) lines() [2]int { return [2]int{c.FromLine, c.ToLine} }

func (e end) String() string {
	if e.path {
		return fmt.Sprintf("%s %d/*", e.Port, e.VC.VPI)
	}
	return e.SwitchVC.String()
}

func (e end) overlaps(other end) bool {
	return e.Port == other.Port && e.VC.VPI == other.VC.VPI && (e.path || other.path || e.VC == other.VC)
}

// readEnd reads "PORT VPI/VCI", or "PORT VPI/*" for a path.
func (f *File) readEnd(v value) (e end, ok bool) {
	s, ok := v.text("west 0/32")
	if !ok {
		return e, false
	}
	words := strings.Fields(s)
	if len(words) != 2 {
		v.fail(`%q: want a port and a VC, such as "west 0/32", or "west 1/*" for a whole path`, s)
		return e, false
	}
	e.Port = words[0]
	port := f.port(e.Port)
	if port == nil {
		f.unknownPort(v, e.Port)
		return e, false
	}
	if vpi, isPath := strings.CutSuffix(words[1], "/*"); isPath {
		n, err := strconv.ParseUint(vpi, 10, 12)
		if err != nil {
			v.fail("path %q: the VPI must be a number from 0 to 4095", words[1])
			return e, false
		}
		e.VC, e.path = cell.VC{VPI: uint16(n)}, true
	} else if !v.check(e.VC.UnmarshalText([]byte(words[1]))) || !v.check(cellemu.CheckVC(e.VC, cell.NNI)) {
		return e, false
	}
	if e.path && port.Signalling.On && e.VC.VPI == port.Signalling.VPI {
		v.fail("port %s puts its calls on path %d: pick another, or set its call_vpi", e.Port, e.VC.VPI)
		return e, false
	}
	return e, port.checkVPI(v, e.VC.VPI)
}

func (f *File) unknownPort(v value, name string) {
	var names []string
	for _, p := range f.Ports {
		if !v.found.tooMany() { // or a long file of wrong names would take minutes
			names = append(names, p.Name)
		}
	}
	if near := nearest(name, names); near != "" {
		v.fail("there is no port %q: did you mean %q?", name, near)
	} else {
		v.fail("there is no port %q: add a [port.%s] table", name, name)
	}
}

func readPolicer(v value, t *cellemu.SwitchTraffic) {
	readContract(v, &t.Police, fields{
		"tag": func(v value) { t.Tag = v.flag() },
		"cdvt": func(v value) {
			t.Police.CDVT = max(v.duration(), 1) // zero would mean the default
		},
	})
}

func readContract(table value, c *cellemu.TrafficContract, known fields) {
	known["pcr"] = func(v value) { c.PCR = v.rate() }
	known["scr"] = func(v value) { c.SCR = v.rate() }
	known["mbs"] = func(v value) { c.MBS = v.integer(1, math.MaxInt32) }
	if table.read(known) && table.check(c.Validate()) && *c == (cellemu.TrafficContract{}) {
		table.fail("needs a pcr or an scr")
	}
}
