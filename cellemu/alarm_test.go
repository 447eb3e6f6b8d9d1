package cellemu

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/cell"
)

func TestConnectionEndSendsRDIForEachFault(t *testing.T) {
	defect := cell.Defect{Given: true, Type: 3, Location: [16]byte{'u', 'p'}}
	ais, segmentAIS := cell.OAM{VC: testVC, Function: cell.AIS, Defect: defect}, cell.OAM{VC: testVC, Segment: true, Function: cell.AIS}
	for name, test := range map[string]struct {
		cfg     EndpointConfig
		outages []Outage   // of the line to the endpoint
		arrive  []cell.OAM // once a second
		alarm   Alarm
		defect  cell.Defect
	}{
		"AIS":                     {arrive: []cell.OAM{ais}, alarm: UpstreamFault, defect: defect},
		"AIS, then segment AIS":   {arrive: []cell.OAM{ais, segmentAIS}, alarm: UpstreamFault, defect: defect},
		"AIS, then segment check": {arrive: []cell.OAM{ais, {VC: testVC, Segment: true, Function: cell.ContinuityCheck}}, alarm: UpstreamFault, defect: defect},
		"port failure":            {cfg: EndpointConfig{CarrierCheck: true}, outages: []Outage{{}}, alarm: UpstreamFault},
		"only segment continuity cells": {
			cfg: EndpointConfig{ContinuityCheck: true}, alarm: LossOfContinuity,
			arrive: []cell.OAM{{VC: testVC, Segment: true, Function: cell.ContinuityCheck}},
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			p, peer, err := NewLink(LineConfig{}, LineConfig{Outages: test.outages})
			c := ok(endpointOn(t, ok(p, err), test.cfg).Open(testVC))
			rdi := cell.OAM{VC: testVC, Function: cell.RDI, Defect: test.defect}
			for second := range 10 {
				for _, o := range test.arrive {
					putCells(t, peer, o.Cell())
				}
				time.Sleep(time.Second + time.Millisecond)
				sent := slices.DeleteFunc(oamSentTo(t, peer), func(o cell.OAM) bool { return o != rdi })
				if second >= 4 && (len(sent) != 1 || c.Stats().Alarm != test.alarm) {
					t.Errorf("%s: in second %d, %d RDI cells and the alarm %v", name, second, len(sent), c.Stats().Alarm)
				}
			}
		})
	}
}

func TestContinuityCheckSatisfiesASwitchThatChecksItsSegment(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := NewSwitch(SwitchConfig{})
		defer s.Close()
		var ends []*Conn
		for _, name := range []string{"a", "b"} {
			port := plugIn(t, s, name, SwitchPortConfig{ContinuityCheck: true})
			ends = append(ends, ok(endpointOn(t, port, EndpointConfig{ContinuityCheck: true}).Open(testVC)))
		}
		crossConnect(t, s, SwitchVC{"a", testVC}, SwitchVC{"b", testVC})
		if time.Sleep(10 * time.Second); ends[0].Stats().Alarm != NoAlarm || s.Stats().Ports[0].VCs[0].LostContinuity {
			t.Errorf("alarm %v; %+v", ends[0].Stats().Alarm, s.Stats())
		}
	})
}
