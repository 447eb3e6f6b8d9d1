package cellemu

import (
	"errors"
	"net"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/sender"
)

func linkOf(cfg LineConfig) (a, b *LinkPort) {
	a, b, err := NewLink(cfg, cfg)
	return ok(a, err), b
}

// takeCells reads exactly n cells.
func takeCells(t testing.TB, port cell.Port, n int) []cell.Cell {
	t.Helper()
	cells := make([]cell.Cell, n)
	for rest := cells; len(rest) > 0; {
		got, err := port.ReadCells(rest[:min(len(rest), 100)])
		if err != nil {
			t.Fatalf("after %d cells: %v", n-len(rest), err)
		}
		rest = rest[got:]
	}
	return cells
}

func putCells(t testing.TB, port cell.Port, cells ...cell.Cell) {
	t.Helper()
	if err := port.WriteCells(cells); err != nil {
		t.Error(err)
	}
}

func TestLinkWriterWaitsForTheRate(t *testing.T) {
	for _, queue := range []int{0, 1, 2, 7} {
		synctest.Test(t, func(t *testing.T) {
			a, b := linkOf(LineConfig{Rate: cell.E1, Queue: queue, Delay: time.Second})
			began, sent := time.Now(), serialCells(2*int(cell.E1))
			putCells(t, a, sent...)
			if took := time.Since(began); took < 1980*time.Millisecond || took > 2*time.Second {
				t.Errorf("queue %d: two seconds of cells were written in %v", queue, took)
			}
			if got := takeCells(t, b, len(sent)); !slices.Equal(got, sent) || time.Since(began) != 3*time.Second {
				t.Errorf("queue %d: the last cell came after %v; %+v", queue, time.Since(began), a.Stats())
			}
		})
	}
}

func TestLinkCutAndClosed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := linkOf(LineConfig{Delay: time.Second})
		cells := serialCells(2)
		b.SetDown(true)
		putCells(t, a, cells[0])
		if !a.Down() || b.Stats().In.LostOutage != 1 {
			t.Errorf("after the cut: %+v", b.Stats())
		}
		b.SetDown(false)
		putCells(t, a, cells[1])
		time.AfterFunc(time.Millisecond, func() { a.Close() })
		if _, err := a.ReadCells(make([]cell.Cell, 1)); !errors.Is(err, net.ErrClosed) || !errors.Is(a.WriteCells(cells), net.ErrClosed) {
			t.Errorf("a closed port gave %v", err)
		}
		if got := takeCells(t, b, 1); got[0] != cells[1] {
			t.Errorf("got cell %d", serialOf(got[0]))
		}
	})
}

func TestLinkDirectionsDiffer(t *testing.T) {
	a, b := linkOf(LineConfig{Loss: 0.5})
	putCells(t, a, serialCells(200)...)
	putCells(t, b, serialCells(200)...)
	if slices.Equal(takeCells(t, a, 50), takeCells(t, b, 50)) {
		t.Error("both directions lost the same cells")
	}
}

func TestImpair(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := linkOf(LineConfig{})
		p := ok(Impair(near, LineConfig{Delay: time.Second}, LineConfig{Rate: 100, Queue: 10, Outages: []Outage{{At: time.Second}}}))
		cells, began := serialCells(30), time.Now()
		putCells(t, far, cells...)
		if got := takeCells(t, p, 10); !slices.Equal(got, cells[:10]) || p.Stats().In.Overflowed != 20 || p.Down() {
			t.Errorf("a burst at a slow line: %+v", p.Stats())
		}
		putCells(t, p, cells...)
		p.Close()
		if got := takeCells(t, far, 30); !slices.Equal(got, cells) || time.Since(began) != 1100*time.Millisecond || !p.Down() {
			t.Errorf("cells written before Close came after %v", time.Since(began))
		}
		if err := p.WriteCells(cells); !errors.Is(err, net.ErrClosed) {
			t.Errorf("writing after Close: %v", err)
		}
	})
}

func TestImpairCloseIsBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, _ := linkOf(LineConfig{})
		p, began := ok(Impair(near, LineConfig{Delay: time.Hour}, LineConfig{})), time.Now()
		putCells(t, p, serialCells(1)...)
		if err := p.Close(); err == nil || time.Since(began) != sender.Patience {
			t.Errorf("Close gave %v after %v", err, time.Since(began))
		}
	})
}

// An unpluggedPort fails as a kernel adapter does that is taken away.
type unpluggedPort struct{ cell.Port }

var errUnplugged = errors.New("unplugged")

func (p unpluggedPort) ReadCells(cells []cell.Cell) (int, error) {
	n, err := p.Port.ReadCells(cells)
	if err != nil {
		err = errUnplugged
	}
	return n, err
}

func TestImpairPassesOnAFailure(t *testing.T) {
	near, _ := linkOf(LineConfig{})
	p := ok(Impair(unpluggedPort{near}, LineConfig{}, LineConfig{Loss: 0.1}))
	defer p.Close()
	near.Close()
	if _, err := p.ReadCells(make([]cell.Cell, 1)); !errors.Is(err, errUnplugged) {
		t.Errorf("got %v", err)
	}
}

func TestTap(t *testing.T) {
	var sent, received []cell.Cell
	a, b := linkOf(LineConfig{})
	p := Tap(a, func(c []cell.Cell) { sent = append(sent, c...) }, func(c []cell.Cell) { received = append(received, c...) })
	cells := serialCells(5)
	putCells(t, p, cells[:2]...)
	putCells(t, b, cells[2:]...)
	if got := slices.Concat(takeCells(t, b, 2), takeCells(t, p, 3)); !slices.Equal(got, cells) || !slices.Equal(slices.Concat(sent, received), cells) {
		t.Errorf("the tap saw %d cells out and %d in", len(sent), len(received))
	}
}
