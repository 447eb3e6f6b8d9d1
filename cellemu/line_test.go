package cellemu

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/drive"
)

var testVC = cell.VC{VPI: 1, VCI: 32}

// serialCells returns cells that carry the numbers from 0.
func serialCells(n int) []cell.Cell {
	cells := make([]cell.Cell, n)
	for i := range cells {
		cells[i].SetHeader(cell.Header{VC: testVC})
		binary.BigEndian.PutUint64(cells[i].Payload()[:], uint64(i))
	}
	return cells
}

func serialOf(c cell.Cell) int {
	return int(min(binary.BigEndian.Uint64(c.Payload()[:]), math.MaxInt32))
}

func ok[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type landing struct {
	at   time.Duration
	cell cell.Cell
}

// cross sends n cells, one every gap, and returns all that comes out.
func cross(cfg LineConfig, n int, gap time.Duration) (out []landing, stats LineStats) {
	start := drive.Epoch()
	l, one := ok(NewLine(start, cfg)), make([]cell.Cell, 1)
	receiveUntil := func(limit time.Time) {
		for at := l.Deadline(); drive.Due(at, limit); at = l.Deadline() {
			if l.Receive(at.Add(-1), one) != 0 || l.Receive(at, one) != 1 {
				panic("a cell did not arrive at its deadline")
			}
			out = append(out, landing{at.Sub(start), one[0]})
		}
	}
	for i, c := range serialCells(n) {
		now := start.Add(time.Duration(i) * gap)
		receiveUntil(now)
		l.Send(now, []cell.Cell{c})
	}
	receiveUntil(start.Add(1000 * time.Hour))
	return out, l.Stats()
}

func serials(out []landing) (numbers []int) {
	for _, a := range out {
		numbers = append(numbers, serialOf(a.cell))
	}
	return numbers
}

// near allows five standard deviations of a count of rare events.
func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if math.Abs(got-want) > 5*math.Sqrt(want) {
		t.Errorf("%s: %v, want about %v", what, got, want)
	}
}

func TestLineRateDoesNotDrift(t *testing.T) {
	const n = 100_000
	out, _ := cross(LineConfig{Rate: cell.OC12, Delay: time.Millisecond}, n, 0)
	for _, i := range []int{0, 1, n - 1} {
		if want := time.Millisecond + time.Duration(int64(i+1)*1e9/1_412_830); out[i].at != want {
			t.Errorf("cell %d arrived at %v, want %v", i, out[i].at, want)
		}
	}
}

func TestLineQueueIsBounded(t *testing.T) {
	out, stats := cross(LineConfig{Rate: cell.E1, Queue: 100}, 250, 0)
	if len(out) != 100 || serialOf(out[99].cell) != 99 || stats.Overflowed != 150 {
		t.Errorf("%d cells arrived; %+v", len(out), stats)
	}
}

func TestLineNobodyReadsIsBounded(t *testing.T) {
	if testing.Short() {
		t.Skip("fills 64 MB")
	}
	l, cells := ok(NewLine(drive.Epoch(), LineConfig{Duplicate: 1})), serialCells(1024)
	for range 600 {
		l.Send(drive.Epoch(), cells)
	}
	if s := l.Stats(); s.Sent+s.Duplicated-s.Overflowed > 1<<20 || s.Overflowed == 0 {
		t.Errorf("%+v", s)
	}
}

func TestLineJitterKeepsOrder(t *testing.T) {
	const gap, delay, jitter = time.Millisecond, 5 * time.Millisecond, 3 * time.Millisecond
	out, _ := cross(LineConfig{Delay: delay, Jitter: jitter}, 5000, gap)
	var delays []time.Duration
	for i, a := range out {
		if serialOf(a.cell) != i {
			t.Fatalf("cell %d came in place %d", serialOf(a.cell), i)
		}
		delays = append(delays, a.at-time.Duration(i)*gap)
	}
	least, most := slices.Min(delays), slices.Max(delays)
	if len(out) != 5000 || least < delay || most > delay+jitter || most-least < jitter*9/10 {
		t.Errorf("%d cells, with delays from %v to %v", len(out), least, most)
	}
}

func TestLineLoss(t *testing.T) {
	const n = 200_000
	for _, test := range []struct {
		cfg        LineConfig
		runs, mean float64
	}{
		{LineConfig{Loss: 0.01}, n * 0.01 * 0.99, 1 / 0.99},
		{LineConfig{Burst: 0.005, BurstLength: 20}, n / (200.0 + 20), 20},
	} {
		out, stats := cross(test.cfg, n, 0)
		runs, next := 0.0, 0
		for _, number := range serials(out) {
			if number != next {
				runs++
			}
			next = number + 1
		}
		near(t, "runs of lost cells", runs, test.runs)
		if mean := float64(n-len(out)) / runs; math.Abs(mean/test.mean-1) > 0.15 || int(stats.Lost) != n-len(out) {
			t.Errorf("%+v: mean run %v, want %v; %+v", test.cfg, mean, test.mean, stats)
		}
	}
}

func TestLineBitErrorsFallEverywhere(t *testing.T) {
	const n, ber = 20_000, 1e-3
	out, stats := cross(LineConfig{BER: ber}, n, 0)
	var inHeader, inPayload float64
	var damaged uint64
	for i, sent := range serialCells(n) {
		for j := range sent {
			if flipped := float64(bits.OnesCount8(sent[j] ^ out[i].cell[j])); j < cell.HeaderSize {
				inHeader += flipped
			} else {
				inPayload += flipped
			}
		}
		if sent != out[i].cell {
			damaged++
		}
	}
	near(t, "header bits", inHeader, n*40*ber)
	near(t, "payload bits", inPayload, n*384*ber)
	if stats.Damaged != damaged {
		t.Errorf("counted %d damaged cells of %d", stats.Damaged, damaged)
	}
	if out, _ := cross(LineConfig{BER: 1}, 1, 0); out[0].cell[52] != 0xff {
		t.Errorf("a BER of 1 gave % x", out[0].cell)
	}
	if _, stats := cross(LineConfig{BER: 1e-300}, 10, 0); stats.Damaged != 0 {
		t.Errorf("a tiny BER gave %+v", stats)
	}
}

func TestLineOutages(t *testing.T) {
	const s = time.Second
	out, stats := cross(LineConfig{Outages: []Outage{{At: 2 * s, For: 2 * s, Every: 5 * s}, {At: s, For: s}, {At: 11 * s}}}, 20, s)
	if got, want := serials(out), []int{0, 4, 5, 6, 9, 10}; !slices.Equal(got, want) || stats.LostOutage != 14 {
		t.Errorf("got cells %v, want %v; %+v", got, want, stats)
	}
}

func TestLineAddsAndSwapsCells(t *testing.T) {
	const n, p = 20_000, 0.02
	out, stats := cross(LineConfig{Rate: cell.E1, Misinsert: p, Duplicate: p}, n, time.Millisecond)
	var strays, repeats float64
	next := 0
	for _, a := range out {
		switch number := serialOf(a.cell); {
		case !a.cell.ValidHEC() || a.cell.Header(cell.UNI).VC != testVC:
			t.Fatalf("a cell would not reach the VC: % x", a.cell)
		case number == next:
			next++
		case number == next-1:
			repeats++
		default:
			strays++
		}
	}
	near(t, "strays", strays, n*p)
	near(t, "repeats", repeats, n*p)
	if next != n || float64(stats.Misinserted) != strays || float64(stats.Duplicated) != repeats {
		t.Errorf("%d cells in order; %+v", next, stats)
	}

	out, stats = cross(LineConfig{Reorder: p}, n, time.Millisecond)
	var early uint64
	for place, number := range serials(out) {
		if number == place+1 && serialOf(out[number].cell) == place {
			early++
		} else if number != place && number != place-1 {
			t.Fatalf("cell %d came in place %d", number, place)
		}
	}
	near(t, "swaps", float64(early), n*p)
	if stats.Reordered != early {
		t.Errorf("counted %d swaps of %d", stats.Reordered, early)
	}
	if out, stats := cross(LineConfig{Reorder: 1}, 3, time.Second); !slices.Equal(serials(out), []int{0, 1, 2}) || stats.Reordered != 0 {
		t.Errorf("cells with none to pass them: %v, %+v", serials(out), stats)
	}
}

func TestLineSeedRepeatsARun(t *testing.T) {
	cfg := LineConfig{Jitter: time.Millisecond, Loss: 0.1, Burst: 0.01, BER: 1e-4, Misinsert: 0.01, Duplicate: 0.01, Reorder: 0.01, Seed: 7}
	first, _ := cross(cfg, 1000, time.Millisecond)
	again, _ := cross(cfg, 1000, time.Millisecond)
	cfg.Seed++
	other, _ := cross(cfg, 1000, time.Millisecond)
	if !slices.Equal(first, again) || slices.Equal(first, other) {
		t.Error("the seed alone does not decide the run")
	}
}

func TestLineConfigCheck(t *testing.T) {
	for want, cfg := range map[string]LineConfig{
		"loss 5":     {Loss: 5},
		"BER NaN":    {BER: math.NaN()},
		"delay -1ns": {Delay: -1},
		"jitter":     {Jitter: math.MaxInt64},
		"burst len":  {BurstLength: -1},
		"queue":      {Queue: 1 << 30},
		"negative":   {Outages: []Outage{{At: -1}}},
		"last less":  {Outages: []Outage{{For: 2, Every: 2}}},
	} {
		if _, err := NewLine(drive.Epoch(), cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
