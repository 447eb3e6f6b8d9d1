package dissect

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/gosnmp/gosnmp"

	"github.com/atmstack/atmstack/cmd/internal/dissect/wording"
	"github.com/atmstack/atmstack/q2931"
)

const (
	systemGroup = "1.3.6.1.2.1.1."
	uniMIB      = "1.3.6.1.4.1.353.2."
)

// An ilmiObject is a scalar or a column of the ATM Forum's MIBs.
type ilmiObject struct {
	name      string
	values    []string // from 1
	byAddress bool     // its index is a port, a length and that many octets
}

var validity = []string{"valid", "invalid"}

var ilmiObjects = map[string]ilmiObject{
	systemGroup + "1": {name: "sysDescr"}, systemGroup + "2": {name: "sysObjectID"}, systemGroup + "3": {name: "sysUpTime"},
	systemGroup + "4": {name: "sysContact"}, systemGroup + "5": {name: "sysName"}, systemGroup + "6": {name: "sysLocation"},
	systemGroup + "7": {name: "sysServices"},

	uniMIB + "1.1.1.1":  {name: "port index"},
	uniMIB + "1.1.1.7":  {name: "interface name"},
	uniMIB + "1.1.1.8":  {name: "interface identifier"},
	uniMIB + "1.2":      {name: "management IP address"},
	uniMIB + "1.4":      {name: "system identifier"},
	uniMIB + "2.1.1.2":  {name: "most VPCs"},
	uniMIB + "2.1.1.3":  {name: "most VCCs"},
	uniMIB + "2.1.1.4":  {name: "configured VPCs"},
	uniMIB + "2.1.1.5":  {name: "configured VCCs"},
	uniMIB + "2.1.1.6":  {name: "VPI bits"},
	uniMIB + "2.1.1.7":  {name: "VCI bits"},
	uniMIB + "2.1.1.8":  {name: "UNI type", values: []string{"public", "private"}},
	uniMIB + "2.1.1.9":  {name: "UNI version", values: []string{"2.0", "3.0", "3.1", "4.0", "none"}},
	uniMIB + "2.1.1.10": {name: "device type", values: []string{"user", "node"}},
	uniMIB + "2.1.1.11": {name: "ILMI version", values: []string{"none", "4.0"}},
	uniMIB + "2.1.1.12": {name: "NNI signalling", values: []string{"none", "IISP", "PNNI 1.0"}},
	uniMIB + "2.1.1.13": {name: "highest SVPC VPI"},
	uniMIB + "2.1.1.14": {name: "highest SVCC VPI"},
	uniMIB + "2.1.1.15": {name: "lowest SVCC VCI"},
	uniMIB + "5.1.1.4":  {name: "VC status"},
	uniMIB + "6.1.1.3":  {name: "address", values: validity, byAddress: true},
	uniMIB + "6.1.1.4":  {name: "scope of address", byAddress: true},
	uniMIB + "7.1.1.3":  {name: "prefix", values: validity, byAddress: true},
	uniMIB + "8.1":      {name: "service registry"},
	uniMIB + "8.1.1.3":  {name: "service address"},
	uniMIB + "11.1.1.2": {name: "address registration", values: []string{"supported", "not supported"}},
}

// longestObject is the length of the longest key above.
const longestObject = len(uniMIB + "2.1.1.10")

func describeBinding(v gosnmp.SnmpPDU) ilmiBinding {
	binding := ilmiBinding{OID: strings.TrimPrefix(v.Name, ".")}
	object, index := findObject(binding.OID)
	if binding.Name = object.name; object.name != "" && index != "" && index != "0" {
		binding.Name += " " + object.indexText(index)
	}
	switch value := v.Value.(type) {
	case nil:
	case []byte:
		binding.Value = octetsText(value)
	case string: // an OID or an IP address
		binding.Value = strings.TrimPrefix(value, ".")
	case int:
		if binding.Value = strconv.Itoa(value); value >= 1 && value <= len(object.values) {
			binding.Value = fmt.Sprintf("%s (%d)", object.values[value-1], value)
		}
	default:
		binding.Value = fmt.Sprint(value)
	}
	return binding
}

func findObject(oid string) (object ilmiObject, index string) {
	for end := min(len(oid), longestObject); end > 0; end-- {
		if end == len(oid) || oid[end] == '.' {
			if object, ok := ilmiObjects[oid[:end]]; ok {
				return object, strings.TrimPrefix(oid[end:], ".")
			}
		}
	}
	return object, ""
}

func (o *ilmiObject) indexText(index string) string {
	if !o.byAddress {
		return index
	}
	var octets []byte
	for part := range strings.SplitSeq(index, ".") {
		n, err := strconv.ParseUint(part, 10, 8)
		if err != nil {
			return index
		}
		octets = append(octets, byte(n))
	}
	if len(octets) < 3 || octets[0] != 0 || int(octets[1]) != len(octets)-2 {
		return index
	}
	return wording.NSAP(octets[2:])
}

func octetsText(b []byte) string {
	switch {
	case !slices.ContainsFunc(b, func(c byte) bool { return c < ' ' || c > '~' }):
		return strconv.Quote(string(b))
	case len(b) == q2931.NSAPSize:
		return wording.NSAP(b)
	}
	return fmt.Sprintf("%x", b)
}
