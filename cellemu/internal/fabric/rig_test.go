package fabric

import (
	"encoding/binary"
	"log/slog"
	"testing"
	"time"

	"github.com/atmstack/atmstack/cell"
)

// A rig runs a fabric in virtual time, and keeps what leaves each port.
type rig struct {
	t        testing.TB
	fabric   *Fabric
	now      time.Duration
	nextTick time.Duration
	left     map[string][]leftCell
}

type leftCell struct {
	cell.Cell
	at time.Duration
}

func (c leftCell) header() cell.Header { return c.Header(cell.NNI) }
func (c leftCell) number() int         { return int(binary.BigEndian.Uint32(c.Payload()[:])) }

// newRig has the ports a, b and c. Only b gets the configuration.
func newRig(t testing.TB, b PortConfig) *rig {
	r := &rig{t: t, fabric: New([16]byte{'s', 'w'}, slog.New(slog.DiscardHandler)), nextTick: Tick, left: map[string][]leftCell{}}
	for i, config := range []PortConfig{{}, b, {}} {
		if _, err := r.fabric.AddPort(0, "abc"[i:i+1], config); err != nil {
			t.Fatal(err)
		}
	}
	return r
}

func onPort(port string, vpi, vci uint16) PortVC {
	return PortVC{port, cell.VC{VPI: vpi, VCI: vci}}
}

func numberedCell(h cell.Header, number int) cell.Cell {
	var c cell.Cell
	c.SetHeader(h)
	binary.BigEndian.PutUint32(c.Payload()[:], uint32(number))
	return c
}

func (r *rig) port(name string) *Port {
	p, err := r.fabric.Port(name)
	if err != nil {
		r.t.Fatal(err)
	}
	return p
}

func (r *rig) connect(c CrossConnect) *Connection {
	r.t.Helper()
	j, err := r.fabric.Connect(r.now, c)
	if err != nil {
		r.t.Fatal(err)
	}
	return j
}

func (r *rig) give(port string, cells ...cell.Cell) { r.port(port).Receive(r.now, cells) }

// burst gives n user cells at once, numbered from zero.
func (r *rig) burst(at PortVC, n int, clp bool) {
	for i := range n {
		r.give(at.Port, numberedCell(cell.Header{VC: at.VC, CLP: clp}, i))
	}
}

func (r *rig) run(d time.Duration) {
	var buf [16]cell.Cell
	for end := r.now + d; ; {
		next := r.nextTick
		for _, p := range r.fabric.ports {
			for _, c := range buf[:p.Transmit(r.now, buf[:])] {
				r.left[p.name] = append(r.left[p.name], leftCell{c, r.now})
			}
			next = min(next, p.Deadline())
		}
		if next > end {
			r.now = end
			return
		}
		if r.now = max(r.now, next); r.now == r.nextTick {
			r.fabric.Tick(r.now)
			r.nextTick += Tick
		}
	}
}

// take returns what has left by a port since the last call.
func (r *rig) take(port string) []leftCell {
	r.run(0)
	cells := r.left[port]
	delete(r.left, port)
	return cells
}

func (r *rig) portStats(name string) PortStats {
	return r.fabric.Stats(r.now)[name[0]-'a']
}

func (r *rig) vcStats(at PortVC) VCStats {
	return r.port(at.Port).find(at.VC).snapshot(r.now)
}

func (r *rig) wantHeaders(port string, want ...cell.Header) {
	r.t.Helper()
	got := r.take(port)
	if len(got) != len(want) {
		r.t.Fatalf("%d cells left by port %s, want %d", len(got), port, len(want))
	}
	for i, c := range got {
		if c.header() != want[i] || !c.ValidHEC() {
			r.t.Errorf("port %s, cell %d: header %+v (valid HEC: %v), want %+v", port, i, c.header(), c.ValidHEC(), want[i])
		}
	}
}
