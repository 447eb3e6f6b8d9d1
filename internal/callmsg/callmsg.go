// Package callmsg recognises the signalling messages in a capture: those of
// Q.2931, and those of PNNI, whose header differs only in its first byte.
package callmsg

import (
	"encoding/binary"

	"github.com/atmstack/atmstack/q2931"
)

// HeaderSize is the size of a message without elements.
const HeaderSize = 9

const (
	discriminatorQ2931 = 0x09
	discriminatorPNNI  = 0xf0
	callRefSize        = 3
)

// Begins reports whether b could be the first bytes of a message, however few.
func Begins(b []byte) bool {
	return len(b) > 0 && (b[0] == discriminatorQ2931 || IsPNNI(b)) && (len(b) == 1 || b[1] == callRefSize)
}

// IsPNNI reports whether the message b is PNNI's.
func IsPNNI(b []byte) bool { return b[0] == discriminatorPNNI }

// Size returns the size that the header at the front of b states for its whole
// message, or zero if there is no header.
func Size(b []byte) int {
	if len(b) < HeaderSize || !Begins(b) {
		return 0
	}
	return HeaderSize + int(binary.BigEndian.Uint16(b[HeaderSize-2:]))
}

// IsWhole reports whether b is one message, no more and no less.
func IsWhole(b []byte) bool { return len(b) > 0 && Size(b) == len(b) }

// Peek is [q2931.Peek] for both protocols.
func Peek(b []byte) (q2931.MessageType, q2931.CallRef, bool) {
	if len(b) >= HeaderSize && IsPNNI(b) {
		header := [HeaderSize]byte(b)
		header[0] = discriminatorQ2931
		return q2931.Peek(header[:])
	}
	return q2931.Peek(b)
}
