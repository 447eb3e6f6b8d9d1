package router

import (
	"context"
	"errors"
	"io"
	"net"
	"testing"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/q2931"
)

// A node is a switch with its router. All of it lives in a synctest bubble,
// which fails if a goroutine is left at the end.
type node struct {
	*Router
	t      *testing.T
	routes []Route
	line   cellemu.LineConfig
	port   cellemu.SwitchPortConfig
}

type host struct {
	*q2931.Endpoint
	addr  q2931.Addr
	cells *cellemu.Endpoint
	cable *cellemu.LinkPort
}

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// addr returns a whole address that begins with the given digits.
func addr(start string) q2931.Addr {
	return q2931.MustParseAddr(start + "0000000000000000000000000000000000000000"[len(start):])
}

func newNode(t *testing.T) *node {
	fabric := cellemu.NewSwitch(cellemu.SwitchConfig{})
	n := &node{Router: New(fabric, nil), t: t, line: cellemu.LineConfig{Delay: time.Millisecond}}
	t.Cleanup(func() { check(errors.Join(n.Close(), fabric.Close())) })
	return n
}

// plug adds a port with routes to it, and returns the far end of its cable.
func (n *node) plug(name string, cfg PortConfig, prefixes ...string) *cellemu.LinkPort {
	n.line.Seed++
	near, far, err := cellemu.NewLink(n.line, n.line)
	check(err)
	n.attach(name, near, cfg, prefixes...)
	return far
}

func (n *node) attach(name string, cable cell.Port, cfg PortConfig, prefixes ...string) {
	check(n.fabric.AddPort(name, cable, n.port))
	check(n.AddPort(name, cfg))
	for _, prefix := range prefixes {
		n.routes = append(n.routes, Route{must(q2931.ParsePrefix(prefix)), name})
	}
	n.SetRoutes(n.routes)
}

// host adds a host on a port that is named after its prefix.
func (n *node) host(prefix string, cfg PortConfig) *host {
	h := &host{addr: addr(prefix), cable: n.plug(prefix, cfg, prefix)}
	h.cells = must(cellemu.NewEndpoint(h.cable, cellemu.EndpointConfig{}))
	open := func(vc cell.VC) (net.Conn, error) { return h.cells.Open(vc) }
	h.Endpoint = must(q2931.NewEndpoint(must(open(cfg.signalling())), open, q2931.Config{Side: q2931.User, Version: cfg.Version}))
	n.t.Cleanup(func() { check(errors.Join(h.Close(), h.cells.Close())) })
	return h
}

// echo answers every call, and sends each frame back.
func (h *host) echo() *host {
	l := must(h.Listen(h.addr))
	go func() {
		for {
			offer, err := l.Next(context.Background())
			if err != nil {
				return
			}
			go func() {
				if c, err := offer.Answer(context.Background()); err == nil {
					_, _ = io.CopyBuffer(c, c, make([]byte, 100)) // ends with the call
					c.Close()
				}
			}()
		}
	}()
	return h
}

func (h *host) dial(to q2931.Addr, values ...q2931.Value) (*q2931.Conn, error) {
	return h.Dial(context.Background(), h.addr, to, values...)
}

// echoes reports whether text comes back. Anything else that does is a fault.
func echoes(t *testing.T, c net.Conn, text string) bool {
	t.Helper()
	check(c.SetDeadline(time.Now().Add(100 * time.Millisecond)))
	_, _ = c.Write([]byte(text)) // a failure shows as no echo
	buf := make([]byte, 100)
	n, err := c.Read(buf)
	if err == nil && string(buf[:n]) != text {
		t.Errorf("sent %q and got %q", text, buf[:n])
	}
	return err == nil
}

func wantCause(t *testing.T, err error, want q2931.Cause) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Errorf("got %v, want %v", err, want)
	}
}

// wantIdle checks that nothing but signalling is left on the switch and hosts.
func (n *node) wantIdle(hosts ...*host) {
	n.t.Helper()
	time.Sleep(2 * time.Minute)
	stats := n.Stats()
	for _, p := range n.fabric.Stats().Ports {
		if _, signals := stats[p.Name]; stats[p.Name].Calls != 0 || signals && len(p.VCs) != 1 || !signals && len(p.VCs) != 0 {
			n.t.Errorf("port %s has %d calls and %d VCs", p.Name, stats[p.Name].Calls, len(p.VCs))
		}
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	left := len(n.legs)
	for _, p := range n.ports {
		left += len(p.joined) + int(p.reservedRate)
	}
	if left != 0 {
		n.t.Errorf("the router still has %d legs, joined VCs and reserved cells", left)
	}
	for _, h := range hosts {
		if calls, vcs := h.Stats().Calls, len(h.cells.Conns()); calls != 0 || vcs != 1 {
			n.t.Errorf("%v has %d calls and %d VCs", h.addr, calls, vcs)
		}
	}
}
