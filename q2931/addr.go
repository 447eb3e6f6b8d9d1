package q2931

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
)

// NSAPSize is the length in bytes of an ATM end system address.
const NSAPSize = 20

const maxE164Digits = 15

// First bytes of an NSAP address, which select its format.
const (
	formatDCC      = 0x39
	formatE164     = 0x45
	formatICD      = 0x47
	formatDCCGroup = 0xbd
	formatICDGroup = 0xc5
)

// An Addr is an ATM address: a 20-byte NSAP address, an E.164 number, or the
// number of a private network together with an NSAP address inside it. Addrs
// can be compared with ==. The zero Addr is no address.
type Addr struct {
	nsap [NSAPSize]byte // absent if the first byte is zero
	e164 string
}

// AddrFrom returns the address with these parts. Either may be left out: nsap
// by a first byte of zero, e164 by the empty string.
func AddrFrom(nsap [NSAPSize]byte, e164 string) (Addr, error) {
	if len(e164) > maxE164Digits || !isDecimal(e164) {
		return Addr{}, fmt.Errorf("an E.164 number is up to %d decimal digits", maxE164Digits)
	}
	if nsap[0] == 0 {
		return Addr{e164: e164}, nil
	}
	return Addr{nsap, e164}, nil
}

// ParseAddr reads an address in one of linux-atm's forms. Dots may stand
// between any two digits.
//
//	47.0005.80FFE1000000F2151065.0020EA000757.00   NSAP: 40 hex digits
//	4121693111:15106500.20EA00075700.AA            NSAP that embeds an E.164 number
//	+4121693111                                    E.164; the plus is optional
//	4121693111+47.0005.80FF...                     both
func ParseAddr(s string) (Addr, error) {
	addr, err := parseAddr(s)
	if err != nil {
		return Addr{}, fmt.Errorf("ATM address %q: %w", s, err)
	}
	return addr, nil
}

// MustParseAddr is [ParseAddr] for constants: it panics on a mistake.
func MustParseAddr(s string) Addr {
	addr, err := ParseAddr(s)
	if err != nil {
		panic(err)
	}
	return addr
}

var errAddrForm = errors.New("want 40 hex digits (NSAP), or + and up to 15 decimal digits (E.164), with dots where you like")

func parseAddr(s string) (Addr, error) {
	text, marked := cutE164Mark(s)
	public, private, both := strings.Cut(text, "+")
	number, ok := withoutDots(public)
	if !ok {
		return Addr{}, errAddrForm
	}
	if !both {
		if marked || len(number) <= maxE164Digits && isDecimal(number) {
			return AddrFrom([NSAPSize]byte{}, number)
		}
		number, private = "", text
	}
	digits, err := nsapDigits(private)
	if err != nil {
		return Addr{}, err
	}
	if len(digits) != 2*NSAPSize {
		return Addr{}, fmt.Errorf("it has %d hex digits, and an NSAP address has %d", len(digits), 2*NSAPSize)
	}
	nsap := packNSAP(digits)
	if nsap[0] == 0 {
		return Addr{}, errors.New("an NSAP address cannot begin with 00")
	}
	return AddrFrom(nsap, number)
}

func cutE164Mark(s string) (rest string, marked bool) {
	if strings.HasPrefix(s, "+") || strings.HasPrefix(s, ":") {
		return s[1:], true
	}
	return s, false
}

// nsapDigits returns the hex digits of all or the start of an NSAP address.
func nsapDigits(s string) (string, error) {
	digits, ok := withoutDots(s)
	if number, rest, embedded := strings.Cut(digits, ":"); embedded {
		if number == "" || len(number) > maxE164Digits || !isDecimal(number) {
			return "", errAddrForm
		}
		digits = fmt.Sprintf("%x%0*sf%s", formatE164, maxE164Digits, number, rest)
	}
	if !ok || strings.Trim(digits, "0123456789abcdefABCDEF") != "" {
		return "", errAddrForm
	}
	return digits, nil
}

// packNSAP pads at most 40 hex digits with zeros.
func packNSAP(digits string) (nsap [NSAPSize]byte) {
	_, _ = hex.Decode(nsap[:], []byte(digits+strings.Repeat("0", 2*NSAPSize-len(digits))))
	return nsap
}

func withoutDots(s string) (digits string, ok bool) {
	return strings.ReplaceAll(s, ".", ""), !strings.Contains("."+s+".", "..")
}

func isDecimal(s string) bool { return strings.Trim(s, "0123456789") == "" }

// IsValid reports whether a is not the zero Addr.
func (a Addr) IsValid() bool { return a != Addr{} }

func (a Addr) parts() int { return int(bitsIf(a.nsap[0] != 0, 1) + bitsIf(a.e164 != "", 1)) }

// NSAP returns the NSAP part, if a has one.
func (a Addr) NSAP() (nsap [NSAPSize]byte, ok bool) { return a.nsap, a.nsap[0] != 0 }

// E164 returns the digits of the E.164 part, or "".
func (a Addr) E164() string { return a.e164 }

// Network returns "atm", so that an Addr is a [net.Addr].
func (Addr) Network() string { return "atm" }

// String returns the address as linux-atm prints it, or "" for the zero Addr.
func (a Addr) String() string {
	switch _, private := a.NSAP(); {
	case private && a.e164 != "":
		return a.e164 + "+" + formatNSAP(a.nsap)
	case private:
		return formatNSAP(a.nsap)
	case a.e164 != "":
		return "+" + a.e164
	}
	return ""
}

func formatNSAP(n [NSAPSize]byte) string {
	system := fmt.Sprintf("%X.%X", n[13:19], n[19:])
	switch n[0] {
	case formatDCC, formatICD, formatDCCGroup, formatICDGroup:
		return fmt.Sprintf("%X.%X.%X.%s", n[:1], n[1:3], n[3:13], system)
	case formatE164:
		number, ended := strings.CutSuffix(strings.TrimLeft(hex.EncodeToString(n[1:9]), "0"), "f")
		if ended && number != "" && isDecimal(number) {
			return fmt.Sprintf("%s:%X.%s", number, n[9:13], system)
		}
	}
	return fmt.Sprintf("%X.%X.%s", n[:1], n[1:13], system)
}

// MarshalText implements [encoding.TextMarshaler].
func (a Addr) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler] with [ParseAddr]. Empty
// text gives the zero Addr.
func (a *Addr) UnmarshalText(text []byte) (err error) {
	var parsed Addr
	if len(text) > 0 {
		parsed, err = ParseAddr(string(text))
	}
	if err == nil {
		*a = parsed
	}
	return err
}
