package fabric

import (
	"slices"
	"testing"
	"time"

	"github.com/atmstack/atmstack/cell"
)

var (
	upstream = cell.VC{VCI: 32} // on port a; newOAMRig joins it to 1/42 on b
	defect   = cell.Defect{Given: true, Type: 3, Location: [16]byte{'u', 'p'}}
)

func TestIntermediatePointSendsBothAISForAFailedPort(t *testing.T) {
	r := newRig(t, PortConfig{})
	r.connect(CrossConnect{From: PortVC{"a", upstream}, To: onPort("b", 1, 42), PassSegment: true})
	r.port("a").SetCarrier(r.now, false)
	for range 3 {
		r.wantOAM("b", "F5 AIS 1/42", "F5 segment AIS 1/42")
		r.wantOAM("a", "F4 RDI 0/0") // the path ends here, but no segment of the channel
		r.run(time.Second)
	}
}

func TestSegmentEndTurnsAFaultIntoAISAndRDI(t *testing.T) {
	for name, test := range map[string]struct {
		config PortConfig
		fault  func(r *rig) // once a second
		defect cell.Defect
	}{
		"segment AIS": {defect: defect, fault: func(r *rig) {
			r.give("a", cell.OAM{VC: upstream, Segment: true, Function: cell.AIS, Defect: defect}.Cell())
		}},
		"port failure": {fault: func(r *rig) { r.port("a").SetCarrier(r.now, false) }},
		"no segment continuity cells": {config: PortConfig{ContinuityCheck: true}, fault: func(r *rig) {
			r.give("a", cell.OAM{VC: upstream, Function: cell.ContinuityCheck}.Cell()) // end-to-end ones do not count
		}},
	} {
		r := newOAMRig(t, PortConfig{})
		if err := r.port("a").Configure(0, test.config); err != nil {
			t.Fatal(err)
		}
		for second := range 8 {
			test.fault(r)
			r.run(time.Second)
			for port, want := range map[string]cell.OAM{
				"a": {VC: upstream, Segment: true, Function: cell.RDI, Defect: test.defect},
				"b": {VC: cell.VC{VPI: 1, VCI: 42}, Function: cell.AIS, Defect: test.defect},
			} {
				sent := slices.DeleteFunc(r.take(port), func(c leftCell) bool { return c.Cell != want.Cell() })
				if second >= 4 && len(sent) != 1 {
					t.Errorf("%s: in second %d, %+v was sent %d times", name, second, want, len(sent))
				}
			}
		}
	}
}

func TestPathEndRepeatsTheDefectInRDI(t *testing.T) {
	r := newOAMRig(t, PortConfig{})
	r.give("a", cell.OAM{Path: true, Function: cell.AIS, Defect: defect}.Cell())
	r.run(Tick)
	want := cell.OAM{Path: true, Function: cell.RDI, Defect: defect}.Cell()
	if !slices.ContainsFunc(r.take("a"), func(c leftCell) bool { return c.Cell == want }) {
		t.Error("no such RDI was sent")
	}
}

func TestUserCellsEndAIS(t *testing.T) {
	for _, ais := range []cell.OAM{{VC: upstream}, {VC: upstream, Segment: true}, {Path: true}} {
		r, at := newOAMRig(t, PortConfig{}), PortVC{"a", upstream}
		ais.Function = cell.AIS
		r.give("a", ais.Cell())
		before := r.vcStats(at).AIS
		r.burst(at, 1, false)
		r.take("b")
		r.run(time.Second)
		r.wantOAM("a")
		if r.wantOAM("b"); !before || r.vcStats(at).AIS {
			t.Errorf("%+v: AIS was %v, and then %v", ais, before, r.vcStats(at).AIS)
		}
	}
}

func TestSegmentLoopbackToEveryPoint(t *testing.T) {
	for _, pass := range []bool{false, true} {
		r := newRig(t, PortConfig{})
		r.connect(CrossConnect{From: PortVC{"a", upstream}, To: onPort("b", 1, 42), PassSegment: pass})
		r.give("a", cell.OAM{VC: upstream, Segment: true, Function: cell.Loopback, Request: true, Tag: 9}.Cell())
		want := cell.OAM{VC: upstream, Segment: true, Function: cell.Loopback, Tag: 9, Location: [16]byte{'s', 'w'}}.Cell()
		if got := r.take("a"); len(got) != 1 || got[0].Cell != want {
			t.Errorf("answered with %v", got)
		}
		if onward := len(r.take("b")) == 1; onward != pass {
			t.Errorf("passing segments: %v; the request went on: %v", pass, onward)
		}
	}
}
