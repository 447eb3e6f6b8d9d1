package sscop

import "strconv"

// A Type is the kind of a PDU, with its code on the wire.
type Type uint8

// The 15 PDU types. Code 0 is invalid.
const (
	BGN   Type = iota + 1 // begin a connection
	BGAK                  // accept it
	END                   // release a connection
	ENDAK                 // confirm the release
	RS                    // resynchronize
	RSAK                  // confirm the resynchronization
	BGREJ                 // refuse a connection
	SD                    // sequenced data
	ER                    // recover from a protocol error
	POLL                  // ask for the receiver's status
	STAT                  // answer a POLL
	USTAT                 // report a new gap, unasked
	UD                    // unassured data
	MD                    // unassured management data
	ERAK                  // confirm the recovery
)

// A Field is one of the parts that a PDU may have.
type Field uint8

// The fields of a [PDU].
const (
	FieldData Field = 1 << iota
	FieldNS
	FieldNPS
	FieldNR
	FieldNMR
	FieldNSQ
	FieldList
	FieldSource
)

// layouts gives each type's name, fields, and trailer size without a STAT's list.
var layouts = [16]struct {
	name    string
	fields  Field
	trailer int
}{
	BGN:   {"BGN", FieldData | FieldNSQ | FieldNMR, 8},
	BGAK:  {"BGAK", FieldData | FieldNMR, 8},
	END:   {"END", FieldData | FieldSource, 8},
	ENDAK: {"ENDAK", 0, 8},
	RS:    {"RS", FieldData | FieldNSQ | FieldNMR, 8},
	RSAK:  {"RSAK", FieldNMR, 8},
	BGREJ: {"BGREJ", FieldData, 8},
	SD:    {"SD", FieldData | FieldNS, 4},
	ER:    {"ER", FieldNSQ | FieldNMR, 8},
	POLL:  {"POLL", FieldNPS | FieldNS, 8},
	STAT:  {"STAT", FieldList | FieldNPS | FieldNMR | FieldNR, 12},
	USTAT: {"USTAT", FieldList | FieldNMR | FieldNR, 16},
	UD:    {"UD", FieldData, 4},
	MD:    {"MD", FieldData, 4},
	ERAK:  {"ERAK", FieldNMR, 8},
}

// Has reports whether PDUs of type t have field f.
func (t Type) Has(f Field) bool { return t <= ERAK && layouts[t].fields&f != 0 }

func (t Type) controlsConnection() bool { return t < SD || t == ER || t == ERAK }

func (t Type) String() string {
	if t < BGN || t > ERAK {
		return "type " + strconv.Itoa(int(t))
	}
	return layouts[t].name
}

// A Source says who released a connection.
type Source uint8

// The values of an END's S bit.
const (
	SourceUser  Source = iota // the layer above SSCOP
	SourceSSCOP               // SSCOP itself, after a failure; also a Conn that leaves data behind
)

func (s Source) String() string {
	if s == SourceSSCOP {
		return "SSCOP"
	}
	return "user"
}
