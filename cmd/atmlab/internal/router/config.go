package router

import (
	"cmp"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/ilmi"
	"github.com/atmstack/atmstack/q2931"
)

// linkWait is how long a call waits for the link of its outgoing port, which
// covers a host that is only just starting.
const linkWait = 3 * time.Second

// A PortConfig holds the signalling options of one port. Zero fields mean the
// defaults, which for those not explained here are [q2931.Config]'s.
type PortConfig struct {
	Side       q2931.Side // Network by default; of two switches, one is User
	Version    q2931.Version
	Signalling cell.VC // 0/5 by default

	VPI, FirstVCI, LastVCI uint16
	MaxCalls               int

	ILMIPrefix ilmi.Prefix // if set, hosts register their addresses under it
}

// Validate reports the first setting that makes no sense.
func (c PortConfig) Validate() error {
	if err := cellemu.CheckVC(c.signalling(), cell.NNI); err != nil {
		return err
	}
	return c.callControl().Validate()
}

func (c PortConfig) signalling() cell.VC { return cmp.Or(c.Signalling, cell.SignallingVC()) }

func (c PortConfig) callControl() q2931.Config {
	return q2931.Config{
		Side: cmp.Or(c.Side, q2931.Network), Version: cmp.Or(c.Version, q2931.UNI40),
		VPI: c.VPI, FirstVCI: c.FirstVCI, LastVCI: c.LastVCI, MaxCalls: c.MaxCalls,
		Timers: q2931.Timers{Link: linkWait},
	}
}
