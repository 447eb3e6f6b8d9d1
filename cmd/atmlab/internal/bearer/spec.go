// Package bearer reads and opens bearers, which say where a link runs:
//
//	udp:LPORT:HOST:RPORT        one cell per datagram
//	sscop-udp:LPORT:HOST:RPORT  one bare PDU per datagram
//	pvc:[ITF.]VPI.VCI           a kernel PVC
//	svc:ADDRESS[,SAP]           a kernel SVC
//
// An RPORT of * takes the first sender on HOST as the peer.
package bearer

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"unicode"

	"github.com/atmstack/atmstack/internal/udp"
)

// A Kind is the word before a bearer's first colon.
type Kind string

// The kinds of bearer.
const (
	UDP      Kind = "udp"
	SSCOPUDP Kind = "sscop-udp"
	PVC      Kind = "pvc"
	SVC      Kind = "svc"
)

// A Spec is a bearer that has been read but not opened. It is comparable.
type Spec struct {
	Kind      Kind
	LocalPort uint16 // of the two UDP kinds
	Address   string // HOST:RPORT, or all after pvc: or svc:
}

// Parse reads a bearer. It looks up no names and opens nothing.
func Parse(text string) (Spec, error) {
	kind, rest, _ := strings.Cut(text, ":")
	s := Spec{Kind: Kind(kind), Address: rest}
	var err error
	switch s.Kind {
	case UDP, SSCOPUDP:
		if s.LocalPort, s.Address, err = parseUDP(rest); err != nil {
			err = fmt.Errorf("%w; want %s:LPORT:HOST:RPORT, such as %[2]s:5000:127.0.0.1:5001", err, kind)
		}
	case PVC, SVC:
		err = checkKernelAddress(s)
	default:
		err = errors.New("want udp:LPORT:HOST:RPORT, sscop-udp:LPORT:HOST:RPORT, pvc:[ITF.]VPI.VCI or svc:ADDRESS")
	}
	if err != nil {
		return Spec{}, fmt.Errorf("bearer %q: %w", text, err)
	}
	return s, nil
}

func parseUDP(text string) (localPort uint16, remote string, err error) {
	first, last := strings.Index(text, ":"), strings.LastIndex(text, ":")
	if first == last {
		return 0, "", errors.New("a part is missing")
	}
	if localPort, err = parsePort(text[:first]); err != nil {
		return 0, "", err
	}
	remotePort := text[last+1:]
	if remotePort != udp.AnyPort {
		number, err := parsePort(remotePort)
		if err != nil {
			return 0, "", err
		}
		remotePort = strconv.Itoa(int(number))
	}
	host, err := parseHost(text[first+1 : last])
	return localPort, net.JoinHostPort(host, remotePort), err
}

func parsePort(text string) (uint16, error) {
	port, err := strconv.ParseUint(text, 10, 16)
	if err != nil || port == 0 {
		return 0, fmt.Errorf("%q is not a port from 1 to 65535", text)
	}
	return uint16(port), nil
}

// parseHost takes an IPv6 address with or without its brackets.
func parseHost(text string) (string, error) {
	bare := text
	if strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") {
		bare = text[1 : len(text)-1]
	}
	if addr, err := netip.ParseAddr(bare); err == nil && !strings.ContainsAny(addr.Zone(), "[]") {
		if addr.IsUnspecified() || addr.IsMulticast() {
			return "", fmt.Errorf("HOST is the peer, and %v is not one host", addr)
		}
		return addr.String(), nil
	}
	foreign := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("-._", r)
	}
	if text == "" || strings.ContainsFunc(text, foreign) {
		return "", fmt.Errorf("%q is not a host name or address", text)
	}
	return text, nil
}

// String returns the bearer in a form that [Parse] reads.
func (s Spec) String() string {
	if s.IsKernel() {
		return fmt.Sprintf("%s:%s", s.Kind, s.Address)
	}
	return fmt.Sprintf("%s:%d:%s", s.Kind, s.LocalPort, s.Address)
}

// IsKernel reports whether the bearer is a kernel PVC or SVC.
func (s Spec) IsKernel() bool { return s.Kind == PVC || s.Kind == SVC }

// CheckCells reports an error unless the bearer can be opened as a port.
func (s Spec) CheckCells() error {
	if s.Kind != UDP && s.Kind != PVC {
		return fmt.Errorf("bearer %v carries no cells: use a udp: or pvc: bearer", s)
	}
	return nil
}

// UnmarshalText implements [encoding.TextUnmarshaler] with [Parse].
func (s *Spec) UnmarshalText(text []byte) (err error) {
	*s, err = Parse(string(text))
	return err
}
