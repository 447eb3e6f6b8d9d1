package fabric

import (
	"math/big"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/gcra"
)

// A referenceGCRA is the virtual scheduling form of GCRA(I, L), in exact
// fractions of a second. The switch uses the leaky bucket form, in integers.
type referenceGCRA struct{ increment, limit, tat big.Rat }

func exactSeconds(d time.Duration) *big.Rat { return big.NewRat(int64(d), int64(time.Second)) }

func referenceGCRAs(c gcra.Contract) (peak, sustained *referenceGCRA) {
	peak, sustained = new(referenceGCRA), new(referenceGCRA)
	if c.PCR != 0 {
		peak.increment.SetFrac64(1, int64(c.PCR))
		peak.limit.Set(exactSeconds(c.CDVT))
	}
	if c.SCR != 0 {
		sustained.increment.SetFrac64(1, int64(c.SCR))
		limit := sustained.limit.Sub(&sustained.increment, &peak.increment)
		limit.Add(limit.Mul(limit, big.NewRat(int64(c.MBS-1), 1)), exactSeconds(c.CDVT))
	}
	return peak, sustained
}

func (g *referenceGCRA) conforms(at time.Duration) bool {
	return exactSeconds(at).Cmp(new(big.Rat).Sub(&g.tat, &g.limit)) >= 0
}

func (g *referenceGCRA) update(at time.Duration) {
	if t := exactSeconds(at); t.Cmp(&g.tat) > 0 {
		g.tat.Set(t)
	}
	g.tat.Add(&g.tat, &g.increment)
}

func randomContract(rng *rand.Rand) gcra.Contract {
	rates := []cell.Rate{1000, 1_000_000, cell.T1, cell.OC3, cell.OC48, cell.Rate(100 + rng.IntN(1e6))}
	c := gcra.Contract{PCR: rates[rng.IntN(len(rates))]}
	if kind := rng.IntN(4); kind > 0 {
		c.SCR, c.MBS = c.PCR/cell.Rate(2+rng.IntN(7)), 1+rng.IntN(30)
		if kind == 1 {
			c.PCR = 0
		}
	}
	return c
}

// randomGap gives clumps, cells right at the rate, and pauses.
func randomGap(rng *rand.Rand, c gcra.Contract) time.Duration {
	rate := max(c.SCR, c.PCR*cell.Rate(rng.IntN(2)), 100)
	switch kind := rng.IntN(100); {
	case kind < 30:
		return 0
	case kind < 60:
		return rate.Duration(1) + time.Duration(rng.IntN(3)-1)
	case kind < 99:
		return time.Duration(rng.Int64N(int64(rate.Duration(2))))
	}
	return rate.Duration(20)
}

func TestPolicingMatchesGCRA(t *testing.T) {
	seeds := uint64(200)
	if testing.Short() {
		seeds = 20
	}
	a, b := onPort("a", 0, 32), onPort("b", 0, 32)
	var total VCStats
	for seed := range seeds {
		rng := rand.New(rand.NewPCG(seed, 0))
		contract, tag := randomContract(rng), rng.IntN(2) == 0
		contract.CDVT = max(1, max(contract.PCR, contract.SCR).Duration(rng.Int64N(5)))
		r := newRig(t, PortConfig{})
		r.connect(CrossConnect{From: a, To: b, Forward: Traffic{Police: contract, Tag: tag}})
		peak, sustained := referenceGCRAs(contract)
		if contract.SCR == 0 { // the rate that tags is then the peak
			peak, sustained = sustained, peak
		}

		var want VCStats
		for i := range 1000 {
			r.run(randomGap(rng, contract))
			clp := rng.IntN(5) == 0
			r.give("a", numberedCell(cell.Header{VC: a.VC, CLP: clp}, i))

			within, exempt := sustained.conforms(r.now), tag && clp
			passes := peak.conforms(r.now) && (within || tag)
			if !passes {
				want.Policed++
			} else if peak.update(r.now); within && !exempt {
				sustained.update(r.now)
			} else if !clp {
				want.Tagged++
			}
			got := r.take("b")
			if passes != (len(got) == 1) || passes && got[0].header().CLP != (clp || !within) {
				t.Fatalf("seed %d, %+v, tag %v: cell %d at %v gave %v; want passes %v, within %v", seed, contract, tag, i, r.now, got, passes, within)
			}
		}
		got := r.vcStats(a)
		if got.Policed != want.Policed || got.Tagged != want.Tagged {
			t.Fatalf("seed %d: counted %+v, want %+v", seed, got, want)
		}
		total.CellsIn, total.Policed, total.Tagged = total.CellsIn+got.CellsIn, total.Policed+got.Policed, total.Tagged+got.Tagged
	}
	t.Logf("%d cells: %d dropped, %d tagged", total.CellsIn, total.Policed, total.Tagged)
	if min(total.Policed, total.Tagged) < total.CellsIn/100 || total.Policed > total.CellsIn/2 {
		t.Error("the traffic did not exercise every verdict")
	}
}

func TestPolicerPassesExactlyOneMaximumBurst(t *testing.T) {
	a, b := onPort("a", 0, 32), onPort("b", 0, 32)
	r := newRig(t, PortConfig{})
	r.connect(CrossConnect{From: a, To: b, Forward: Traffic{Police: gcra.Contract{PCR: 10_000, SCR: 1000, MBS: 50, CDVT: 1}}})
	for range 51 {
		r.burst(a, 1, false)
		r.run(100 * time.Microsecond)
	}
	if n := len(r.take("b")); n != 50 {
		t.Errorf("%d cells passed, want 50", n)
	}
}

func TestShapedCellsLeaveAsSoonAsTheyConform(t *testing.T) {
	for seed := range uint64(20) {
		rng := rand.New(rand.NewPCG(seed, 1))
		r := newRig(t, PortConfig{})
		contracts := []gcra.Contract{randomContract(rng), randomContract(rng), randomContract(rng)}
		for i, c := range contracts {
			r.connect(CrossConnect{From: onPort("a", uint16(i), 32), To: onPort("b", uint16(i), 32), Forward: Traffic{Shape: c}})
		}
		var arrived []time.Duration
		for number := range 600 {
			i := rng.IntN(len(contracts))
			r.run(randomGap(rng, contracts[i]))
			r.give("a", numberedCell(cell.Header{VC: cell.VC{VPI: uint16(i), VCI: 32}}, number))
			arrived = append(arrived, r.now)
		}
		r.run(time.Minute)
		left := r.take("b")
		if len(left) != len(arrived) {
			t.Fatalf("seed %d: %d of %d cells left", seed, len(left), len(arrived))
		}
		for i, contract := range contracts {
			peak, sustained := referenceGCRAs(contract)
			conforms := func(at time.Duration) bool { return peak.conforms(at) && sustained.conforms(at) }
			last := -1
			for _, c := range left {
				if int(c.header().VC.VPI) != i {
					continue
				}
				if held := c.at > arrived[c.number()]; c.number() < last || !conforms(c.at) || held && conforms(c.at-1) {
					t.Fatalf("seed %d, %+v: cell %d came at %v and left at %v", seed, contract, c.number(), arrived[c.number()], c.at)
				}
				last = c.number()
				peak.update(c.at)
				sustained.update(c.at)
			}
		}
	}
}
