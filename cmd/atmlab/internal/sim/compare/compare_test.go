package compare

import (
	"encoding/csv"
	"encoding/xml"
	"errors"
	"io"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/atmstack/atmstack/cell"
)

const ms = time.Millisecond

func runCase(t *testing.T, protocol string, c Case) Result {
	t.Helper()
	var err error
	if c.Protocol, err = ParseProtocol(protocol); err != nil {
		t.Fatal(err)
	}
	r, err := c.Run()
	if err != nil || r.Failure != "" {
		t.Fatalf("%s: %v %s", protocol, err, r.Failure)
	}
	return r
}

func TestAdaptiveSSCOPCutsTheTailTenfold(t *testing.T) {
	for seed := range uint64(3) {
		c := Case{Loss: 0.01, Delay: 5 * ms, Window: 128, Rate: cell.OC3, Requests: true, Size: 100, Messages: 10000, Seed: seed}
		plain, adaptive := runCase(t, "sscop", c), runCase(t, "sscop-adaptive", c)
		if 10*adaptive.P999 > plain.P999 || adaptive.Needless > 0 || adaptive.Median < 10*ms {
			t.Errorf("seed %d: the 99.9th percentile is %v against %v: %+v", seed, adaptive.P999, plain.P999, adaptive)
		}
	}
}

// The simulator against arithmetic. A try succeeds if the message and its answer
// both arrive, and is needless if the message got through on an earlier one.
func TestStopAndWaitMatchesTheory(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run in one goroutine")
	}
	const loss, size = 0.1, 40
	const success = (1 - loss) * (1 - loss)
	for _, protocol := range []string{"stop-and-wait", "bdsw"} {
		r := runCase(t, protocol, Case{Loss: loss, Delay: 5 * ms, Window: 1, Size: size, Messages: 50000, Timeout: 30 * ms})
		for name, v := range map[string][2]float64{
			"resent":   {r.Resent, 1/success - 1},
			"needless": {r.Needless, 1/success - 1/(1-loss)},
			"goodput":  {r.Goodput, 8 * size / (0.010 + 0.030*(1/success-1))},
			"median":   {millis(r.Median), 5},
		} {
			if math.Abs(v[0]/v[1]-1) > 0.04 {
				t.Errorf("%s: %s is %.4f, want %.4f", protocol, name, v[0], v[1])
			}
		}
	}
}

func TestAWideWindowFillsTheLine(t *testing.T) {
	const want = 8 * 1000 * float64(cell.E1) / 22 // 1,000 bytes and a header take 22 cells
	for _, protocol := range []string{"go-back-n", "selective-repeat", "bdsr", "bmsr"} {
		r := runCase(t, protocol, Case{Delay: 5 * ms, Window: 8, Rate: cell.E1, Size: 1000, Messages: 1000})
		if math.Abs(r.Goodput/want-1) > 0.01 || r.Resent > 0 {
			t.Errorf("%s: %.0f bit/s, want %.0f; %v resent", protocol, r.Goodput, want, r.Resent)
		}
	}
}

func TestOnlySSCOPNeverResendsNeedlessly(t *testing.T) {
	for _, protocol := range Names() {
		c := Case{Loss: 0.05, Delay: 5 * ms, Jitter: ms, Window: 64, Rate: cell.OC3, Size: 100, Messages: 2000}
		r := runCase(t, protocol, c)
		if r.Resent < 0.04 || (r.Needless == 0) != strings.HasPrefix(protocol, "sscop") {
			t.Errorf("%s: %v resent and %v needless", protocol, r.Resent, r.Needless)
		}
		if again := runCase(t, protocol, c); again.Goodput != r.Goodput {
			t.Errorf("%s: %v bit/s, then %v from the same seed", protocol, r.Goodput, again.Goodput)
		}
	}
}

func TestOutputsIncludingFailures(t *testing.T) {
	var results []Result
	for _, c := range Sweep(Case{Size: 4, Messages: 100}, Protocols(), []float64{0, 0.1, 0.99}, []time.Duration{ms}, []int{2, 4}) {
		r, err := c.Run()
		if err != nil || c.Loss != 0.1 && (r.Failure != "") != (c.Loss > 0) {
			t.Fatalf("%+v: %v", r, err)
		}
		results = append(results, r)
	}
	var table, text, svg strings.Builder
	if err := errors.Join(WriteTable(&table, results), WriteCSV(&text, results), WriteSVG(&svg, results)); err != nil {
		t.Fatal(err)
	}
	if got := strings.Count(table.String(), "failed after"); got != 18 {
		t.Errorf("the table shows %d failures, want 18:\n%s", got, &table)
	}
	rows, err := csv.NewReader(strings.NewReader(text.String())).ReadAll()
	if err != nil || len(rows) != 55 || strings.Join(rows[1][:4], " ") != "stop-and-wait 0 1 1" {
		t.Errorf("%v:\n%s", err, &text)
	}
	for d := xml.NewDecoder(strings.NewReader(svg.String())); err == nil; {
		_, err = d.Token()
	}
	const marks = 2*9 + 3*36 // the legend, and three measures of each run that did not fail
	if s := svg.String(); !errors.Is(err, io.EOF) || strings.Count(s, "<title>") != marks || strings.Contains(s, "NaN") || strings.Contains(s, "Inf") {
		t.Errorf("%v:\n%s", err, s)
	}
}
