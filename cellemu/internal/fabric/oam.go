package fabric

import (
	"time"

	"github.com/atmstack/atmstack/cell"
)

// The timers of I.610. A fault is noticed at the first tick after its time.
const (
	oamPeriod      = time.Second             // between AIS, RDI or continuity check cells
	alarmHold      = 2500 * time.Millisecond // an alarm outlasts its last cell by this
	continuityWait = 3500 * time.Millisecond
)

// endHealth is the OAM state of one channel or path on one port.
type endHealth struct {
	endToEndAIS, segmentAIS alarm
	rdiUntil                time.Duration
	heard                   time.Duration // when data or a segment continuity cell last came
	lostContinuity          bool

	nextAlarm, nextCheck time.Duration // when those cells may next be sent
}

// An alarm is the AIS state of one flow.
type alarm struct {
	until  time.Duration
	defect cell.Defect
}

func (h *endHealth) hasAIS(now time.Duration) bool {
	return h.endToEndAIS.until > now || h.segmentAIS.until > now
}

// hearData notes a user cell, which shows that the whole way here is sound.
func (e *end) hearData(now time.Duration) {
	e.heard = now
	e.endToEndAIS.until, e.segmentAIS.until = 0, 0
	e.pathEnd.endToEndAIS.until, e.pathEnd.segmentAIS.until = 0, 0
}

func isFaultManagement(c *cell.Cell) bool { return c.Payload()[0]>>4 == byte(cell.AIS)>>4 }

// handleOAM acts on an OAM cell of e's own level, and reports whether it goes on.
func (e *end) handleOAM(now time.Duration, c *cell.Cell) (forward bool) {
	if e.port.terminal {
		return true
	}
	o, err := c.OAM(e.port.config.Format)
	if err != nil {
		e.port.stats.BadOAM++
		return false
	}
	endsHere := len(e.peers) == 0 || o.Segment && !e.passSegment
	ais := &e.endToEndAIS
	if o.Segment {
		ais = &e.segmentAIS
	}
	switch o.Function {
	case cell.Loopback:
		endsHere = e.loopBack(now, o, endsHere) || endsHere
	case cell.AIS:
		*ais = alarm{now + alarmHold, o.Defect}
	case cell.RDI:
		e.rdiUntil = now + alarmHold
	case cell.ContinuityCheck:
		if ais.until = 0; o.Segment {
			e.heard = now
		}
	}
	return !endsHere
}

// loopBack answers a request that is for this switch, and reports whether it was
// for this switch alone.
func (e *end) loopBack(now time.Duration, o cell.OAM, endsHere bool) bool {
	name := e.port.fabric.location
	hasName := name != [16]byte{}
	ours := hasName && o.Location == name || endsHere && o.Location == cell.EndPoint()
	everyone := o.Segment && o.Location == [16]byte{}
	if !o.Request || !ours && !everyone {
		return false
	}
	if o.Request, o.Location = false, cell.EndPoint(); hasName {
		o.Location = name
	}
	if e.port.originate(now, o.Cell()) {
		e.stats.Loopbacks++
	}
	return ours
}

// tick sends e's continuity checks and alarms when they are due.
func (e *end) tick(now time.Duration) {
	checking := e.port.config.ContinuityCheck && len(e.peers) > 0 && !e.passSegment
	if checking && now >= e.nextCheck && e.sendOAM(now, cell.OAM{Segment: true, Function: cell.ContinuityCheck}) {
		e.nextCheck = nextOAMTime(now)
	}
	if lost := checking && now-e.heard >= continuityWait; lost != e.lostContinuity {
		e.lostContinuity = lost
		if lost {
			e.port.fabric.log.Warn("continuity lost", "on", e.String())
		} else {
			e.port.fabric.log.Info("continuity is back", "on", e.String())
		}
	}
	if now >= e.nextAlarm && e.raiseAlarms(now) {
		e.nextAlarm = nextOAMTime(now)
	}
}

// nextOAMTime is half a tick short, so that a tick's jitter does not cost a whole one.
func nextOAMTime(now time.Duration) time.Duration { return now + oamPeriod - Tick/2 }

// raiseAlarms sends AIS downstream and RDI upstream for any fault before e, and
// reports whether it sent a cell.
func (e *end) raiseAlarms(now time.Duration) (sent bool) {
	send := func(by *end, function cell.OAMFunction, segment bool, defect cell.Defect) {
		sent = by.sendOAM(now, cell.OAM{Segment: segment, Function: function, Defect: defect}) || sent
	}
	endToEnd, endToEndDefect := e.endToEndAIS.at(now)
	segment, segmentDefect := e.segmentAIS.at(now)
	if len(e.peers) == 0 { // the end of a path
		if endToEnd || e.port.failed() {
			send(e, cell.RDI, false, endToEndDefect)
		}
		if segment {
			send(e, cell.RDI, true, segmentDefect)
		}
		return sent
	}

	fault, defect := e.faultBelow(now)
	if segment && !e.passSegment {
		defect = segmentDefect
	}
	segmentFailed := !e.passSegment && (fault || segment)
	if segmentFailed {
		send(e, cell.RDI, true, defect)
	}
	// End-to-end AIS is passed on as it comes, and then needs no more.
	if e.leaf || !fault && (!segmentFailed || endToEnd) {
		return sent
	}
	for _, peer := range e.peers {
		if send(peer, cell.AIS, false, defect); e.passSegment {
			send(peer, cell.AIS, true, defect)
		}
	}
	return sent
}

func (a alarm) at(now time.Duration) (bool, cell.Defect) {
	if a.until > now {
		return true, a.defect
	}
	return false, cell.Defect{}
}

// faultBelow reports a fault of what carries e: its port, its path or its segment.
func (e *end) faultBelow(now time.Duration) (bool, cell.Defect) {
	if !e.path {
		for _, a := range []alarm{e.pathEnd.endToEndAIS, e.pathEnd.segmentAIS} {
			if a.until > now {
				return true, a.defect
			}
		}
	}
	return e.port.failed() || e.lostContinuity, cell.Defect{}
}

// sendOAM sends o out of e, and reports whether there was room.
func (e *end) sendOAM(now time.Duration, o cell.OAM) bool {
	o.VC, o.Path = e.vc, e.path
	return e.port.originate(now, o.Cell())
}

// originate queues a cell of the switch's own making, and reports whether there was room.
func (p *Port) originate(now time.Duration, c cell.Cell) bool {
	if p.down || p.out.oam.Len() >= p.config.Queue+queueReserve/2 {
		return false
	}
	p.out.advance(now)
	p.out.oam.Add(now, c)
	p.stats.QueuePeak = max(p.stats.QueuePeak, p.out.waiting(now))
	p.notify()
	return true
}
