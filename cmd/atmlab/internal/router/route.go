package router

import (
	"slices"

	"github.com/atmstack/atmstack/q2931"
)

// A Route sends the calls for a prefix out of a port.
type Route struct {
	Prefix q2931.Prefix
	Port   string
}

// SetRoutes replaces the routing table; calls in progress stay. The longest
// prefix wins, and routes with the same prefix back each other up in order.
func (r *Router) SetRoutes(routes []Route) {
	routes = slices.Clone(routes)
	slices.SortStableFunc(routes, func(a, b Route) int { return b.Prefix.Bits() - a.Prefix.Bits() })
	r.mu.Lock()
	defer r.mu.Unlock()
	r.routes = routes
}

// lookup returns the port where addr is registered, or else those of the
// longest prefix that contains it.
func (r *Router) lookup(addr q2931.Addr) (ports []*port) {
	if p := r.registered[endSystemOf(addr)].port; p != nil && addr.E164() == "" && r.ports[p.name] == p {
		return []*port{p}
	}
	longest := 0
	for _, route := range r.routes {
		if route.Prefix.Bits() < longest {
			break
		}
		if p := r.ports[route.Port]; p != nil && route.Prefix.Contains(addr) {
			ports, longest = append(ports, p), route.Prefix.Bits()
		}
	}
	return ports
}

// exits returns the ports to try for a SETUP, those whose link is up first.
func (r *Router) exits(from *port, setup q2931.Message) []*port {
	var up, down []*port
	for _, p := range r.lookup(setup.Called()) {
		switch {
		case p == from && !slices.Contains(r.lookup(setup.Calling()), from):
			// A host may call an address on its own port. Any other call that
			// turned back would bounce between two switches.
		case p.up:
			up = append(up, p)
		default:
			down = append(down, p)
		}
	}
	return append(up, down...)
}
