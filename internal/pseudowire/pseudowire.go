// Package pseudowire reads the packets of ATM pseudowires: over MPLS (RFC 4717)
// and over L2TPv3 (RFC 4454), in the N-to-one cell mode and the AAL5 SDU mode.
//
// Nothing in a packet says which mode it is in, or which of the optional headers
// it has. The two ends agree on a [Layout] beforehand.
package pseudowire

import "encoding/binary"

// Where pseudowires are found.
const (
	EtherTypeMPLS = 0x8847
	ProtocolMPLS  = 137 // in IP
	ProtocolL2TP  = 115
	PortMPLS      = 6635 // in UDP
	PortL2TP      = 1701
)

// Sizes, in bytes.
const (
	CellSize  = 52 // a cell travels without its HEC
	WordSize  = 4  // of a label, a session ID, a control word or a sublayer
	MaxCookie = 8
)

// MaxLabels is the deepest stack of labels that is read.
const MaxLabels = 8

// A Carrier is what a pseudowire runs over.
type Carrier uint8

// The carriers.
const (
	MPLS Carrier = iota
	L2TP
)

// An ID names one direction of a pseudowire: its MPLS label, or its L2TP session.
type ID uint32

// CutLabels returns the label at the bottom of the stack that b begins with, and
// what follows it.
func CutLabels(b []byte) (id ID, rest []byte, ok bool) {
	const bottom, labelShift, firstUnreserved = 1 << 8, 12, 16
	for n := 0; n < MaxLabels && len(b) >= WordSize; n++ {
		entry := binary.BigEndian.Uint32(b)
		if b = b[WordSize:]; entry&bottom != 0 {
			id = ID(entry >> labelShift)
			return id, b, id >= firstUnreserved
		}
	}
	return 0, nil, false
}

// CutSession returns the session of an L2TPv3 data packet that came straight in
// IP, and what follows it. Session 0 is the control connection's.
func CutSession(b []byte) (id ID, rest []byte, ok bool) {
	if len(b) < WordSize {
		return 0, nil, false
	}
	id = ID(binary.BigEndian.Uint32(b))
	return id, b[WordSize:], id != 0
}

// CutUDPSession is [CutSession] for the payload of a UDP datagram.
func CutUDPSession(b []byte) (id ID, rest []byte, ok bool) {
	const dataOfVersion3 = 0x00030000
	if len(b) < WordSize || binary.BigEndian.Uint32(b) != dataOfVersion3 {
		return 0, nil, false
	}
	return CutSession(b[WordSize:])
}
