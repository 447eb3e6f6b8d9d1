package cellemu

import (
	"cmp"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/drive"
)

// A Machine is one end of a protocol that does no I/O and reads no clock. The
// machines of packages sscop, sscf and arq are such.
type Machine interface {
	// HandlePDU takes one received PDU, and does not keep the slice.
	HandlePDU(now time.Time, pdu []byte)

	// HandleTimeout acts on every timer that is due at now.
	HandleTimeout(now time.Time)

	// AppendPDU appends the next PDU to send, if there is one, to buf.
	AppendPDU(now time.Time, buf []byte) []byte

	// Deadline returns when HandleTimeout is next due, or the zero time.
	Deadline() time.Time
}

// A SimConfig sets up a [Sim]. Its two ends are numbered 0 and 1.
type SimConfig struct {
	Lines [2]LineConfig // Lines[i] carries what end i sends
	VC    cell.VC       // 0/5 by default
	Start time.Time     // the start of 2026 by default

	// The hooks may be nil, and must not keep what they are shown. They are
	// called in order of time, and from is the end that sent the PDU or cell.
	// Each PDU that is sent either arrives or is lost, once: a loss is reported
	// when the PDU would have arrived.
	PDUSent, PDUArrived, PDULost func(now time.Time, from int, pdu []byte)
	CellSent, CellArrived        func(now time.Time, from int, c *cell.Cell)
}

// SimStats counts one direction of a [Sim].
type SimStats struct {
	PDUsSent uint64
	Line     LineStats
	AAL5     aal5.Stats // at the receiving end
}

// A Sim runs two machines over AAL5 and two faulty lines, in virtual time and
// in the calling goroutine. The same machines and config always give the same run.
type Sim struct {
	sim   drive.Sim
	paths [2]*simPath
}

// NewSim joins end 0, a, to end 1, b.
func NewSim(a, b Machine, cfg SimConfig) (*Sim, error) {
	cfg.VC = cmp.Or(cfg.VC, cell.SignallingVC())
	if cfg.Start.IsZero() {
		cfg.Start = drive.Epoch()
	}
	if err := CheckVC(cfg.VC, cell.NNI); err != nil {
		return nil, err
	}
	s := &Sim{sim: drive.Sim{Now: cfg.Start, Ends: [2]drive.Machine{a, b}}}
	for from := range s.paths {
		path, err := newSimPath(&cfg, from)
		if err != nil {
			return nil, err
		}
		s.paths[from], s.sim.Paths[from] = path, path
	}
	return s, nil
}

// Now returns the virtual time.
func (s *Sim) Now() time.Time { return s.sim.Now }

// Run advances time by at most limit. It calls users, which stands for the
// layers above both ends, first and then after every input to a machine. Run
// stops when users returns true, and reports whether it did. users may be nil.
func (s *Sim) Run(limit time.Duration, users func(now time.Time) (done bool)) bool {
	if users == nil {
		users = func(time.Time) bool { return false }
	}
	return s.sim.Run(limit, users)
}

// SetDown cuts both lines, or mends them. Cells already sent still arrive.
func (s *Sim) SetDown(down bool) {
	for _, p := range s.paths {
		p.line.SetDown(down)
	}
}

// Stats returns the counters for what end from has sent.
func (s *Sim) Stats(from int) SimStats {
	p := s.paths[from]
	return SimStats{PDUsSent: p.pdusSent, Line: LineStats(p.line.Stats()), AAL5: p.reassembler.Stats()}
}
