package ilmi

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/q2931"
)

const (
	// MaxMessage is the size in bytes of the longest message. A longer one is dropped.
	MaxMessage = 484

	// MaxAddresses is how many addresses a switch takes from one host.
	MaxAddresses = 64

	maxPrefixes = 8 // that a host takes from a switch
	maxVPIBits  = 12
	maxVCIBits  = 16
)

// VC returns 0/16, the VC that carries ILMI.
func VC() cell.VC { return cell.VC{VCI: 16} }

// A Config holds the options of one side.
type Config struct {
	// Prefix is what a switch hands out. Without one, this side is the host.
	Prefix Prefix

	// ESI completes a host's address. On either side it is also the system
	// identifier, by which the peer notices that the cable has been moved.
	ESI ESI

	Version q2931.Version // the highest that this side speaks; UNI40 by default
	VCs     VCRange       // by default all of a UNI

	// Claim, if set, lets a switch refuse an address that is in use elsewhere.
	// One that it allows is held until its [EventUnregistered].
	Claim func(q2931.Addr) bool
}

func (c Config) isSwitch() bool { return c.Prefix != Prefix{} }

func (c Config) withDefaults() Config {
	c.Version = cmp.Or(c.Version, q2931.UNI40)
	c.VCs = cmp.Or(c.VCs, VCRange{MaxVPI: math.MaxUint8, FirstVCI: 32, LastVCI: math.MaxUint16})
	return c
}

// Validate reports the first setting that makes no sense.
func (c Config) Validate() error {
	switch c = c.withDefaults(); {
	case c.isSwitch() && c.Prefix[0] == 0:
		return errors.New("an ILMI prefix cannot begin with 00")
	case c.VCs.MaxVPI >= 1<<maxVPIBits || c.VCs.FirstVCI > c.VCs.LastVCI:
		return fmt.Errorf("%v is no range of VCs", c.VCs)
	}
	return q2931.Config{Version: c.Version}.Validate()
}

// A VCRange is the VCs that calls may use. ILMI gives LastVCI as a number of
// bits, so the peer sees it rounded up.
type VCRange struct{ MaxVPI, FirstVCI, LastVCI uint16 }

// Contains reports whether vc is in the range.
func (r VCRange) Contains(vc cell.VC) bool {
	return vc.VPI <= r.MaxVPI && r.FirstVCI <= vc.VCI && vc.VCI <= r.LastVCI
}

// String returns text such as "VPI 0-255, VCI 32-1023".
func (r VCRange) String() string {
	return fmt.Sprintf("VPI 0-%d, VCI %d-%d", r.MaxVPI, r.FirstVCI, r.LastVCI)
}
