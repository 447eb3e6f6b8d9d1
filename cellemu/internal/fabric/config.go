package fabric

import (
	"cmp"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/gcra"
)

// A PortConfig converts from a valid cellemu.PortConfig, which explains the fields.
type PortConfig struct {
	Format cell.Format
	Rate   cell.Rate

	Queue, EFCIAt, CLPDiscardAt, EarlyDiscardAt int

	IgnoreHEC       bool
	Silence         time.Duration
	ContinuityCheck bool
}

func (c PortConfig) withDefaults() PortConfig {
	const least, most = 2048, 65536
	if c.Queue == 0 {
		c.Queue = most
		if c.Rate != cell.Unlimited {
			c.Queue = int(min(max(c.Rate/10, least), most))
		}
	}
	c.EFCIAt = cmp.Or(c.EFCIAt, c.Queue-c.Queue/2)
	c.CLPDiscardAt = cmp.Or(c.CLPDiscardAt, c.Queue-c.Queue/4)
	c.EarlyDiscardAt = cmp.Or(c.EarlyDiscardAt, c.Queue-c.Queue/4)
	return c
}

// A PortVC converts from cellemu.PortVC.
type PortVC struct {
	Port string
	VC   cell.VC
}

// A CrossConnect is a valid cellemu.CrossConnect, which explains the fields.
type CrossConnect struct {
	From, To          PortVC
	Path, OneWay      bool
	Forward, Backward Traffic
	Discard           Discard
	Class             cell.Class
	PassSegment       bool
}

// Traffic controls one direction of a CrossConnect.
type Traffic struct {
	Police gcra.Contract
	Tag    bool
	Shape  gcra.Contract
}

// root returns what the branches of a point-to-multipoint connection share.
func (c CrossConnect) root() CrossConnect {
	c.To, c.Forward.Shape = PortVC{}, gcra.Contract{}
	return c
}
