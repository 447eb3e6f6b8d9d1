package fabric

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/gcra"
)

func TestSwitchKeepsToTheLineRate(t *testing.T) {
	r := newRig(t, PortConfig{Rate: cell.OC3})
	a := onPort("a", 0, 32)
	r.connect(CrossConnect{From: a, To: onPort("b", 0, 32)})
	r.run(time.Second) // an idle line earns no credit
	r.burst(a, 20_000, false)
	r.run(time.Second)
	left := r.take("b")
	if len(left) != 20_000 {
		t.Fatalf("%d cells left", len(left))
	}
	for i, c := range left {
		if want := time.Second + cell.OC3.Duration(int64(i)); c.number() != i || c.at != want {
			t.Fatalf("cell %d left at %v; want cell %d at %v", c.number(), c.at, i, want)
		}
	}
}

func TestSwitchQueueThresholds(t *testing.T) {
	a, b := onPort("a", 0, 32), onPort("b", 0, 32)
	for _, clp := range []bool{false, true} {
		r := newRig(t, PortConfig{Rate: 1000, Queue: 100, EFCIAt: 30, CLPDiscardAt: 60})
		r.connect(CrossConnect{From: a, To: b})
		r.burst(a, 500, clp)
		r.run(time.Second)
		waited := map[bool]int{false: 100, true: 60}[clp]
		left := r.take("b")
		if len(left) != 1+waited { // the first never waits
			t.Errorf("CLP %v: %d cells left, want %d", clp, len(left), 1+waited)
		}
		for i, c := range left {
			if c.header().PT.IsCongested() != (i > 30) {
				t.Errorf("cell %d has PT %d", i, c.header().PT)
			}
		}
		p, v := r.portStats("b"), r.vcStats(b)
		if p.QueuePeak != waited || p.Dropped != v.Dropped || int(v.Dropped) != 499-waited || int(v.Congested) != waited-30 || p.CellsOut != v.CellsOut {
			t.Errorf("CLP %v: %+v", clp, p)
		}
	}
}

func TestSwitchMemoryIsBoundedWhenNoCellIsTaken(t *testing.T) {
	for _, rate := range []cell.Rate{cell.Unlimited, 10_000} {
		r := newRig(t, PortConfig{Rate: rate, Queue: 100})
		a, shaped := onPort("a", 0, 32), onPort("a", 0, 33)
		r.connect(CrossConnect{From: a, To: onPort("b", 0, 32), Discard: PartialPacketDiscard})
		r.connect(CrossConnect{From: shaped, To: onPort("b", 0, 33), Forward: Traffic{Shape: gcra.Contract{PCR: 10}}})
		loopback := cell.OAM{VC: cell.VC{VCI: 32}, Segment: true, Function: cell.Loopback, Request: true, Location: cell.EndPoint()}.Cell()
		for ; r.now < 5*time.Second; r.now += time.Millisecond {
			r.give("a", numberedCell(cell.Header{VC: a.VC}, 0), numberedCell(cell.Header{VC: a.VC, PT: cell.EndOfFrame}, 0))
			r.burst(shaped, 1, false)
			r.give("b", loopback)
		}
		p := r.port("b")
		data, held, oam := p.find(a.VC).queue.Len(), p.find(shaped.VC).queue.Len(), p.out.oam.Len()
		if limit := 100 + queueReserve + 1 + int(rate/20); data > limit || held > 100 || oam > 100+queueReserve || p.out.Len() != data+held+oam {
			t.Errorf("rate %v: %d cells queued, %d in the shaper and %d OAM; the limits are %d and about 100", rate, data, held, oam, limit)
		}
	}
}

// frameCounts says what a receiver made of the cells that left a port.
type frameCounts struct{ whole, damaged int }

func countFrames(t *testing.T, left []leftCell) (n frameCounts) {
	receiver, err := aal5.NewReassembler(aal5.Config{OnFrame: func(aal5.Frame) { n.whole++ }, OnError: func(aal5.Error) { n.damaged++ }})
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range left {
		receiver.Add(time.Unix(1, 0).Add(c.at), c.Cell)
	}
	receiver.Flush()
	return n
}

func frameCells(t *testing.T, vc cell.VC, size int) []cell.Cell {
	cells, err := aal5.AppendCells(nil, aal5.Frame{VC: vc, SDU: make([]byte, size)})
	if err != nil {
		t.Fatal(err)
	}
	return cells
}

// overload offers a line twice what it can carry, as 1,500-byte frames on eight VCs.
func overload(t *testing.T, discard Discard) frameCounts {
	const sources, lineRate = 8, 10_000
	r := newRig(t, PortConfig{Rate: lineRate, Queue: 1000})
	var frames [sources][]cell.Cell
	var sent [sources]int
	for i := range frames {
		vci := uint16(32 + i)
		r.connect(CrossConnect{From: onPort("a", 0, vci), To: onPort("b", 0, vci), Discard: discard})
		frames[i] = frameCells(t, cell.VC{VCI: vci}, 1500)
	}
	rng := rand.New(rand.NewPCG(1, 2))
	for unfinished := sources; unfinished > 0; {
		if i := rng.IntN(sources); sent[i] < 400*len(frames[i]) {
			r.give("a", frames[i][sent[i]%len(frames[i])])
			if sent[i]++; sent[i] == 400*len(frames[i]) {
				unfinished--
			}
		}
		r.run(time.Second / lineRate / 2)
	}
	r.run(time.Second)
	return countFrames(t, r.take("b"))
}

func TestEarlyPacketDiscardBeatsTailDrop(t *testing.T) {
	tail, partial, early := overload(t, CellDiscard), overload(t, PartialPacketDiscard), overload(t, EarlyPacketDiscard)
	t.Logf("of 3,200 frames: tail drop %+v, partial %+v, early %+v", tail, partial, early)
	if tail.whole >= partial.whole || partial.whole >= early.whole {
		t.Error("want more whole frames from each better discard")
	}
	if early.damaged != 0 || early.whole < 1600 {
		t.Error("early discard should fill the line with whole frames")
	}
}

func TestPacketDiscardProtectsTheNextFrame(t *testing.T) {
	a, b := onPort("a", 0, 32), onPort("b", 0, 32)
	slow := gcra.Contract{SCR: 1000, MBS: 10, CDVT: 1}
	for name, bottleneck := range map[string]struct {
		line    cell.Rate
		traffic Traffic
	}{"queue": {line: 1000}, "policer": {traffic: Traffic{Police: slow}}, "shaper": {traffic: Traffic{Shape: gcra.Contract{PCR: 1000}}}} {
		for discard, want := range map[Discard]frameCounts{CellDiscard: {0, 1}, PartialPacketDiscard: {1, 1}} {
			r := newRig(t, PortConfig{Rate: bottleneck.line, Queue: 20})
			r.connect(CrossConnect{From: a, To: b, Discard: discard, Forward: bottleneck.traffic})
			for _, size := range []int{1500, 200} {
				r.give("a", frameCells(t, a.VC, size)...)
				r.run(time.Second)
			}
			if got := countFrames(t, r.take("b")); got != want {
				t.Errorf("%s, discard %d: %+v, want %+v", name, discard, got, want)
			}
		}
	}
}

func TestFrameGateWhenAnEndOfFrameIsLost(t *testing.T) {
	var g frameGate
	for i, step := range []struct {
		end  bool
		room queueRoom
		pass bool
	}{
		{false, roomForFrame, true}, {true, noRoom, false},
		{false, roomForFrame, false}, {true, roomInReserve, true}, // the next frame's end closes the broken one
		{true, roomForCell, false}, {true, roomForFrame, true},
	} {
		if g.admit(step.end, step.room) != step.pass {
			t.Fatalf("step %d: want %v", i, step.pass)
		}
	}
}

// flooded returns a rig whose port b has a full queue of best effort on 0/32.
func flooded(t *testing.T) *rig {
	r := newRig(t, PortConfig{Rate: 1000, Queue: 1000})
	r.connect(CrossConnect{From: onPort("a", 0, 32), To: onPort("b", 0, 32)})
	r.burst(onPort("a", 0, 32), 2000, false)
	r.take("b")
	return r
}

func TestOneVCCannotKeepOthersOutOfTheQueue(t *testing.T) {
	for class, lastPlace := range map[cell.Class]int{cell.BestEffort: 40, cell.VBR: 20, cell.CBR: 20, cell.Signalling: 20} {
		r, other := flooded(t), onPort("b", 0, 33)
		r.connect(CrossConnect{From: onPort("c", 0, 33), To: other, Class: class})
		r.burst(onPort("c", 0, 33), 20, false)
		r.run(time.Duration(lastPlace) * time.Millisecond)
		if n := len(slices.DeleteFunc(r.take("b"), func(c leftCell) bool { return c.header().VC != other.VC })); n != 20 {
			t.Errorf("%v: %d of 20 cells were among the next %d; %+v", class, n, lastPlace, r.vcStats(other))
		}
	}
}

func TestLoopbackPassesALongQueue(t *testing.T) {
	r := flooded(t)
	r.give("a", cell.OAM{VC: cell.VC{VCI: 32}, Function: cell.Loopback, Request: true, Tag: 9, Location: cell.EndPoint()}.Cell())
	r.run(time.Millisecond)
	r.wantOAM("b", "F5 request 9 0/32")
}

// Taking turns among them all would leave 6.6 s between a frame's two cells.
func TestBurstOfFramesOutlivesASlowPort(t *testing.T) {
	r := newRig(t, PortConfig{Rate: 151})
	for half := range 2 {
		for vci := range uint16(1000) {
			from := onPort("a", 0, 32+vci)
			if half == 0 {
				r.connect(CrossConnect{From: from, To: onPort("b", 0, 32+vci)})
			}
			r.give("a", frameCells(t, from.VC, 80)[half])
		}
		r.run(20 * time.Millisecond)
	}
	r.run(time.Minute)
	if got := countFrames(t, r.take("b")); got != (frameCounts{whole: 1000}) {
		t.Errorf("%+v", got)
	}
}

// A frame's first cells come before its length is known.
func TestLongFramesFromAFasterLineDoNotAllBegin(t *testing.T) {
	const rate = 151
	r := newRig(t, PortConfig{Rate: rate})
	for vci := range uint16(40) {
		from := onPort("a", 0, 32+vci)
		r.connect(CrossConnect{From: from, To: onPort("b", 0, 32+vci), Discard: EarlyPacketDiscard})
		for _, c := range slices.Concat(frameCells(t, from.VC, 1), frameCells(t, from.VC, 9180)) {
			r.give("a", c)
			r.run(time.Second / rate / 2)
		}
	}
	r.run(time.Minute)
	begun, most := map[cell.VC]bool{}, 0
	for _, c := range r.take("b") {
		if begun[c.header().VC] = true; c.header().PT.IsEndOfFrame() {
			delete(begun, c.header().VC)
		}
		most = max(most, len(begun))
	}
	if most > 4 || len(begun) > 0 {
		t.Errorf("%d frames were in progress at once, and %d at the end", most, len(begun))
	}
}

func TestLookingAheadOnAnIdleLineCostsItNoTime(t *testing.T) {
	r, a, cells := newRig(t, PortConfig{Rate: 10_000}), onPort("a", 0, 32), make([]cell.Cell, 100)
	r.connect(CrossConnect{From: a, To: onPort("b", 0, 32)})
	r.port("b").Transmit(time.Millisecond, cells)
	r.burst(a, 100, false)
	if n := r.port("b").Transmit(time.Millisecond, cells); n != 11 {
		t.Errorf("%d cells left in the first millisecond, want 11", n)
	}
}
