package dissect

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/gosnmp/gosnmp"

	"github.com/atmstack/atmstack/internal/snmp"
)

// maxILMISize is the longest message that is decoded. ILMI itself allows 484 bytes.
const maxILMISize = 4096

// An ilmiMessage is an SNMP message in words.
type ilmiMessage struct {
	Type       string        `json:"type"`
	Community  string        `json:"community"`
	RequestID  *int32        `json:"request_id,omitempty"`
	Error      string        `json:"error,omitempty"`
	ErrorIndex uint8         `json:"error_index,omitempty"`
	Trap       string        `json:"trap,omitempty"`
	Enterprise string        `json:"enterprise,omitempty"`
	Bindings   []ilmiBinding `json:"bindings"`
}

type ilmiBinding struct {
	OID   string `json:"oid"`
	Name  string `json:"name,omitempty"`
	Value string `json:"value,omitempty"`
}

var snmpTraps = []string{"coldStart", "warmStart", "linkDown", "linkUp", "authenticationFailure", "egpNeighborLoss"}

// decodeILMI returns nil unless b is a message of SNMP version 1.
func decodeILMI(b []byte) *ilmiMessage {
	p, err := snmp.Decode(b, maxILMISize)
	if err != nil {
		return nil
	}
	m := &ilmiMessage{Type: snmp.TypeName(p.PDUType), Community: p.Community, Bindings: []ilmiBinding{}}
	switch {
	case p.PDUType != gosnmp.Trap:
		m.RequestID, m.Error, m.ErrorIndex = new(int32(p.RequestID)), snmp.ErrorName(p.Error), p.ErrorIndex
	case p.GenericTrap == len(snmpTraps):
		m.Trap = fmt.Sprintf("specific %d", p.SpecificTrap)
	default:
		m.Trap = nth(snmpTraps, p.GenericTrap, "generic")
	}
	m.Enterprise = strings.TrimPrefix(p.Enterprise, ".")
	for _, v := range p.Variables {
		m.Bindings = append(m.Bindings, describeBinding(v))
	}
	return m
}

func nth(names []string, n int, what string) string {
	if n < 0 || n >= len(names) {
		return fmt.Sprintf("%s %d", what, n)
	}
	return names[n]
}

// hasValues reports whether the values mean anything: a request's are place
// holders, and an error repeats them.
func (m *ilmiMessage) hasValues() bool {
	return m.Type != "Get" && m.Type != "GetNext" && m.Error == ""
}

func (m *ilmiMessage) appendText(b []byte) []byte {
	if b = words(b, "ILMI ", m.Type); m.RequestID != nil {
		b = number(b, " id=", int64(*m.RequestID))
	} else {
		b = words(b, " ", m.Trap)
	}
	if m.Community != "ILMI" {
		b = fmt.Appendf(b, " community=%+q", m.Community)
	}
	if m.Error != "" {
		b = number(words(b, " ", m.Error), " at ", m.ErrorIndex)
	}
	for _, binding := range m.Bindings {
		if b = words(b, "; ", cmp.Or(binding.Name, binding.OID)); m.hasValues() && binding.Value != "" {
			b = words(b, ": ", binding.Value)
		}
	}
	return b
}

func (m *ilmiMessage) appendJSON(b []byte) []byte {
	return appendASCIIJSON(append(b, `,"ilmi":`...), m)
}
