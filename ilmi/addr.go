package ilmi

import (
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/atmstack/atmstack/q2931"
)

// A Prefix is the switch's part of an address. The zero Prefix is none.
type Prefix [13]byte

// An ESI (end system identifier) is the host's part: usually a MAC address.
type ESI [6]byte

// Addr returns the address of a host under p, with a selector of zero.
func (p Prefix) Addr(esi ESI) q2931.Addr {
	var nsap [q2931.NSAPSize]byte
	copy(nsap[copy(nsap[:], p[:]):], esi[:])
	addr, _ := q2931.AddrFrom(nsap, "") // only an E.164 number can be wrong
	return addr
}

// String returns the prefix in a form that [Prefix.UnmarshalText] reads.
func (p Prefix) String() string { return fmt.Sprintf("%X.%X.%X", p[:1], p[1:3], p[3:]) }

// MarshalText implements [encoding.TextMarshaler].
func (p Prefix) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText reads 26 hex digits, with dots where you like.
func (p *Prefix) UnmarshalText(text []byte) error {
	b, err := hex.DecodeString(strings.ReplaceAll(string(text), ".", ""))
	if err != nil || len(b) != len(p) || b[0] == 0 {
		return fmt.Errorf("ILMI prefix %.60q: want 26 hex digits that do not begin with 00, such as 47.0005.80FFE1000000F2151065", text)
	}
	*p = Prefix(b)
	return nil
}

// String returns 12 hex digits.
func (e ESI) String() string { return fmt.Sprintf("%X", e[:]) }

// MarshalText implements [encoding.TextMarshaler].
func (e ESI) MarshalText() ([]byte, error) { return []byte(e.String()), nil }

// UnmarshalText reads 12 hex digits, with dots, colons or dashes where you like.
func (e *ESI) UnmarshalText(text []byte) error {
	b, err := hex.DecodeString(strings.NewReplacer(".", "", ":", "", "-", "").Replace(string(text)))
	if err != nil || len(b) != len(e) {
		return fmt.Errorf("ESI %.60q: want 12 hex digits, such as 00:20:ea:00:07:57", text)
	}
	*e = ESI(b)
	return nil
}
