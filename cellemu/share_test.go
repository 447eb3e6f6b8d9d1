package cellemu_test

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/sscf"
)

// A load is one saturated VC.
type load struct {
	size    int
	service cell.Service
}

// shares returns each load's part of the cells that arrive on an E1.
func shares(t *testing.T, route route, lasting time.Duration, loads ...load) (parts []float64) {
	const rate = cell.E1
	from, to := route(t, rate, len(loads))
	var ends []*cellemu.Conn
	for i, l := range loads {
		ends = append(ends, flood(from, to, dataVC(i), l.size, l.service))
	}
	time.Sleep(lasting)
	for _, c := range ends {
		cells, _ := c.Arrivals()
		parts = append(parts, float64(cells)/float64(rate)/lasting.Seconds())
	}
	wantWholeFrames(t, to)
	return parts
}

func TestClassesShareALine(t *testing.T) {
	if testing.Short() {
		t.Skip("sends half a million cells")
	}
	in := func(class cell.Class, peak cell.Rate) load {
		return load{1500, cell.Service{Class: class, PeakRate: peak}}
	}
	bestEffort, vbr, cbr, signalling := in(cell.BestEffort, 0), in(cell.VBR, 0), in(cell.CBR, 0), in(cell.Signalling, 0)
	for name, test := range map[string]struct {
		loads []load
		want  []float64
	}{
		"frame size counts for nothing": {[]load{{size: 400}, {size: 1500}, {size: 9180}, {size: aal5.MaxSDU}}, []float64{.25, .25, .25, .25}},
		"CBR gets its rate":             {[]load{in(cell.CBR, cell.E1/10*9), bestEffort, bestEffort}, []float64{.9, .05, .05}},
		"VBR before best effort":        {[]load{in(cell.CBR, cell.E1/4), in(cell.VBR, cell.E1/2), bestEffort}, []float64{.25, .5, .25}},
		"CBR starves nobody":            {[]load{cbr, vbr, bestEffort}, []float64{30. / 32, 1. / 32, 1. / 32}},
		"nor does signalling":           {[]load{signalling, cbr, bestEffort}, []float64{.5, 31. / 64, 1. / 64}},
	} {
		synctest.Test(t, func(t *testing.T) {
			got := shares(t, direct, 20*time.Second, test.loads...)
			if !slices.EqualFunc(got, test.want, func(g, w float64) bool { return math.Abs(g-w) < 0.0025 }) {
				t.Errorf("%s: got %.4f, want %.4f", name, got, test.want)
			}
		})
	}
}

// There are too many to interleave, so these wait to begin their frames.
func TestManyVCsOfMixedSizesGetEqualShares(t *testing.T) {
	if testing.Short() {
		t.Skip("sends half a million cells")
	}
	// The run may end at any point of a round, so allow a long frame and a half for each VC.
	sizes, lasting := []int{200, 1500, 4000}, time.Minute
	if *fullLoad {
		lasting = 20 * time.Minute
	}
	allowed := 1.5 * 100 * float64(cell.E1.Duration(int64(aal5.CellCount(4000)))) / float64(lasting)
	for name, route := range map[string]route{"endpoint": direct, "switch": switched(3, cellemu.EarlyPacketDiscard, false)} {
		synctest.Test(t, func(t *testing.T) {
			loads := make([]load, 300)
			for i := range loads {
				loads[i].size = sizes[i%len(sizes)]
			}
			bySize := make([]float64, len(sizes))
			for i, part := range shares(t, route, lasting, loads...) {
				bySize[i%len(sizes)] += part
			}
			if t.Logf("%s: %.4f", name, bySize); slices.Max(bySize)-slices.Min(bySize) > allowed {
				t.Errorf("%s: frames of %v bytes got %.4f of the line", name, sizes, bySize)
			}
		})
	}
}

// The load beside the shaped VC comes and goes, which is what makes cells clump.
func TestShapedVCPassesAPolicer(t *testing.T) {
	for _, rates := range [][2]cell.Rate{{151, 50}, {cell.T1, 2000}, {cell.E1, 10}, {cell.E1, 1000}, {cell.E1, 4000}, {cell.OC3, 1000}, {cell.OC3, 100_000}, {cell.Unlimited, 10_000}} {
		if testing.Short() && rates[0] != cell.E1 {
			continue
		}
		synctest.Test(t, func(t *testing.T) {
			lineRate, peak := rates[0], rates[1]
			s := cellemu.NewSwitch(cellemu.SwitchConfig{})
			defer s.Close()
			a, in := newLink(lineRate)
			out, b := newLink(cell.Unlimited)
			check(errors.Join(s.AddPort("in", in, cellemu.SwitchPortConfig{}), s.AddPort("out", out, cellemu.SwitchPortConfig{})))
			contract := cellemu.TrafficContract{PCR: peak}
			if lineRate == 151 { // where waiting for two cells takes longer than the default CDVT
				contract.CDVT = 10*time.Millisecond + lineRate.Duration(3)
			}
			must(s.Connect(cellemu.CrossConnect{
				From: cellemu.SwitchVC{Port: "in", VC: dataVC(0)}, To: cellemu.SwitchVC{Port: "out", VC: dataVC(0)},
				Forward: cellemu.SwitchTraffic{Police: contract},
			}))
			from, to := newEndpoint(t, a), newEndpoint(t, b)
			far := flood(from, to, dataVC(0), 400, cell.Service{Class: cell.CBR, PeakRate: peak})
			other, began := must(from.Open(dataVC(1))), time.Now()
			pause := max(cmp.Or(lineRate, peak).Duration(100), 23*time.Millisecond)
			for range 30 {
				for range max(lineRate/20_000, 1) {
					must(other.Write(make([]byte, 9180)))
				}
				must(far.Ping(t.Context(), cellemu.PingConfig{})) // the answer counts against the rate
				time.Sleep(3 * pause)
			}
			got := s.Stats().Ports[0].VCs[0]
			if rate := float64(got.CellsIn) / time.Since(began).Seconds(); got.Policed > 0 || rate < 0.98*float64(peak) {
				t.Errorf("%v on a line of %v: %.0f cells/s; %+v", peak, lineRate, rate, got)
			}
		})
	}
}

func TestThousandShapedVCsKeepTheirRates(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		from, to := direct(t, cell.E1, 0)
		var ends []*cellemu.Conn
		for i := range 1000 {
			ends = append(ends, flood(from, to, dataVC(i), 1500, cell.Service{Class: cell.CBR, PeakRate: 4}))
		}
		time.Sleep(20 * time.Second)
		for _, c := range ends {
			if cells, _ := c.Arrivals(); cells < 78 || cells > 81 {
				t.Fatalf("%v got %d cells in 20 s", c.VC(), cells)
			}
		}
		wantWholeFrames(t, to)
	})
}

func TestNNILinkBesideBulkVCs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		x, y := direct(t, cell.E1, 0)
		dialled := make(chan *sscf.NNIConn)
		for _, e := range []*cellemu.Endpoint{x, y} {
			go func() {
				dialled <- must(sscf.DialNNI(t.Context(), must(e.Open(cell.SignallingVC())), sscf.NNIConfig{}))
			}()
		}
		a, b := <-dialled, <-dialled
		defer a.Close()
		defer b.Close()
		for i := range 3 {
			flood(x, y, dataVC(i), 9180, cell.Service{})
		}
		if time.Sleep(30 * time.Second); a.State() != sscf.StateInService || b.State() != sscf.StateInService {
			t.Errorf("the ends are %v and %v", a.State(), b.State())
		}
	})
}
