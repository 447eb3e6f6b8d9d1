package fabric

import (
	"fmt"
	"time"

	"github.com/atmstack/atmstack/cell"
)

// Tick is how often a fabric looks for faults and sends OAM cells.
const Tick = 250 * time.Millisecond

// WarningInterval is the least time between two like warnings about a port.
const WarningInterval = 30 * time.Second

// portHealth is what a fabric knows of one port's cable.
type portHealth struct {
	down      bool          // told to pass no cells either way
	silent    bool          // nothing has come for the configured Silence
	noCarrier bool          // its line says that it is down
	broken    bool          // it can no longer be read
	heard     time.Duration // when a cell last came

	cellsOutAtTick uint64

	unknown     cell.VC // the last VC that had no connection, until it is logged
	nextWarning time.Duration
}

func (h *portHealth) failed() bool { return h.down || h.silent || h.noCarrier || h.broken }

// Tick looks for faults, and sends the OAM cells that are due.
func (f *Fabric) Tick(now time.Duration) {
	for _, p := range f.ports {
		p.checkSilence(now)
		p.warnOfUnknownVC(now)
		p.measureQueue(now)
		p.tickEnds(now)
	}
}

func (p *Port) tickEnds(now time.Duration) {
	for _, e := range p.ends {
		e.tick(now)
	}
}

func (p *Port) checkSilence(now time.Duration) {
	silence := p.config.Silence
	if silence != 0 && p.stats.CellsOut <= p.cellsOutAtTick && p.out.Deadline() > now && p.originate(now, cell.Idle()) {
		p.cellsOutAtTick = p.stats.CellsOut + 1
	} else {
		p.cellsOutAtTick = p.stats.CellsOut
	}
	if silent := silence != 0 && now-p.heard >= silence; silent != p.silent && !p.down {
		p.changeHealth(now, &p.silent, silent, "no cell has come for "+silence.String())
	}
}

// warnOfUnknownVC names a VC without a connection now and then, since that is the
// commonest mistake in a lab.
func (p *Port) warnOfUnknownVC(now time.Duration) {
	if p.unknown != (cell.VC{}) && now >= p.nextWarning {
		p.fabric.log.Warn("dropping cells on a VC with no connection", "port", p.name, "vc", p.unknown.String())
		p.nextWarning = now + WarningInterval
	}
	p.unknown = cell.VC{}
}

// SetCarrier says whether the port's line is up, as far as its cable can tell.
func (p *Port) SetCarrier(now time.Duration, up bool) {
	p.changeHealth(now, &p.noCarrier, !up, "its line is down")
}

// SetBroken says why the port can no longer be read, or with nil that it can again.
func (p *Port) SetBroken(now time.Duration, err error) {
	p.changeHealth(now, &p.broken, err != nil, fmt.Sprint(err))
}

// SetDown pulls the cable out, which drops the queued cells, or puts it back.
func (p *Port) SetDown(now time.Duration, down bool) {
	if down == p.down {
		return
	}
	if down {
		p.stats.DroppedDown += uint64(p.clearQueues())
	}
	p.heard = now
	p.changeHealth(now, &p.down, down, "taken down")
}

// changeHealth sets one of the port's causes of failure. Alarms for a new
// failure go out at once.
func (p *Port) changeHealth(now time.Duration, cause *bool, value bool, why string) {
	was := p.failed()
	*cause = value
	switch {
	case p.failed() && !was:
		p.stats.Failures++
		p.fabric.log.Warn("port failed", "port", p.name, "cause", why)
		p.tickEnds(now)
	case !p.failed() && was:
		p.fabric.log.Info("port is back", "port", p.name)
	}
}
