package router

import (
	"cmp"
	"crypto/rand"
	"errors"
	"math"
	"time"

	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/ilmi"
	"github.com/atmstack/atmstack/q2931"
)

// An endSystem is an address without its selector, which a switch ignores.
type endSystem [q2931.NSAPSize - 1]byte

func endSystemOf(addr q2931.Addr) endSystem {
	nsap, _ := addr.NSAP()
	return endSystem(nsap[:])
}

// A registration is where an end system is, and under how many selectors.
type registration struct {
	port      *port
	addresses int
}

// A registrar is the ILMI of one port.
type registrar struct {
	link     *ilmi.Link
	endpoint *cellemu.Endpoint
}

func (c PortConfig) ilmi() ilmi.Config {
	cfg := ilmi.Config{
		Prefix: c.ILMIPrefix, Version: c.Version,
		VCs: ilmi.VCRange{MaxVPI: c.VPI, FirstVCI: cmp.Or(c.FirstVCI, 32), LastVCI: cmp.Or(c.LastVCI, math.MaxUint16)},
	}
	rand.Read(cfg.ESI[:]) // new at each start, so that a host notices one however quick
	return cfg
}

func (p *port) startILMI(cfg ilmi.Config) error {
	endpoint, conn, err := p.terminate(ilmi.VC())
	if err != nil {
		return err
	}
	cfg.Claim = p.claim
	link, err := ilmi.NewLink(conn, cfg, p.onILMI)
	if err != nil {
		return errors.Join(err, endpoint.Close())
	}
	p.registrar = &registrar{link, endpoint}
	return nil
}

// claim routes addr to p, unless another port has it.
func (p *port) claim(addr q2931.Addr) bool {
	defer p.lock()()
	held := p.router.registered[endSystemOf(addr)]
	if held.port != nil && held.port != p {
		return false
	}
	p.router.registered[endSystemOf(addr)] = registration{p, held.addresses + 1}
	return true
}

func (p *port) unclaim(addr q2931.Addr) {
	defer p.lock()()
	if held := p.router.registered[endSystemOf(addr)]; held.addresses > 1 {
		p.router.registered[endSystemOf(addr)] = registration{p, held.addresses - 1}
	} else {
		delete(p.router.registered, endSystemOf(addr))
	}
}

func (p *port) onILMI(e ilmi.Event) {
	p.do(func(time.Time) { p.followHost(e) })
	log := p.router.log.With("port", p.name)
	switch e.Kind {
	case ilmi.EventRegistered:
		log.Info("address registered", "address", e.Addr, "uni", e.Terms.Version)
	case ilmi.EventUnregistered:
		p.unclaim(e.Addr)
		log.Info("address forgotten", "address", e.Addr, "reason", e.Err)
	case ilmi.EventTrouble:
		if errors.Is(e.Err, ilmi.ErrSilent) { // as on any port whose host is not running
			log.Info(e.Err.Error())
		} else {
			log.Warn("ILMI: " + e.Err.Error())
		}
	}
}

// followHost keeps the port to the version and the VCs of the host that is on it.
func (p *port) followHost(e ilmi.Event) {
	switch e.Kind {
	case ilmi.EventRegistered:
		p.addresses++
		fallthrough
	case ilmi.EventPeer:
		p.hostLeft = false
		p.setTerms(e.Terms.Version, &e.Terms.VCs)
	case ilmi.EventUnregistered:
		p.addresses--
		p.hostLeft = p.addresses == 0
	case ilmi.EventTrouble:
		p.hostLeft = p.hostLeft || errors.Is(e.Err, ilmi.ErrSilent)
	}
	p.dropStaleTerms()
}

// dropStaleTerms readies the port for another host, which may not run ILMI.
// While the link is up, the old one is still there.
func (p *port) dropStaleTerms() {
	if p.hostLeft && !p.up {
		p.setTerms(p.ownVersion, nil)
	}
}

func (p *port) setTerms(version q2931.Version, vcs *ilmi.VCRange) {
	p.version, p.hostVCs = version, vcs
	_ = p.machine.SetVersion(version) // it has been validated
}

// Registered returns how many addresses each port with ILMI holds.
func (r *Router) Registered() map[string]int {
	r.mu.Lock()
	defer r.mu.Unlock()
	counts := map[string]int{}
	for name, p := range r.ports {
		if p.registrar != nil {
			counts[name] = 0
		}
	}
	for _, held := range r.registered {
		counts[held.port.name] += held.addresses
	}
	return counts
}
