package edge

import (
	"fmt"
	"testing"

	"github.com/atmstack/atmstack/arq/timeout"
)

func TestTable1(t *testing.T) {
	printed := []string{
		"1 0.10 2.30 4.00 2.20", "1 0.05 3.00 5.36 2.74", "1 0.02 3.91 8.00 3.80",
		"4 0.10 1.67 2.50 1.60", "4 0.05 1.94 3.18 1.87", "4 0.02 2.27 4.50 2.40",
		"25 0.10 1.26 1.60 1.24", "25 0.05 1.35 1.87 1.35", "25 0.02 1.45 2.40 1.56",
	}
	rows := Table()
	for i, want := range printed {
		r := rows[i]
		if got := fmt.Sprintf("%d %.2f %.2f %.2f %.2f", r.Stages, r.Limit, r.Exact, r.Full, r.Reduced); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func needless(t *testing.T, m Model, cfg timeout.Config) float64 {
	t.Helper()
	share, _, err := m.Needless(cfg, 50000, 1)
	if err != nil {
		t.Fatal(err)
	}
	return share
}

func TestNeedlessRetransmissionsStayUnderTheLimit(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run in one goroutine")
	}
	for _, m := range Models() {
		for _, limit := range []float64{0.02, 0.05, 0.1, 0.2} {
			if got := needless(t, m, timeout.Config{Limit: limit, Resent: timeout.IncludeAll}); got > limit || got == 0 && limit == 0.2 {
				t.Errorf("%s: %.4f needless, with a limit of %v", m.Name, got, limit)
			}
		}
	}
}

// Tables 2 and 3 rest on measurements that the paper does not list, so only
// their trends can be checked, on delays of the same shape.
func TestTrendsOfTables2And3(t *testing.T) {
	all := timeout.IncludeAll
	for name, rising := range map[string][]timeout.Config{
		"a lesser e":      {{Resent: all}, {Resent: all, Factor: 0.4}},
		"a lesser c":      {{Resent: all, VarianceMemory: 30}, {Resent: all, VarianceMemory: 10}, {Resent: all, VarianceMemory: 2}},
		"more truncation": {{Resent: all}, {Resent: timeout.IncludeEarly}, {Resent: timeout.ExcludeAll}},
	} {
		last := 0.0
		for _, cfg := range rising {
			cfg.Limit = 0.1
			got := needless(t, Models()[1], cfg)
			if got <= last {
				t.Errorf("with %s, needless retransmissions go from %.4f to %.4f", name, last, got)
			}
			last = got
		}
	}
}

// The guarantee assumes that V is near its expectation. It is not when long
// delays come less often than once in c, as they can if Y is far below 1/c.
func TestLimitNeedsALongEnoughMemory(t *testing.T) {
	const limit = 0.002
	for memory, wantKept := range map[float64]bool{20: false, 1 / limit: true} {
		got := needless(t, Model{next: spikes(0.01)}, timeout.Config{Limit: limit, VarianceMemory: memory, Resent: timeout.IncludeAll})
		if t.Logf("c = %v: %.4f", memory, got); got <= limit != wantKept {
			t.Errorf("c = %v: %.4f needless, with a limit of %v", memory, got, limit)
		}
	}
}
