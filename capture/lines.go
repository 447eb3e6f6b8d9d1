package capture

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/atmstack/atmstack/cell"
)

// Bounds on what is remembered of a capture.
const (
	maxLines    = 16384 // beyond it, the records of a new line are skipped
	maxCircuits = 16384 // beyond it, each frame of a new VC is judged alone
)

// A lineKey tells the lines of a capture apart.
type lineKey struct {
	iface   int
	erf     bool
	erfPair int // ERF ports 0 and 1, or 2 and 3
	channel int
	low     netip.AddrPort // the ends of a UDP flow
	high    netip.AddrPort

	pseudowire *wireFlow
}

// A line is a cable, or what stands in for one. Its two directions are its sides.
type line struct {
	key      lineKey
	name     string
	circuits map[cell.VC]*circuit
	recent   *circuit

	sides    [2]bool // which have been seen
	directed bool    // the capture says which side a record is on
	flow     flowEvidence
	hec      [2]hecEvidence
	coverage [2]coverage
	lastCell time.Time

	// Its records are on port first^side, once it is numbered.
	first    Port
	numbered bool
	tapped   bool // it is one of the two interfaces of a tap
}

// undirected reports whether one port may hold both directions of the line. Some
// recorders have a flag for the direction, and never vary it.
func (l *line) undirected() bool {
	return l.sides[0] != l.sides[1] && !l.tapped && !l.key.low.IsValid() && l.key.pseudowire == nil
}

// lines is what the two passes over a capture share: the survey writes down its
// evidence, and the second pass judges by it.
type lines struct {
	byKey    map[lineKey]*line
	circuits int
	spare    circuit
	cells    cellEvidence // of all VCs together
	doubling doubling

	pseudowires pseudowires

	taken    map[Port]bool // the even ports of numbered lines
	free     Port          // none below it is free
	halves   int           // numbered lines that have one side only, and no partner
	unpaired *line         // the latest line numbered, if it has one side only
}

func newLines() *lines { return &lines{byKey: map[lineKey]*line{}, taken: map[Port]bool{}} }

// line returns nil if there are too many.
func (ls *lines) line(key lineKey, name string) *line {
	l := ls.byKey[key]
	if l == nil && len(ls.byKey) < maxLines {
		l = &line{key: key, name: name, circuits: map[cell.VC]*circuit{}}
		ls.byKey[key] = l
	}
	return l
}

func (ls *lines) circuit(l *line, vc cell.VC) *circuit {
	if l.recent != nil && l.recent.vc == vc {
		return l.recent
	}
	c := l.circuits[vc]
	if c == nil {
		if ls.circuits == maxCircuits {
			ls.spare = newCircuit(l, vc)
			return &ls.spare
		}
		c = new(newCircuit(l, vc))
		l.circuits[vc] = c
		ls.circuits++
	}
	l.recent = c
	return c
}

// port numbers lines as their traffic comes up.
func (ls *lines) port(l *line, side int) Port {
	if !l.numbered {
		l.first, l.numbered = ls.number(l), true
		ls.taken[l.first&^1] = true
	}
	return l.first ^ Port(side)
}

func (ls *lines) number(l *line) Port {
	wanted := Port(2 * l.key.erfPair)
	if l.name == erfLineName || l.key.channel != 0 {
		return wanted
	}
	if named, ok := parseLineName(l.name); ok {
		return named
	}
	if flow := l.key.pseudowire; flow != nil {
		if other := ls.pseudowires.pairWire(flow); other != nil {
			return other.first.Reverse()
		}
		return ls.firstFree() + flow.side()
	}
	// A tap gives each direction an interface of its own. GNS3, whose cells
	// are weighed as a flow, puts both on one.
	other, oneSided := ls.unpaired, l.sides[0] != l.sides[1] && !l.key.low.IsValid() && (l.directed || !l.flow.mostlyCells())
	// Among several, the order of their traffic does not say which belong together.
	if other != nil && l.directed && ls.halves > 1 && other.key.iface != l.key.iface^1 {
		other = nil
	}
	if ls.unpaired = nil; oneSided && other != nil && other.key.erfPair == l.key.erfPair && other.directed == l.directed {
		if !l.directed {
			l.tapped, other.tapped = true, true
			return other.first.Reverse()
		}
		if other.sides == [2]bool{l.sides[1], l.sides[0]} {
			l.tapped, other.tapped = true, true
			ls.halves--
			return other.first
		}
	}
	if oneSided {
		if ls.unpaired = l; l.directed {
			ls.halves++
		}
	}
	if l.key.erf && !ls.taken[wanted] {
		return wanted
	}
	return ls.firstFree()
}

func (ls *lines) firstFree() Port {
	for ls.taken[ls.free] {
		ls.free += 2
	}
	return ls.free
}

// The names that a Writer gives pcapng interfaces, so that ports keep their numbers.
const (
	lineNameFormat = "ATM ports %d and %d"
	erfLineName    = "ATM ports 0 to 3"
)

func lineName(first Port) string { return fmt.Sprintf(lineNameFormat, first, first.Reverse()) }

func parseLineName(name string) (first Port, ok bool) {
	var second Port
	_, err := fmt.Sscanf(name, lineNameFormat, &first, &second)
	return first, err == nil && first >= 0 && first < maxPcapngPort && first&1 == 0
}
