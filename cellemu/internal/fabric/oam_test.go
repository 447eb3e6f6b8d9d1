package fabric

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/atmstack/atmstack/cell"
)

// wantOAM checks the cells that have left by a port, written like "F5 segment RDI 0/32".
func (r *rig) wantOAM(port string, want ...string) {
	r.t.Helper()
	var got []string
	for _, c := range r.take(port) {
		o, err := c.OAM(cell.NNI)
		text := map[bool]string{true: "F4 ", false: "F5 "}[o.Path] + map[bool]string{true: "segment "}[o.Segment]
		switch {
		case c.IsIdle():
			continue
		case err != nil:
			r.t.Fatalf("port %s: %v", port, err)
		case o.Function != cell.Loopback:
			text += o.Function.String()
		case o.Request:
			text += fmt.Sprint("request ", o.Tag)
		default:
			text += fmt.Sprint("reply ", o.Tag)
		}
		got = append(got, text+" "+o.VC.String())
	}
	if !slices.Equal(got, want) {
		r.t.Errorf("at %v port %s sent %q, want %q", r.now, port, got, want)
	}
}

func newOAMRig(t *testing.T, b PortConfig) *rig {
	r := newRig(t, b)
	r.connect(CrossConnect{From: onPort("a", 0, 32), To: onPort("b", 1, 42)})
	r.connect(CrossConnect{From: onPort("a", 7, 0), To: onPort("c", 8, 0), Path: true})
	return r
}

func TestSwitchLoopback(t *testing.T) {
	channel, passing, path := cell.VC{VCI: 32}, cell.VC{VCI: 33}, cell.VC{VPI: 7}
	end, here, elsewhere := cell.EndPoint(), [16]byte{'s', 'w'}, [16]byte{'x'}
	for _, test := range []struct {
		request    cell.OAM
		port, want string
	}{
		{cell.OAM{VC: channel, Segment: true, Location: end}, "a", "F5 segment reply 9 0/32"},
		{cell.OAM{VC: channel, Location: end}, "b", "F5 request 9 1/42"},
		{cell.OAM{VC: channel, Location: here}, "a", "F5 reply 9 0/32"},
		{cell.OAM{VC: channel, Location: elsewhere}, "b", "F5 request 9 1/42"},
		{cell.OAM{VC: channel, Segment: true, Location: elsewhere}, "", ""},
		{cell.OAM{VC: passing, Segment: true, Location: end}, "b", "F5 segment request 9 1/43"},
		{cell.OAM{VC: passing, Segment: true, Location: here}, "a", "F5 segment reply 9 0/33"},
		{cell.OAM{VC: cell.VC{VCI: 99}, Segment: true, Location: end}, "", ""},
		{cell.OAM{Path: true, Location: end}, "a", "F4 reply 9 0/0"}, // path 0 ends at the switch
		{cell.OAM{VC: path, Path: true, Segment: true, Location: end}, "a", "F4 segment reply 9 7/0"},
		{cell.OAM{VC: path, Path: true, Location: end}, "c", "F4 request 9 8/0"},
		{cell.OAM{VC: cell.VC{VPI: 7, VCI: 32}, Segment: true, Location: end}, "c", "F5 segment request 9 8/32"},
	} {
		r := newOAMRig(t, PortConfig{})
		r.connect(CrossConnect{From: PortVC{"a", passing}, To: onPort("b", 1, 43), PassSegment: true})
		test.request.Function, test.request.Request, test.request.Tag = cell.Loopback, true, 9
		r.give("a", test.request.Cell())
		if test.port != "" {
			r.wantOAM(test.port, test.want)
		}
		for _, port := range []string{"a", "b", "c"} {
			r.wantOAM(port)
		}
	}
}

func TestSwitchDropsDamagedOAM(t *testing.T) {
	r := newOAMRig(t, PortConfig{})
	c := cell.OAM{VC: cell.VC{VCI: 32}, Function: cell.AIS}.Cell()
	c[20] ^= 1
	r.give("a", c)
	r.wantOAM("b")
	if s := r.portStats("a"); s.BadOAM != 1 || s.VCs[0].AIS {
		t.Errorf("%+v", s)
	}
}

func TestSwitchSendsAISWhileAPortIsDown(t *testing.T) {
	r := newOAMRig(t, PortConfig{})
	r.connect(CrossConnect{From: onPort("b", 0, 70), To: onPort("a", 0, 70), OneWay: true}) // a leaf's failure alarms nobody
	r.port("a").SetDown(r.now, true)
	for range 3 {
		r.burst(onPort("a", 0, 32), 1, false)
		r.burst(onPort("b", 1, 42), 1, false)
		r.wantOAM("a")
		r.wantOAM("b", "F5 AIS 1/42")
		r.wantOAM("c", "F4 AIS 8/0")
		r.run(time.Second)
	}
	r.take("b")
	r.port("a").SetDown(r.now, false)
	r.run(5 * time.Second)
	r.burst(onPort("a", 0, 32), 1, false)
	r.wantHeaders("b", cell.Header{VC: cell.VC{VPI: 1, VCI: 42}})
	if s := r.portStats("a"); s.Failed || s.Failures != 1 || s.DroppedDown != 6 {
		t.Errorf("%+v", s)
	}
}

func TestSwitchAlarmsReachEveryVCThroughASmallQueue(t *testing.T) {
	r := newRig(t, PortConfig{Rate: 10_000, Queue: 50})
	for vci := range uint16(300) {
		r.connect(CrossConnect{From: onPort("a", 0, 32+vci), To: onPort("b", 0, 32+vci)})
	}
	r.port("a").SetDown(r.now, true)
	r.run(900 * time.Millisecond)
	told := map[cell.VC]bool{}
	for _, c := range r.take("b") {
		told[c.header().VC] = true
	}
	if len(told) != 300 {
		t.Errorf("AIS went out on %d of 300 VCs", len(told))
	}
}

func TestSwitchTurnsPathAISIntoChannelAIS(t *testing.T) {
	r := newOAMRig(t, PortConfig{})
	r.give("a", cell.OAM{Path: true, Function: cell.AIS}.Cell(), cell.OAM{VC: cell.VC{VPI: 7}, Path: true, Function: cell.AIS}.Cell())
	r.run(Tick)
	r.wantOAM("a", "F5 segment RDI 0/32", "F4 RDI 0/0")
	r.wantOAM("b", "F5 AIS 1/42")
	r.wantOAM("c", "F4 AIS 8/0")
	r.run(2 * time.Second)
	if !r.vcStats(onPort("a", 0, 32)).AIS {
		t.Error("the alarm ended before 2.5 s")
	}
	r.take("b")
	r.run(5 * time.Second)
	r.wantOAM("b")
	if r.vcStats(onPort("a", 0, 32)).AIS {
		t.Error("the alarm did not end")
	}
}

func TestSwitchPassesEndToEndAlarmsAndEndsSegmentOnes(t *testing.T) {
	r := newOAMRig(t, PortConfig{})
	a, b := cell.VC{VCI: 32}, cell.VC{VPI: 1, VCI: 42}
	r.give("a", cell.OAM{VC: a, Function: cell.AIS}.Cell(), cell.OAM{VC: a, Segment: true, Function: cell.AIS}.Cell())
	r.give("b", cell.OAM{VC: b, Function: cell.RDI}.Cell())
	r.run(Tick)
	r.wantOAM("a", "F5 RDI 0/32", "F5 segment RDI 0/32")
	r.wantOAM("b", "F5 AIS 1/42")
	if !r.vcStats(PortVC{"b", b}).RDI {
		t.Error("RDI was not noted")
	}
}

func TestSwitchContinuityCheck(t *testing.T) {
	r := newOAMRig(t, PortConfig{ContinuityCheck: true})
	b := onPort("b", 1, 42)
	check := cell.OAM{VC: b.VC, Segment: true, Function: cell.ContinuityCheck}.Cell()
	for range 10 {
		r.run(time.Second)
		r.give("b", check)
		r.wantOAM("b", "F5 segment continuity check 1/42")
	}
	r.run(3 * time.Second)
	r.take("b")
	r.wantOAM("a")

	r.run(time.Second)
	r.wantOAM("a", "F5 AIS 0/32")
	r.wantOAM("b", "F5 segment continuity check 1/42", "F5 segment RDI 1/42")
	if !r.vcStats(b).LostContinuity {
		t.Error("continuity is not lost after 4 s")
	}

	r.give("b", check)
	r.run(2 * time.Second)
	r.wantOAM("a")
}

func TestSwitchNoticesSilence(t *testing.T) {
	r := newOAMRig(t, PortConfig{Silence: time.Second})
	for range 10 {
		r.give("b", cell.Idle())
		r.run(Tick)
		r.wantHeaders("b", cell.Header{CLP: true})
	}
	r.wantOAM("a")
	r.run(time.Second)
	r.wantOAM("a", "F5 AIS 0/32")
	r.wantOAM("b", "F5 segment RDI 1/42", "F4 RDI 1/0")

	r.give("b", cell.Idle())
	r.run(Tick)
	if s := r.portStats("b"); s.Failed || s.Failures != 1 {
		t.Errorf("%+v", s)
	}
}
