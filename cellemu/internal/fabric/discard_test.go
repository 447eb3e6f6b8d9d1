package fabric

import (
	"testing"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/gcra"
)

// offerInTurn gives port b twice its rate for a time, as one frame of each VC in turn.
func offerInTurn(t *testing.T, r *rig, c CrossConnect, vcs, size int, lasting time.Duration) {
	frames := make([][]cell.Cell, vcs)
	for i := range frames {
		c.From, c.To = onPort("a", 0, uint16(32+i)), onPort("b", 0, uint16(32+i))
		r.connect(c)
		frames[i] = frameCells(t, c.From.VC, size)
	}
	for i := 0; r.now < lasting; i++ {
		r.give("a", frames[i%vcs]...)
		r.run(r.port("b").config.Rate.Duration(int64(len(frames[0]))) / 2)
	}
}

func TestGivenQueueBoundsAnyNumberOfVCs(t *testing.T) {
	const queue = 1000
	for _, discard := range []Discard{CellDiscard, PartialPacketDiscard, EarlyPacketDiscard} {
		for _, size := range []int{1500, 9180} {
			r := newRig(t, PortConfig{Rate: cell.E1, Queue: queue})
			offerInTurn(t, r, CrossConnect{Discard: discard}, 500, size, time.Second)
			for i := range uint16(500) { // each comes to a queue that the others have filled
				r.burst(onPort("a", 0, 32+i), queue, false)
			}
			if peak := r.portStats("b").QueuePeak; peak > queue+queueReserve {
				t.Errorf("discard %d, %d bytes: %d cells waited", discard, size, peak)
			}
		}
	}
}

func TestEarlyDiscardKeepsManyVCsWholeInAGivenQueue(t *testing.T) {
	r := newRig(t, PortConfig{Rate: cell.E1, Queue: 1000})
	offerInTurn(t, r, CrossConnect{Discard: EarlyPacketDiscard}, 500, 1500, 2*time.Second)
	r.run(time.Second)
	if got := countFrames(t, r.take("b")); got.damaged > 0 || got.whole < 2*int(cell.E1)/32 {
		t.Errorf("%+v", got)
	}
}

func TestQuietVCPassesTheEarlyThresholdThatAnotherHasReached(t *testing.T) {
	r := newRig(t, PortConfig{Rate: cell.E1, Queue: 2000})
	busy, quiet := onPort("a", 0, 32), onPort("a", 0, 33)
	for _, at := range []PortVC{busy, quiet} {
		r.connect(CrossConnect{From: at, To: PortVC{"b", at.VC}, Discard: EarlyPacketDiscard})
	}
	for range 50 {
		for range 10 {
			r.give("a", frameCells(t, busy.VC, 9180)...)
		}
		r.give("a", frameCells(t, quiet.VC, 1500)...)
		r.run(30 * time.Millisecond)
	}
	if s := r.vcStats(PortVC{"b", quiet.VC}); s.Dropped > 0 {
		t.Errorf("%+v", s)
	}
}

func TestShapedVCsCongestALineOnlyIfTheyExceedIt(t *testing.T) {
	const queue, vcs = 500, 10
	for peak, congested := range map[cell.Rate]bool{cell.E1 / 5: true, cell.E1 / 11: false} {
		r := newRig(t, PortConfig{Rate: cell.E1, Queue: queue})
		offerInTurn(t, r, CrossConnect{Discard: EarlyPacketDiscard, Forward: Traffic{Shape: gcra.Contract{PCR: peak}}}, vcs, 1500, 2*time.Second)
		s, held := r.portStats("b"), r.port("b").out.Len()
		if s.VCs[0].Congested > 0 != congested || s.Queue > queue/2 != congested || held <= 2*queue != congested {
			t.Errorf("peak %v: the port holds %d cells, of which %d wait for the line; %+v", peak, held, s.Queue, s.VCs[0])
		}
	}
}

func TestPortRemembersWhatItPolicedOfARemovedConnection(t *testing.T) {
	r, a := newRig(t, PortConfig{}), onPort("a", 0, 32)
	// Of a burst, 11 cells keep to the peak rate, and the first of them to the sustainable one.
	police := gcra.Contract{PCR: 1000, SCR: 10, MBS: 1}
	j := r.connect(CrossConnect{From: a, To: onPort("b", 0, 32), Forward: Traffic{Police: police, Tag: true}})
	r.burst(a, 100, false)
	j.Remove(r.now)
	if s := r.portStats("a"); s.Policed != 89 || s.Tagged != 10 {
		t.Errorf("%+v", s)
	}
}
