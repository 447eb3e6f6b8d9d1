package router

import (
	"context"
	"errors"
	"math"
	"sync"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/ilmi"
	"github.com/atmstack/atmstack/internal/drive"
	"github.com/atmstack/atmstack/q2931"
)

// closeWait bounds each of the waits for the peer of a port that is closing.
const closeWait = 500 * time.Millisecond

// A port is one signalling link. To its driver it is the machine, behind the
// router's lock.
type port struct {
	router    *Router
	name      string
	endpoint  *cellemu.Endpoint
	driver    *drive.Driver
	registrar *registrar // nil without ILMI
	wakers    sync.WaitGroup

	ownVersion q2931.Version // unless ILMI agrees on another

	// The router's lock guards the rest.
	machine        *q2931.Machine
	version        q2931.Version
	hostVCs        *ilmi.VCRange     // those that the host can use, if ILMI has told
	hostLeft       bool              // ILMI has lost the host that set those two
	addresses      int               // that the host has registered
	joined         map[cell.VC]bool  // VCs that the router has cross-connected
	draining       int               // calls whose RELEASE waits for their last cells
	waiting        []func(time.Time) // route again the calls that wait for the VCs of those
	reservedRate   uint64            // cells per second, by CBR and VBR calls
	up             bool
	waking, closed bool
}

func (r *Router) newPort(name string, cfg PortConfig) (*port, error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	control := cfg.callControl()
	p := &port{router: r, name: name, ownVersion: control.Version, version: control.Version, joined: map[cell.VC]bool{}}
	control.Reserved = p.vcTaken
	var err error
	if p.machine, err = q2931.NewMachine(control); err != nil {
		return nil, err
	}
	var conn *cellemu.Conn
	if p.endpoint, conn, err = p.terminate(cfg.signalling()); err != nil {
		return nil, err
	}
	p.driver = drive.New(conn, p, p.settle)
	return p, nil
}

// terminate ends one of the port's VCs inside the switch.
func (p *port) terminate(vc cell.VC) (*cellemu.Endpoint, *cellemu.Conn, error) {
	cells, err := p.router.fabric.Terminate(cellemu.SwitchVC{Port: p.name, VC: vc})
	if err != nil {
		return nil, nil, err
	}
	format := cell.UNI
	if format.Check(vc) != nil {
		format = cell.NNI
	}
	endpoint, err := cellemu.NewEndpoint(cells, cellemu.EndpointConfig{Format: format})
	if err != nil {
		return nil, nil, errors.Join(err, cells.Close())
	}
	conn, err := endpoint.Open(vc)
	if err == nil {
		err = conn.SetService(cell.Service{Class: cell.Signalling})
	}
	if err != nil {
		return nil, nil, errors.Join(err, endpoint.Close())
	}
	return endpoint, conn, nil
}

// vcTaken reports whether something other than a call holds vc, by trying it,
// or whether the host cannot use it.
func (p *port) vcTaken(vc cell.VC) bool {
	if p.hostVCs != nil && !p.hostVCs.Contains(vc) {
		return true
	}
	if p.joined[vc] {
		return false // by a call that the machine has freed, and the router is about to
	}
	probe, err := p.router.fabric.Terminate(cellemu.SwitchVC{Port: p.name, VC: vc})
	return err != nil || probe.Close() != nil
}

func (p *port) start() {
	p.do(p.machine.Start)
	p.driver.Start(math.MaxUint16)
}

func (p *port) close() {
	if r := p.registrar; r != nil {
		withCloseWait(func(ctx context.Context) { _, _ = r.link.Shutdown(ctx), r.endpoint.Shutdown(ctx) }) // as below
	}
	p.do(func(now time.Time) { p.machine.Shutdown(now, fromSwitch(q2931.CauseDestinationOutOfOrder)) })
	withCloseWait(func(ctx context.Context) {
		_ = p.driver.Wait(ctx, nil, func(time.Time) bool { // a silent peer is no reason to stay
			defer p.lock()()
			return p.machine.Stopped()
		})
	})
	p.do(func(now time.Time) {
		p.closed = true
		p.machine.Stop(now)
	})
	withCloseWait(func(ctx context.Context) {
		_, _ = p.driver.Shutdown(ctx), p.endpoint.Shutdown(ctx) // they end inside the switch, which takes cells at once
	})
	p.wakers.Wait()
}

func withCloseWait(wait func(context.Context)) {
	ctx, cancel := context.WithTimeout(context.Background(), closeWait)
	defer cancel()
	wait(ctx)
}

func (p *port) limits() Limits { return p.router.limits[p.name] }

func (p *port) lock() (unlock func()) {
	p.router.mu.Lock()
	return p.router.mu.Unlock
}

func (p *port) do(f func(now time.Time)) {
	p.driver.Do(func(now time.Time) {
		defer p.lock()()
		f(now)
		p.router.settle(now, p)
	})
}

// wake has the driver look at a machine that another port's input has changed.
// The caller holds that port's driver lock, so it cannot take this one's.
func (p *port) wake() {
	if !p.waking && !p.closed {
		p.waking = true
		p.wakers.Go(func() { p.do(func(time.Time) { p.waking = false }) })
	}
}

func (p *port) settle(now time.Time) {
	defer p.lock()()
	if p.driver.Err() != nil {
		p.up = false
		p.machine.Stop(now)
	}
	p.router.settle(now, p)
}

func (p *port) logLink(e q2931.Event) {
	attrs := []any{"port", p.name}
	if e.Err != nil {
		attrs = append(attrs, "error", e.Err)
	}
	p.router.log.Info(e.Kind.String(), attrs...)
}

func (p *port) HandlePDU(now time.Time, pdu []byte) {
	defer p.lock()()
	p.machine.HandlePDU(now, pdu)
	p.router.settle(now, p) // before another port can act on a stale view of this one
}

func (p *port) HandleTimeout(now time.Time) {
	defer p.lock()()
	p.machine.HandleTimeout(now)
	p.router.settle(now, p)
}

func (p *port) AppendPDU(now time.Time, buf []byte) []byte {
	defer p.lock()()
	return p.machine.AppendPDU(now, buf)
}

func (p *port) Deadline() time.Time {
	defer p.lock()()
	return p.machine.Deadline()
}
