package oam

import "github.com/atmstack/atmstack/cell"

// An Alarm converts to cellemu.Alarm. A greater one is worse.
type Alarm uint8

// The alarms.
const (
	NoAlarm Alarm = iota
	RemoteDefect
	LossOfContinuity
	UpstreamFault
)

func (a Alarm) String() string {
	switch a {
	case RemoteDefect:
		return "RDI (the far end does not hear us)"
	case LossOfContinuity:
		return "loss of continuity (nothing arrives)"
	case UpstreamFault:
		return "AIS (a line upstream has failed)"
	}
	return "none"
}

// A Point is the end of one VC (F5) or one path (F4), and of its last segment.
type Point struct {
	vc    cell.VC
	path  *Point // of a VC; nil for a path
	users int    // of a path: its open VCs

	endToEnd, segment flow
	alarm             Alarm

	checked        bool  // by end-to-end continuity check
	segmentChecked bool  // the other end of the segment checks it, and needs cells from here
	silence        uint8 // ticks since data or an end-to-end continuity cell
	checkPhase     uint8 // ticks since a continuity cell was sent
}

// A flow is the fault state of the end-to-end or the segment cells of a Point.
type flow struct {
	aisLeft, rdiLeft uint8 // ticks until each lapses
	defect           cell.Defect
	failed           bool  // RDI is being sent
	phase            uint8 // ticks since it last was
}

// Alarm returns the alarm on a VC, or else on its path.
func (p *Point) Alarm() Alarm {
	if p.alarm == NoAlarm && p.path != nil {
		return p.path.alarm
	}
	return p.alarm
}

// HearData notes a user cell on a VC, which shows that the whole way here is sound.
func (p *Point) HearData() {
	p.endToEnd.aisLeft, p.segment.aisLeft, p.silence = 0, 0, 0
	p.path.endToEnd.aisLeft, p.path.segment.aisLeft = 0, 0
}

func (p *Point) flow(segment bool) *flow {
	if segment {
		return &p.segment
	}
	return &p.endToEnd
}

func (p *Point) tick() {
	for _, f := range []*flow{&p.endToEnd, &p.segment} {
		f.aisLeft, f.rdiLeft = max(f.aisLeft, 1)-1, max(f.rdiLeft, 1)-1
		f.phase = (f.phase + 1) % ticksPerCell
	}
	if p.checked {
		p.silence = min(p.silence+1, ticksOfSilence)
	}
	p.checkPhase = (p.checkPhase + 1) % ticksPerCell
}

func (p *Point) worstAlarm() Alarm {
	switch {
	case p.endToEnd.aisLeft > 0 || p.segment.aisLeft > 0:
		return UpstreamFault
	case p.silence == ticksOfSilence:
		return LossOfContinuity
	case p.endToEnd.rdiLeft > 0 || p.segment.rdiLeft > 0:
		return RemoteDefect
	}
	return NoAlarm
}

func (p *Point) cell(function cell.OAMFunction, segment bool) cell.OAM {
	return cell.OAM{VC: p.vc, Path: p.path == nil, Segment: segment, Function: function}
}
