package ilmi

import (
	"math/bits"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gosnmp/gosnmp"

	"github.com/atmstack/atmstack/q2931"
)

// Names of objects, in gosnmp's form. A port index of 0 means this link.
const (
	system   = ".1.3.6.1.2.1.1"
	atmForum = ".1.3.6.1.4.1.353"
	port     = atmForum + ".2.1"
	layer    = atmForum + ".2.2.1.1"

	upTime       = system + ".3.0"
	systemID     = port + ".4.0"
	vpiBits      = layer + ".6.0"
	vciBits      = layer + ".7.0"
	uniVersion   = layer + ".9.0"
	deviceType   = layer + ".10.0"
	highestVPI   = layer + ".14.0"
	lowestVCI    = layer + ".15.0"
	registration = atmForum + ".2.11.1.1.2.0"

	// Columns, whose index is a length and that many octets.
	addressStatus = atmForum + ".2.6.1.1.3.0"
	addressScope  = atmForum + ".2.6.1.1.4.0"
	prefixStatus  = atmForum + ".2.7.1.1.3.0"
)

// Values of objects.
const (
	valid, invalid          = 1, 2
	deviceUser, deviceNode  = 1, 2
	supported, notSupported = 1, 2
	uni20, uni30            = 1, 2
	uni31, uni40            = 3, 4
	privateUNI              = 2
	ilmi40                  = 2
	noNNI                   = 1
	dataLinkService         = 2
	widestScope             = 15
)

// A binding is the name of an object and its value.
type binding = gosnmp.SnmpPDU

func integer(name string, n int) binding { return binding{Name: name, Type: gosnmp.Integer, Value: n} }
func null(name string) binding           { return binding{Name: name, Type: gosnmp.Null} }

func octets(name, s string) binding {
	return binding{Name: name, Type: gosnmp.OctetString, Value: []byte(s)}
}

func (m *Machine) ticks(now time.Time) uint32 {
	return uint32(now.Sub(m.started) / (10 * time.Millisecond))
}

// objects returns all that this side serves, in order. linux-atm's ilmid
// crashes if one of the system group or of the port's is missing.
func (m *Machine) objects(now time.Time) []binding {
	version, device := uni40, deviceUser
	if m.cfg.Version == q2931.UNI31 {
		version = uni31
	}
	if m.cfg.isSwitch() {
		device = deviceNode
	}
	vcs := m.cfg.VCs
	return slices.Concat([]binding{
		octets(system+".1.0", "atmstack"),
		{Name: system + ".2.0", Type: gosnmp.ObjectIdentifier, Value: atmForum},
		{Name: upTime, Type: gosnmp.TimeTicks, Value: m.ticks(now)},
		octets(system+".4.0", ""),         // contact
		octets(system+".5.0", "atmstack"), // name
		octets(system+".6.0", ""),         // location
		integer(system+".7.0", dataLinkService),
		integer(port+".1.1.1.0", 0),     // index
		octets(port+".1.1.7.0", "atm0"), // interface name
		integer(port+".1.1.8.0", 1),     // interface identifier
		{Name: port + ".2.0", Type: gosnmp.IPAddress, Value: "0.0.0.0"},
		octets(systemID, string(m.cfg.ESI[:])),
		integer(layer+".1.0", 0), // index
		integer(vpiBits, bits.Len16(vcs.MaxVPI)),
		integer(vciBits, bits.Len16(vcs.LastVCI)),
		integer(layer+".8.0", privateUNI),
		integer(uniVersion, version),
		integer(deviceType, device),
		integer(layer+".11.0", ilmi40),
		integer(layer+".12.0", noNNI),
		integer(layer+".13.0", 0), // highest VPI of a switched path
		integer(highestVPI, int(vcs.MaxVPI)),
		integer(lowestVCI, int(vcs.FirstVCI)),
	}, slices.SortedFunc(slices.Values(m.role.rows()), func(a, b binding) int {
		return slices.Compare(arcs(a.Name), arcs(b.Name))
	}), []binding{integer(registration, supported)})
}

// arcs returns the numbers of a name, by which names are ordered.
func arcs(name string) (numbers []uint64) {
	for part := range strings.SplitSeq(strings.TrimPrefix(name, "."), ".") {
		n, _ := strconv.ParseUint(part, 10, 64) // gosnmp wrote it
		numbers = append(numbers, n)
	}
	return numbers
}

// row returns the name of a column's instance.
func row(column string, index []byte) string {
	column += "." + strconv.Itoa(len(index))
	for _, b := range index {
		column += "." + strconv.Itoa(int(b))
	}
	return column
}

func addressRow(addr q2931.Addr, status int) binding {
	nsap, _ := addr.NSAP()
	return integer(row(addressStatus, nsap[:]), status)
}

// indexIn reports whether name is in a column. The index is nil if it is malformed.
func indexIn(column, name string) (index []byte, ok bool) {
	rest, ok := strings.CutPrefix(name, column+".")
	if !ok {
		return nil, false
	}
	for _, n := range arcs(rest)[1:] {
		index = append(index, byte(n))
	}
	if row(column, index) != name {
		return nil, true
	}
	return index, true
}

// number reads any kind of integer: ilmid gives its uptime as a plain one.
func number(b binding) (n int64, ok bool) {
	switch v := b.Value.(type) {
	case int:
		return int64(v), true
	case uint:
		return int64(v), true
	case uint32:
		return int64(v), true
	}
	return 0, false
}
