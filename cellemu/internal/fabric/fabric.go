// Package fabric is a cell switch without I/O or a clock. It is not safe for
// concurrent use. Its times are durations since any fixed moment, and never go back.
//
// Its owner gives arriving cells to [Port.Receive], calls [Fabric.Tick] every
// [Tick], and after anything that may have queued a cell, [Fabric.Notify]. It calls
// [Port.Transmit] on each port that is notified, and again at that port's deadline.
package fabric

import (
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu/internal/hec"
)

// A Fabric is the ports of one switch, and the connections between them.
type Fabric struct {
	location [16]byte
	log      *slog.Logger
	ports    []*Port // without the inner ports of terminated VCs
	toNotify []*Port
}

// A Port is one line of a Fabric, in both directions.
type Port struct {
	// OnWork, if set, is called by Notify when the port's deadline may have come nearer.
	OnWork    func()
	notifyDue bool

	fabric     *Fabric
	name       string
	config     PortConfig // with its defaults filled in
	fixedQueue bool       // Queue was given, so it bounds each class however many VCs are busy
	terminal   bool       // the inner side of a terminated VC
	stats      PortStats

	channels map[cell.VC]*end
	paths    map[uint16]*end // every VPI in use, whether switched or ending here
	ends     []*end          // all of both, in a repeatable order

	headers  hec.Checker
	out      output
	leftOver map[cell.VC]*queue // of removed connections, until they are empty
	portHealth
}

// New returns a fabric with no ports. location is its name in loopback cells.
func New(location [16]byte, log *slog.Logger) *Fabric { return &Fabric{location: location, log: log} }

// Port finds a port by its name.
func (f *Fabric) Port(name string) (*Port, error) {
	for _, p := range f.ports {
		if p.name == name {
			return p, nil
		}
	}
	return nil, fmt.Errorf("the switch has no port %q", name)
}

// AddPort adds a port with no connections.
func (f *Fabric) AddPort(now time.Duration, name string, config PortConfig) (*Port, error) {
	if _, err := f.Port(name); err == nil {
		return nil, fmt.Errorf("the switch already has a port %q", name)
	}
	p := f.newPort(name)
	if err := p.Configure(now, config); err != nil {
		return nil, err
	}
	f.ports = append(f.ports, p)
	return p, nil
}

func (f *Fabric) newPort(name string) *Port {
	return &Port{
		fabric: f, name: name, out: newOutput(),
		channels: map[cell.VC]*end{}, paths: map[uint16]*end{}, leftOver: map[cell.VC]*queue{},
	}
}

// Remove takes the port away, with its connections and its queued cells.
func (p *Port) Remove(now time.Duration) {
	for _, e := range slices.Clone(p.ends) {
		for len(e.connections) > 0 {
			e.connections[0].Remove(now)
		}
	}
	p.clearQueues()
	p.fabric.ports = slices.DeleteFunc(p.fabric.ports, func(q *Port) bool { return q == p })
}

// Configure changes the port's options. Its connections and queued cells stay.
func (p *Port) Configure(now time.Duration, config PortConfig) error {
	for vpi := range p.paths {
		if err := config.Format.Check(cell.VC{VPI: vpi}); err != nil {
			return fmt.Errorf("port %s: %w", p.name, err)
		}
	}
	if config.Silence != p.config.Silence {
		p.heard = now
	}
	if config.ContinuityCheck != p.config.ContinuityCheck {
		for _, e := range p.ends {
			e.heard = now
		}
	}
	p.config, p.fixedQueue = config.withDefaults(), config.Queue != 0
	p.out.setRate(now, config.Rate)
	p.notify()
	return nil
}

func (p *Port) notify() {
	if !p.notifyDue {
		p.notifyDue = true
		p.fabric.toNotify = append(p.fabric.toNotify, p)
	}
}

// Notify calls OnWork of each port that has been given cells.
func (f *Fabric) Notify() {
	for _, p := range f.toNotify {
		p.notifyDue = false
		if p.OnWork != nil {
			p.OnWork()
		}
	}
	clear(f.toNotify)
	f.toNotify = f.toNotify[:0]
}
