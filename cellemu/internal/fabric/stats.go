package fabric

import (
	"time"

	"github.com/atmstack/atmstack/cell"
)

// PortStats has the fields of cellemu.PortStats, which explains them.
type PortStats struct {
	Name   string
	Failed bool

	Failures, CellsIn, CellsOut                       uint64
	Idle, HECCorrected, HECDropped, UnknownVC, BadOAM uint64
	Dropped, DroppedDown, WriteErrors                 uint64
	Policed, Tagged                                   uint64

	Queue, QueuePeak int
	VCs              []VCStats
}

// VCStats converts to cellemu.VCStats.
type VCStats struct {
	VC   cell.VC
	Path bool

	CellsIn, Policed, Tagged, WrongWay, Loopbacks uint64
	CellsOut, Congested, Dropped, FramesDiscarded uint64

	AIS, RDI, LostContinuity bool
}

// Stats returns the counters of the ports, in the order they were added.
func (f *Fabric) Stats(now time.Duration) (ports []PortStats) {
	for _, p := range f.ports {
		queue := p.measureQueue(now)
		s := p.stats
		s.Name, s.Failed, s.Queue = p.name, p.failed(), queue
		s.HECCorrected, s.HECDropped = p.headers.Corrected, p.headers.Dropped
		for _, e := range p.ends {
			if len(e.peers) > 0 {
				s.VCs = append(s.VCs, e.snapshot(now))
			}
		}
		ports = append(ports, s)
	}
	return ports
}

func (e *end) snapshot(now time.Duration) VCStats {
	s := e.stats
	s.VC, s.Path = e.vc, e.path
	s.AIS = e.hasAIS(now) || e.pathEnd.hasAIS(now)
	s.RDI, s.LostContinuity = e.rdiUntil > now, e.lostContinuity
	return s
}
