package bridge

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"unicode"

	"github.com/atmstack/atmstack/aal5"
)

const (
	// DefaultMTU is Ethernet's, and the most that br2684 allows when bridged.
	DefaultMTU = 1500

	minIPv4MTU = 68
	minIPv6MTU = 1280
	nameSize   = 16 // IFNAMSIZ, which counts a final zero
)

// A Config describes an interface.
type Config struct {
	Encapsulation
	Name      string // the first free one of nas0, nas1 ... if empty
	MTU       int
	MAC       net.HardwareAddr // bridged only; the kernel chooses if nil
	Addresses []netip.Prefix

	// Foreign is called with the first frame of each kind that is dropped for
	// not being in the interface's encapsulation. known says whether the frame
	// is in one of the other three. br2684 drops such frames in silence.
	Foreign func(frame []byte, e Encapsulation, known bool)

	// Unanswered is called for the first InATMARP request that no address of the
	// interface can answer. asker is invalid if the request gave none.
	Unanswered func(asker netip.Addr)
}

// Check reports the first mistake in c.
func (c Config) Check() error {
	foreign := func(r rune) bool { return strings.ContainsRune("/:% ", r) || !unicode.IsPrint(r) }
	if len(c.Name) >= nameSize || c.Name == "." || c.Name == ".." || strings.ContainsFunc(c.Name, foreign) {
		return fmt.Errorf("interface name %q: want at most %d bytes, without spaces, '/', ':' or '%%'", c.Name, nameSize-1)
	}
	if most := aal5.MaxSDU - c.overhead(); c.MTU < minIPv4MTU || c.MTU > most {
		return fmt.Errorf("MTU %d: must be from %d to %d when %v", c.MTU, minIPv4MTU, most, c.Encapsulation)
	}
	for _, address := range c.Addresses {
		if address.Addr().Is6() && c.MTU < minIPv6MTU {
			return fmt.Errorf("MTU %d: the IPv6 address %v needs at least %d", c.MTU, address, minIPv6MTU)
		}
	}
	switch {
	case c.MAC == nil:
	case c.Routed:
		return errors.New("a routed interface has no MAC address")
	case len(c.MAC) != 6 || c.MAC[0]&1 != 0 || [6]byte(c.MAC) == [6]byte{}:
		return fmt.Errorf("MAC address %v: want six bytes, not all zero and not multicast", c.MAC)
	}
	return nil
}

// MaxFrame returns the longest frame that the VC must carry.
func (c Config) MaxFrame() int { return c.MTU + c.overhead() }
