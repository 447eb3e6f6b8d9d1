package fabric

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
)

// Cells that come together take a shorter way than those that come one by one.
func TestRunsAreSwitchedLikeSingleCells(t *testing.T) {
	for seed := range uint64(50) {
		rng := rand.New(rand.NewPCG(seed, 2))
		config := PortConfig{Rate: 1000 * cell.Rate(rng.IntN(3)), Queue: 20 + rng.IntN(200), CLPDiscardAt: rng.IntN(50), EarlyDiscardAt: rng.IntN(50)}
		together, single := newRig(t, config), newRig(t, config)
		for vci := range uint16(3) {
			c := CrossConnect{From: onPort("a", 0, 32+vci), To: onPort("b", 1, 42+vci), Discard: Discard(vci)}
			together.connect(c)
			single.connect(c)
		}
		for range 30 {
			cells, _ := aal5.AppendCells(nil, aal5.Frame{VC: cell.VC{VCI: uint16(32 + rng.IntN(3))}, SDU: make([]byte, 1+rng.IntN(4000)), CLP: rng.IntN(4) == 0})
			for range rng.IntN(3) {
				cells[rng.IntN(len(cells))][1] ^= 1 // one wrong bit
			}
			for _, c := range cells {
				single.give("a", c)
			}
			together.give("a", cells...)
			pause := time.Duration(rng.IntN(60)) * time.Millisecond
			single.run(pause)
			together.run(pause)
		}
		if got, want := together.fabric.Stats(together.now), single.fabric.Stats(single.now); !reflect.DeepEqual(got, want) || !slices.Equal(together.take("b"), single.take("b")) {
			t.Fatalf("seed %d: other cells left, or the counts\n%+v\nare not\n%+v", seed, got, want)
		}
	}
}
