package perf

import (
	"net"
	"sync/atomic"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/vcwrap"
)

// A Meter is a VC that counts the cells which its frames take.
type Meter struct {
	vcwrap.VC
	in, out atomic.Uint64
}

// NewMeter returns vc with its cells counted.
func NewMeter(vc net.Conn) *Meter { return &Meter{VC: vcwrap.VC{Conn: vc}} }

func (m *Meter) Read(buf []byte) (int, error) {
	n, err := m.Conn.Read(buf)
	if n > 0 {
		m.in.Add(uint64(aal5.CellCount(n)))
	}
	return n, err
}

func (m *Meter) Write(frame []byte) (int, error) {
	n, err := m.Conn.Write(frame)
	if n > 0 {
		m.out.Add(uint64(aal5.CellCount(n)))
	}
	return n, err
}
