// Package router makes a cell switch route calls: it signals on each port,
// sends every SETUP on by the longest prefix of its address, and keeps a
// cross-connect for as long as the call lasts.
package router

import (
	"cmp"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/ilmi"
	"github.com/atmstack/atmstack/q2931"
)

// A Router is the call control of one switch. It is safe for concurrent use.
type Router struct {
	fabric *cellemu.Switch
	log    *slog.Logger

	drains        sync.WaitGroup
	drainPatience time.Duration

	// One lock guards every port's machine, since a call spans two. It is taken
	// inside a port's driver lock, and never the other way round.
	mu         sync.Mutex
	ports      map[string]*port
	limits     map[string]Limits
	routes     []Route // longest prefix first
	registered map[endSystem]registration
	legs       map[*q2931.Call]*leg
	dirty      []*port // may have events, and something to send
}

// New returns a router with no ports. log may be nil.
func New(fabric *cellemu.Switch, log *slog.Logger) *Router {
	return &Router{
		fabric: fabric, log: cmp.Or(log, slog.New(slog.DiscardHandler)), drainPatience: drainPatience,
		ports: map[string]*port{}, legs: map[*q2931.Call]*leg{}, registered: map[endSystem]registration{},
	}
}

// AddPort starts signalling on a port that the switch already has.
func (r *Router) AddPort(name string, cfg PortConfig) error {
	p, err := r.newPort(name, cfg)
	if err != nil {
		return fmt.Errorf("signalling on port %s: %w", name, err)
	}
	if cfg.ILMIPrefix != (ilmi.Prefix{}) {
		if err := p.startILMI(cfg.ilmi()); err != nil {
			p.close()
			return fmt.Errorf("ILMI on port %s: %w", name, err)
		}
	}
	r.mu.Lock()
	taken := r.ports[name] != nil
	if !taken {
		r.ports[name] = p
	}
	r.mu.Unlock()
	if taken {
		p.close()
		return fmt.Errorf("port %s has signalling already", name)
	}
	p.start()
	return nil
}

// RemovePort clears a port's calls and frees its signalling VC. It waits a
// moment for the peer to hear of that.
func (r *Router) RemovePort(name string) {
	r.mu.Lock()
	p := r.ports[name]
	delete(r.ports, name)
	r.mu.Unlock()
	if p != nil {
		p.close()
	}
}

// Close removes every port. Call it before closing the switch.
func (r *Router) Close() error {
	r.mu.Lock()
	names := slices.Collect(maps.Keys(r.ports))
	r.mu.Unlock()
	var removals sync.WaitGroup
	for _, name := range names {
		removals.Go(func() { r.RemovePort(name) })
	}
	removals.Wait()
	r.drains.Wait()
	return nil
}

// Stats returns the counters of each port's signalling link.
func (r *Router) Stats() map[string]q2931.Stats {
	r.mu.Lock()
	defer r.mu.Unlock()
	stats := make(map[string]q2931.Stats, len(r.ports))
	for name, p := range r.ports {
		stats[name] = p.machine.Stats()
	}
	return stats
}

// Reserved returns the cells per second that calls have reserved on each port.
func (r *Router) Reserved() map[string]uint64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	rates := make(map[string]uint64, len(r.ports))
	for name, p := range r.ports {
		rates[name] = p.reservedRate
	}
	return rates
}

// touch returns p's machine for a request, whose effects settle will see to.
func (r *Router) touch(p *port) *q2931.Machine {
	if !slices.Contains(r.dirty, p) {
		r.dirty = append(r.dirty, p)
	}
	return p.machine
}

// settle acts on the events of a port that has had input, and on those that
// this causes on other ports.
func (r *Router) settle(now time.Time, origin *port) {
	for r.touch(origin); len(r.dirty) > 0; {
		p := r.dirty[0]
		r.dirty = slices.Delete(r.dirty, 0, 1)
		for e, ok := p.machine.NextEvent(); ok; e, ok = p.machine.NextEvent() {
			r.handle(now, p, e)
		}
		if p != origin {
			p.wake()
		}
	}
}
