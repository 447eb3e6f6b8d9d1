package cellemu

import (
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu/internal/oam"
)

// maxQueuedOAM bounds the answers that wait for the port. Each watched VC may
// add its own two cells.
const maxQueuedOAM = 256

func (e *Endpoint) handleOAM(c *cell.Cell) {
	o, err := c.OAM(e.cfg.Format)
	if err != nil {
		e.stats.OAMDropped++
		return
	}
	e.stats.OAMReceived++
	if o.Function == cell.Loopback && !o.Request {
		e.finishPing(o)
	} else if !e.oam.Handle(o) {
		e.noteUnknown(o.VC)
	}
	e.startOAMClock()
}

// needsOAMClock is false at most times, so that an idle endpoint costs nothing.
func (e *Endpoint) needsOAMClock() bool {
	return e.err == nil && (e.oam.Watched() > 0 || e.cfg.CarrierCheck)
}

func (e *Endpoint) startOAMClock() {
	if e.oamClock == nil && e.needsOAMClock() {
		e.oamClock = time.AfterFunc(oam.Tick, e.tickOAM)
	}
}

func (e *Endpoint) tickOAM() {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.oam.Tick(); e.cfg.CarrierCheck && isDown(e.port) {
		e.oam.PortFailed()
	}
	if e.needsOAMClock() {
		e.oamClock.Reset(oam.Tick)
	} else {
		e.oamClock = nil
	}
}

func (e *Endpoint) sendOAM(o cell.OAM) {
	send := e.sender.SendOAM
	if c := e.conns[o.VC]; c != nil && !o.Path {
		send = c.stream.SendOAM
	}
	if send(o.Cell(), maxQueuedOAM+2*e.oam.Watched()) {
		e.stats.OAMSent++
	} else {
		e.stats.OAMDropped++
	}
}
