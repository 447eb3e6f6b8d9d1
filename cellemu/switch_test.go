package cellemu

import (
	"encoding/binary"
	"errors"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/cell"
)

func onPort(port string, vpi, vci uint16) SwitchVC {
	return SwitchVC{port, cell.VC{VPI: vpi, VCI: vci}}
}

// A numberedCell has a serial number in its payload.
type numberedCell struct{ cell.Cell }

func (c numberedCell) header() cell.Header { return c.Header(cell.NNI) }
func (c numberedCell) number() int         { return serialOf(c.Cell) }

// plugIn adds a port to s, and returns the far end of its cable.
func plugIn(t *testing.T, s *Switch, name string, config SwitchPortConfig) *LinkPort {
	t.Helper()
	near, far, err := NewLink(LineConfig{}, LineConfig{})
	if err == nil {
		err = s.AddPort(name, near, config)
	}
	if err != nil {
		t.Fatal(err)
	}
	return far
}

func crossConnect(t *testing.T, s *Switch, from, to SwitchVC) *SwitchConnection {
	t.Helper()
	c, err := s.Connect(CrossConnect{From: from, To: to})
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func writeNumbered(t *testing.T, p cell.Port, vc cell.VC, first, n int) {
	t.Helper()
	cells := make([]cell.Cell, n)
	for i := range cells {
		cells[i].SetHeader(cell.Header{VC: vc})
		binary.BigEndian.PutUint64(cells[i].Payload()[:], uint64(first+i))
	}
	if err := p.WriteCells(cells); err != nil {
		t.Fatal(err)
	}
}

func readOneCell(t *testing.T, p cell.Port) *numberedCell {
	t.Helper()
	var c [1]cell.Cell
	if _, err := p.ReadCells(c[:]); err != nil {
		t.Fatal(err)
	}
	return &numberedCell{Cell: c[0]}
}

func TestSwitchChangesDisturbNoOtherConnection(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := NewSwitch(SwitchConfig{})
		defer s.Close()
		a, b := plugIn(t, s, "a", SwitchPortConfig{}), plugIn(t, s, "b", SwitchPortConfig{Rate: cell.E1})
		crossConnect(t, s, onPort("a", 0, 32), onPort("b", 0, 33))
		start := time.Now()
		for round := range 100 {
			writeNumbered(t, a, cell.VC{VCI: 32}, round*50, 50)
			plugIn(t, s, "c", SwitchPortConfig{})
			other := crossConnect(t, s, onPort("c", 0, 32), onPort("b", 0, 34))
			if err := errors.Join(s.ConfigurePort("b", SwitchPortConfig{Rate: cell.E1, Queue: 100 + round}), s.RemovePort("c"), other.Close()); err != nil {
				t.Fatal(err)
			}
			for i := range 50 {
				if c := readOneCell(t, b); c.number() != round*50+i || c.header().VC.VCI != 33 {
					t.Fatalf("round %d: cell %d on %v", round, c.number(), c.header().VC)
				}
			}
		}
		if took, want := time.Since(start), cell.E1.Duration(5000); (took - want).Abs() > 2*switchLead {
			t.Errorf("5,000 cells took %v, want %v", took, want)
		}
		if stats := s.Stats(); len(stats.Ports) != 2 || len(stats.Ports[1].VCs) != 1 || stats.Ports[1].CellsOut != 5000 {
			t.Errorf("%+v", stats)
		}
	})
}

func TestSwitchSlowPortHoldsUpNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := NewSwitch(SwitchConfig{})
		defer s.Close()
		a, b := plugIn(t, s, "a", SwitchPortConfig{}), plugIn(t, s, "b", SwitchPortConfig{})
		slow, _, err := NewLink(LineConfig{Rate: 1}, LineConfig{})
		if err = errors.Join(err, s.AddPort("slow", slow, SwitchPortConfig{})); err != nil {
			t.Fatal(err)
		}
		crossConnect(t, s, onPort("a", 0, 32), onPort("slow", 0, 32))
		crossConnect(t, s, onPort("a", 0, 33), onPort("b", 0, 33))
		start := time.Now()
		writeNumbered(t, a, cell.VC{VCI: 32}, 0, 3000)
		writeNumbered(t, a, cell.VC{VCI: 33}, 0, 1)
		if readOneCell(t, b); time.Since(start) != 0 {
			t.Errorf("the cell took %v", time.Since(start))
		}
	})
}

func TestSwitchTerminatesAVC(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := NewSwitch(SwitchConfig{})
		defer s.Close()
		a, b := plugIn(t, s, "a", SwitchPortConfig{Rate: 1000, Queue: 10}), plugIn(t, s, "b", SwitchPortConfig{})
		crossConnect(t, s, onPort("b", 0, 32), onPort("a", 0, 32))
		at := SwitchVC{"a", cell.SignallingVC()}
		terminal, err := s.Terminate(at)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := s.Terminate(at); !errors.Is(err, ErrVCInUse) {
			t.Errorf("terminating twice: %v", err)
		}
		writeNumbered(t, a, at.VC, 7, 1)
		if c := readOneCell(t, terminal); c.number() != 7 || c.header().VC != at.VC {
			t.Errorf("read cell %d on %v", c.number(), c.header().VC)
		}

		writeNumbered(t, b, cell.VC{VCI: 32}, 0, 100) // fills the queue
		synctest.Wait()
		writeNumbered(t, terminal, at.VC, 0, 20)
		for got := 0; got < 20; {
			if readOneCell(t, a).header().VC == at.VC {
				got++
			}
		}

		a.SetDown(true)
		if o, err := readOneCell(t, terminal).OAM(cell.UNI); err != nil || o.Function != cell.AIS {
			t.Errorf("after the line failed: %+v, %v", o, err)
		}

		terminal.Close()
		if terminal, err = s.Terminate(at); err != nil {
			t.Fatalf("after Close: %v", err)
		}
		time.AfterFunc(time.Second, func() { _ = s.RemovePort("a") })
		for err == nil {
			_, err = terminal.ReadCells(make([]cell.Cell, 1))
		}
		if !errors.Is(err, net.ErrClosed) || !errors.Is(terminal.WriteCells(nil), net.ErrClosed) {
			t.Errorf("after RemovePort: %v", err)
		}
	})
}

func TestSwitchPortThatCannotBeReadHasFailed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := NewSwitch(SwitchConfig{})
		broken, _, err := NewLink(LineConfig{}, LineConfig{})
		if err = errors.Join(err, s.AddPort("a", broken, SwitchPortConfig{})); err != nil {
			t.Fatal(err)
		}
		b := plugIn(t, s, "b", SwitchPortConfig{})
		crossConnect(t, s, onPort("a", 0, 32), onPort("b", 0, 32))
		broken.Close()
		if o, err := readOneCell(t, b).OAM(cell.UNI); err != nil || o.Function != cell.AIS {
			t.Errorf("%+v, %v", o, err)
		}
		synctest.Wait()
		if p := s.Stats().Ports[0]; !p.Failed || p.WriteErrors == 0 {
			t.Errorf("%+v", p)
		}
		if err := errors.Join(s.Close(), s.Close()); err != nil {
			t.Error(err)
		}
		if err := s.AddPort("c", b, SwitchPortConfig{}); !errors.Is(err, net.ErrClosed) {
			t.Errorf("AddPort after Close: %v", err)
		}
	})
}
