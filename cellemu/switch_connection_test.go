package cellemu

import (
	"bytes"
	"context"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
)

// A slowSwitch has a fast port a, and a port b of 100 cells a second.
type slowSwitch struct {
	*Switch
	a     *LinkPort
	far   *Conn
	cross CrossConnect
}

func newSlowSwitch(t *testing.T) *slowSwitch {
	s := &slowSwitch{Switch: NewSwitch(SwitchConfig{})}
	t.Cleanup(func() { s.Close() })
	s.a = plugIn(t, s.Switch, "a", SwitchPortConfig{})
	s.far = ok(endpointOn(t, plugIn(t, s.Switch, "b", SwitchPortConfig{Rate: 100}), EndpointConfig{}).Open(testVC))
	s.cross = CrossConnect{From: SwitchVC{"a", testVC}, To: SwitchVC{"b", testVC}, Discard: EarlyPacketDiscard}
	return s
}

// carry makes the cross-connect, and gives it cells.
func (s *slowSwitch) carry(t *testing.T, cells []cell.Cell) *SwitchConnection {
	c := ok(s.Connect(s.cross))
	putCells(t, s.a, cells...)
	synctest.Wait()
	return c
}

var (
	longFrame = bytes.Repeat([]byte{1}, 100*cell.PayloadSize-8) // 100 cells
	nextFrame = bytes.Repeat([]byte{2}, 100)
)

func TestSwitchShutdownWaitsForQueuedCells(t *testing.T) {
	for _, shape := range []cell.Rate{cell.Unlimited, 100} {
		synctest.Test(t, func(t *testing.T) {
			s := newSlowSwitch(t)
			s.cross.Forward.Shape.PCR = shape
			c, began := s.carry(t, cellsOfFrame(testVC, longFrame)), time.Now()
			if c.Queued() != 99 {
				t.Errorf("%d cells are queued", c.Queued())
			}
			if err := c.Shutdown(t.Context()); err != nil || time.Since(began).Round(10*time.Millisecond) != 990*time.Millisecond || c.Queued() != 0 {
				t.Errorf("Shutdown gave %v after %v", err, time.Since(began))
			}
			wantFrame(t, s.far, longFrame)
		})
	}
}

func TestSwitchKeepsOldCellsAheadOfTheNextConnections(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSlowSwitch(t)
		old := s.carry(t, cellsOfFrame(testVC, longFrame))
		old.Close()
		s.cross.Class = cell.CBR
		s.carry(t, cellsOfFrame(testVC, nextFrame))
		ok(0, old.Shutdown(t.Context()))
		wantFrame(t, s.far, longFrame)
		wantFrame(t, s.far, nextFrame)
	})
}

func TestSwitchCutFrameSparesTheNextConnection(t *testing.T) {
	for name, end := range map[string]func(*testing.T, *slowSwitch){
		"half a frame came": func(t *testing.T, s *slowSwitch) {
			ok(0, s.carry(t, cellsOfFrame(testVC, longFrame)[:50]).Shutdown(t.Context()))
		},
		"Shutdown gave up": func(t *testing.T, s *slowSwitch) {
			err := s.carry(t, cellsOfFrame(testVC, longFrame)).Shutdown(within(t, 95*time.Millisecond))
			if wantError(t, err, context.DeadlineExceeded, "dropped: 90"); s.Stats().Ports[1].Dropped != 90 {
				t.Errorf("%+v", s.Stats().Ports[1])
			}
		},
		"DropQueued, then Close": func(t *testing.T, s *slowSwitch) {
			c := s.carry(t, cellsOfFrame(testVC, longFrame))
			if wrongEnd, n := c.DropQueued(s.cross.From), c.DropQueued(s.cross.To); wrongEnd != 0 || n != 99 || c.Shutdown(t.Context()) != nil {
				t.Errorf("dropped %d and %d", wrongEnd, n)
			}
		},
		"Close, then DropQueued": func(t *testing.T, s *slowSwitch) {
			c := s.carry(t, cellsOfFrame(testVC, longFrame))
			c.Close()
			if n := c.DropQueued(s.cross.To); n != 99 || c.Queued() != 0 || c.Shutdown(t.Context()) != nil {
				t.Errorf("dropped %d", n)
			}
		},
		"Close emptied a shaper": func(t *testing.T, s *slowSwitch) {
			s.cross.Forward.Shape.PCR = 10
			if s.carry(t, cellsOfFrame(testVC, longFrame)).Close(); s.Stats().Ports[1].Dropped != 99 {
				t.Errorf("%+v", s.Stats().Ports[1])
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				s := newSlowSwitch(t)
				end(t, s)
				s.carry(t, cellsOfFrame(testVC, nextFrame))
				if wantFrame(t, s.far, nextFrame); s.far.endpoint.Stats().AAL5.Dropped(aal5.ErrAborted) != 1 {
					t.Errorf("%+v", s.far.endpoint.Stats())
				}
			})
		})
	}
}

func TestSwitchShutdownReportsCellsLostWithTheirPort(t *testing.T) {
	for _, lose := range []func(*Switch){func(s *Switch) { _ = s.SetPortDown("b", true) }, func(s *Switch) { _ = s.RemovePort("b") }, func(s *Switch) { s.Close() }} {
		synctest.Test(t, func(t *testing.T) {
			s := newSlowSwitch(t)
			c := s.carry(t, cellsOfFrame(testVC, longFrame))
			time.AfterFunc(95*time.Millisecond, func() { lose(s.Switch) })
			if err := c.Shutdown(t.Context()); err == nil || !strings.HasSuffix(err.Error(), ": 90") {
				t.Errorf("Shutdown gave %v", err)
			}
		})
	}
}

func TestTerminatedVCWaitsForItsLine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := NewSwitch(SwitchConfig{})
		defer s.Close()
		far := plugIn(t, s, "a", SwitchPortConfig{Rate: 100, Queue: 20})
		sent, began := serialCells(500), time.Now()
		putCells(t, ok(s.TerminateAs(SwitchVC{"a", testVC}, cell.BestEffort)), sent...)
		if took := time.Since(began); took < 4900*time.Millisecond || !slices.Equal(takeCells(t, far, len(sent)), sent) {
			t.Errorf("writing took %v; %+v", took, s.Stats())
		}
	})
}
