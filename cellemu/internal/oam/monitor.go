// Package oam is fault management at a host, where connections end: it keeps the
// alarms of VCs and paths, and says which OAM cells to send. It does no I/O, reads
// no clock, and is not safe for concurrent use.
package oam

import (
	"log/slog"
	"time"

	"github.com/atmstack/atmstack/cell"
)

// Tick is how often [Monitor.Tick] is due. I.610 gives its times with half a
// second of play, so one slow clock serves every VC.
const Tick = 500 * time.Millisecond

const (
	ticksPerCell   = 2 // between two RDI or continuity cells
	ticksOfAlarm   = 6 // an AIS or RDI stands for 2.5 to 3 s
	ticksOfSilence = 7 // before continuity is lost
)

// A Monitor holds the points of one port.
type Monitor struct {
	send    func(cell.OAM)
	log     *slog.Logger
	vcs     map[cell.VC]*Point
	paths   map[uint16]*Point
	watched map[*Point]struct{} // those that have an alarm, or continuity check
}

// NewMonitor returns a monitor with no points, which sends its cells through send.
func NewMonitor(send func(cell.OAM), log *slog.Logger) *Monitor {
	return &Monitor{send: send, log: log, vcs: map[cell.VC]*Point{}, paths: map[uint16]*Point{}, watched: map[*Point]struct{}{}}
}

// Watched returns the number of points that need Tick.
func (m *Monitor) Watched() int { return len(m.watched) }

// Open adds the point of a VC, and of its path if that is new.
func (m *Monitor) Open(vc cell.VC, continuityCheck bool) *Point {
	p := &Point{vc: vc, path: m.paths[vc.VPI], checked: continuityCheck}
	if p.path == nil {
		p.path = &Point{vc: cell.VC{VPI: vc.VPI}}
		m.paths[vc.VPI] = p.path
	}
	p.path.users++
	if m.vcs[vc] = p; p.checked {
		m.watched[p] = struct{}{}
	}
	return p
}

// Close removes what Open added.
func (m *Monitor) Close(p *Point) {
	delete(m.vcs, p.vc)
	delete(m.watched, p)
	if p.path.users--; p.path.users == 0 {
		delete(m.watched, p.path)
		delete(m.paths, p.vc.VPI)
	}
}

// Handle acts on a received cell, and reports whether its VC or path is open.
func (m *Monitor) Handle(o cell.OAM) bool {
	p := m.vcs[o.VC]
	if o.Path {
		p = m.paths[o.VC.VPI]
	}
	if p == nil {
		return false
	}
	switch f := p.flow(o.Segment); o.Function {
	case cell.Loopback:
		if answer, ok := o.Answer(); ok {
			m.send(answer)
		}
	case cell.ContinuityCheck:
		if f.aisLeft = 0; o.Segment {
			p.segmentChecked = true
		} else {
			p.silence = 0
		}
	case cell.AIS:
		m.fail(p, o.Segment, o.Defect)
	case cell.RDI:
		f.rdiLeft = ticksOfAlarm
		m.raiseAlarm(p)
	}
	return true
}

// PortFailed stands for end-to-end AIS on every VC and path. Call it after each
// Tick while the port is down.
func (m *Monitor) PortFailed() {
	for _, p := range m.paths {
		m.fail(p, false, cell.Defect{})
	}
	for _, p := range m.vcs {
		m.fail(p, false, cell.Defect{})
	}
}

func (m *Monitor) fail(p *Point, segment bool, defect cell.Defect) {
	f := p.flow(segment)
	f.aisLeft, f.defect = ticksOfAlarm, defect
	if m.raiseAlarm(p); !f.failed {
		f.failed, f.phase = true, 0
		m.sendRDI(p, segment)
	}
}

func (m *Monitor) sendRDI(p *Point, segment bool) {
	rdi := p.cell(cell.RDI, segment)
	if f := p.flow(segment); f.aisLeft > 0 {
		rdi.Defect = f.defect
	}
	m.send(rdi)
}

// raiseAlarm acts at once on a worse alarm. Only the clock lowers one, so no
// flood of cells can flood the log or the line in turn.
func (m *Monitor) raiseAlarm(p *Point) {
	if p.worstAlarm() > p.alarm {
		m.updateAlarm(p)
		m.watched[p] = struct{}{}
	}
}

func (m *Monitor) updateAlarm(p *Point) {
	was := p.alarm
	if p.alarm = p.worstAlarm(); p.alarm == was {
		return
	}
	where := slog.Any("vc", p.vc)
	if p.path == nil {
		where = slog.Any("path", p.vc.VPI)
	}
	if p.alarm == NoAlarm {
		m.log.Info("alarm cleared", where)
	} else {
		m.log.Warn("alarm", where, "alarm", p.alarm)
	}
}

// Tick lets alarms lapse, and sends the cells that are due.
func (m *Monitor) Tick() {
	for p := range m.watched {
		p.tick()
		m.updateAlarm(p)
		if p.checked && p.checkPhase == 0 {
			if m.send(p.cell(cell.ContinuityCheck, false)); p.segmentChecked {
				m.send(p.cell(cell.ContinuityCheck, true))
			}
		}
		p.endToEnd.failed = p.endToEnd.aisLeft > 0 || p.silence == ticksOfSilence
		p.segment.failed = p.segment.aisLeft > 0
		for _, segment := range []bool{false, true} {
			if f := p.flow(segment); f.failed && f.phase == 0 {
				m.sendRDI(p, segment)
			}
		}
		if p.alarm == NoAlarm && !p.checked {
			delete(m.watched, p)
		}
	}
}
