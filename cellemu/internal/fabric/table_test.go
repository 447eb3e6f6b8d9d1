package fabric

import (
	"testing"

	"github.com/atmstack/atmstack/cell"
)

func TestSwitchTranslatesHeaders(t *testing.T) {
	r := newRig(t, PortConfig{Format: cell.NNI})
	a, b := onPort("a", 1, 32), onPort("b", 4095, 65535)
	r.connect(CrossConnect{From: a, To: b})
	r.connect(CrossConnect{From: onPort("a", 7, 0), To: onPort("c", 9, 0), Path: true})
	r.connect(CrossConnect{From: onPort("c", 0, 50), To: onPort("c", 0, 50)})

	r.give("a",
		numberedCell(cell.Header{GFC: 5, VC: a.VC, PT: cell.EndOfFrame, CLP: true}, 0),
		numberedCell(cell.Header{VC: a.VC, PT: cell.RM}, 1),
		numberedCell(cell.Header{VC: cell.VC{VPI: 7, VCI: 1234}, PT: cell.Congested}, 2),
		numberedCell(cell.Header{VC: cell.VC{VPI: 1, VCI: 33}}, 3),
		cell.Idle(), cell.Unassigned())
	r.wantHeaders("b", cell.Header{VC: b.VC, PT: cell.EndOfFrame, CLP: true}, cell.Header{VC: b.VC, PT: cell.RM})
	r.wantHeaders("c", cell.Header{VC: cell.VC{VPI: 9, VCI: 1234}, PT: cell.Congested})
	if s := r.portStats("a"); s.CellsIn != 6 || s.UnknownVC != 1 || s.Idle != 2 || len(s.VCs) != 2 {
		t.Errorf("port a: %+v", s)
	}

	r.burst(b, 1, false)
	r.burst(onPort("c", 9, 5), 1, false)
	r.burst(onPort("c", 0, 50), 1, false)
	r.wantHeaders("a", cell.Header{VC: a.VC}, cell.Header{VC: cell.VC{VPI: 7, VCI: 5}})
	r.wantHeaders("c", cell.Header{VC: cell.VC{VCI: 50}})
}

func TestSwitchMultipoint(t *testing.T) {
	r := newRig(t, PortConfig{})
	root, b, c := onPort("a", 0, 32), onPort("b", 0, 40), onPort("c", 0, 41)
	first := r.connect(CrossConnect{From: root, To: b, OneWay: true})
	second := r.connect(CrossConnect{From: root, To: c, OneWay: true})
	r.burst(root, 1, false)
	r.burst(b, 1, false)
	r.wantHeaders("a")
	r.wantHeaders("b", cell.Header{VC: b.VC})
	r.wantHeaders("c", cell.Header{VC: c.VC})
	if s := r.vcStats(b); s.WrongWay != 1 {
		t.Errorf("leaf: %+v", s)
	}

	first.Remove(r.now)
	r.burst(root, 1, false)
	r.wantHeaders("b")
	r.wantHeaders("c", cell.Header{VC: c.VC})

	second.Remove(r.now)
	second.Remove(r.now)
	for _, p := range r.fabric.ports {
		if len(p.ends)+len(p.channels)+len(p.paths) != 0 {
			t.Errorf("port %s still holds %v", p.name, p.ends)
		}
	}
}

func TestSwitchChecksHEC(t *testing.T) {
	a, b := onPort("a", 0, 32), onPort("b", 0, 32)
	good := numberedCell(cell.Header{VC: b.VC}, 0)
	oneBit, twoBits, noHEC := good, good, good
	oneBit[2] ^= 0x10
	twoBits[2] ^= 0x11
	noHEC[4] = 0

	r := newRig(t, PortConfig{})
	r.connect(CrossConnect{From: a, To: b})
	r.give("b", oneBit, oneBit, good, twoBits, good, oneBit)
	if s, n := r.portStats("b"), len(r.take("a")); n != 4 || s.HECCorrected != 2 || s.HECDropped != 2 {
		t.Errorf("%d cells passed; %+v", n, s)
	}

	r = newRig(t, PortConfig{IgnoreHEC: true})
	r.connect(CrossConnect{From: a, To: b})
	r.give("b", noHEC)
	r.wantHeaders("a", cell.Header{VC: a.VC})
}

func BenchmarkSwitchFabric(b *testing.B) {
	for name, vcs := range map[string]int{"one VC": 1, "1000 VCs mixed": 1000} {
		b.Run(name, func(b *testing.B) {
			r := newRig(b, PortConfig{})
			cells, out := make([]cell.Cell, 1000), make([]cell.Cell, 1000)
			for i := range cells {
				vci := uint16(32 + i%vcs)
				if i < vcs {
					r.connect(CrossConnect{From: onPort("a", 0, vci), To: onPort("b", 1, vci)})
				}
				cells[i] = numberedCell(cell.Header{VC: cell.VC{VCI: vci}}, i)
			}
			from, to := r.port("a"), r.port("b")
			b.ReportAllocs()
			for b.Loop() {
				from.Receive(0, cells)
				if n := to.Transmit(0, out); n != len(cells) {
					b.Fatalf("%d cells left", n)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(cells)), "ns/cell")
		})
	}
}
