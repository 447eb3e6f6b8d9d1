// Package snmp reads and writes the SNMPv1 messages of ILMI, through gosnmp.
package snmp

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/gosnmp/gosnmp"
)

// Decode reads a message of at most limit bytes. It does not keep b.
func Decode(b []byte, limit int) (p *gosnmp.SnmpPacket, err error) {
	if len(b) > limit {
		return nil, fmt.Errorf("it is over the limit of %d bytes", limit)
	}
	defer catch(&err)
	if p, err = new(gosnmp.GoSNMP).SnmpDecodePacket(bytes.Clone(b)[:len(b):len(b)]); err != nil {
		return nil, errMalformed // gosnmp's own text quotes the whole input
	}
	if p.Version != gosnmp.Version1 || TypeName(p.PDUType) == "" {
		return nil, errors.New("it is not SNMP version 1")
	}
	return p, nil
}

// Encode writes a message, which may hold values that came from [Decode].
func Encode(p *gosnmp.SnmpPacket) (b []byte, err error) {
	defer catch(&err)
	return p.MarshalMsg()
}

var errMalformed = errors.New("it is not well-formed SNMP")

// catch is needed because gosnmp indexes past the end of some bad messages.
func catch(err *error) {
	if recover() != nil {
		*err = errMalformed
	}
}

var typeNames = map[gosnmp.PDUType]string{
	gosnmp.GetRequest: "Get", gosnmp.GetNextRequest: "GetNext", gosnmp.GetResponse: "Response", gosnmp.SetRequest: "Set", gosnmp.Trap: "Trap",
}

// TypeName returns the name of a kind of message, or "" if version 1 lacks it.
func TypeName(t gosnmp.PDUType) string { return typeNames[t] }

// ErrorName returns the name of an error status, or "" for none.
func ErrorName(e gosnmp.SNMPError) string {
	if names := []string{"", "tooBig", "noSuchName", "badValue", "readOnly", "genErr"}; int(e) < len(names) {
		return names[e]
	}
	return fmt.Sprintf("error %d", uint8(e))
}
