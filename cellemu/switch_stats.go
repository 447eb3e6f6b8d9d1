package cellemu

import (
	"cmp"
	"slices"

	"github.com/atmstack/atmstack/cell"
)

// SwitchStats is a snapshot of a [Switch].
type SwitchStats struct {
	Ports []SwitchPortStats // in the order they were added
}

// SwitchPortStats holds the state of a port, and its counts of cells since it
// was added.
type SwitchPortStats struct {
	Name     string
	Failed   bool
	Failures uint64 // how often it has failed

	CellsIn, CellsOut uint64

	Idle         uint64 // idle and unassigned cells that came
	HECCorrected uint64
	HECDropped   uint64
	UnknownVC    uint64 // came on a VC with no connection
	BadOAM       uint64 // came with a wrong CRC-10
	Dropped      uint64 // found no room to leave, on any VC, or were given up with their connection
	DroppedDown  uint64 // came or were to leave while the port was down
	WriteErrors  uint64 // were lost in a write that failed

	Policed, Tagged uint64 // the sums over its VCs, with those that are gone

	Queue, QueuePeak int // cells that wait for the line: now, and at most

	VCs []SwitchVCStats // those cross-connected or terminated, by VPI and VCI
}

// SwitchVCStats holds the state of a channel or path on one port, and its
// counts of cells since it was connected.
type SwitchVCStats struct {
	VC   cell.VC
	Path bool

	CellsIn   uint64
	Policed   uint64 // of CellsIn: dropped by the policer
	Tagged    uint64 // of CellsIn: given CLP by the policer
	WrongWay  uint64 // of CellsIn: came against a one-way connection
	Loopbacks uint64 // of CellsIn: answered by the switch

	CellsOut        uint64 // queued for the line, without the switch's own OAM cells
	Congested       uint64 // of CellsOut: marked with EFCI here
	Dropped         uint64 // found no room in the queue or shaper
	FramesDiscarded uint64 // frames that packet discard cut or dropped there

	AIS            bool // AIS cells are coming: there is a fault upstream
	RDI            bool // RDI cells are coming: what leaves here does not arrive
	LostContinuity bool
}

// Stats returns the counters of every port and VC.
func (s *Switch) Stats() (stats SwitchStats) {
	now := s.lock()
	ports := s.fabric.Stats(now)
	s.unlock()
	for _, p := range ports {
		var vcs []SwitchVCStats
		for _, v := range p.VCs {
			vcs = append(vcs, SwitchVCStats(v))
		}
		slices.SortFunc(vcs, func(a, b SwitchVCStats) int { return compareVCs(a.VC, b.VC) })
		stats.Ports = append(stats.Ports, SwitchPortStats{
			Name: p.Name, Failed: p.Failed, Failures: p.Failures, CellsIn: p.CellsIn, CellsOut: p.CellsOut,
			Idle: p.Idle, HECCorrected: p.HECCorrected, HECDropped: p.HECDropped, UnknownVC: p.UnknownVC,
			BadOAM: p.BadOAM, Dropped: p.Dropped, DroppedDown: p.DroppedDown, WriteErrors: p.WriteErrors,
			Policed: p.Policed, Tagged: p.Tagged, Queue: p.Queue, QueuePeak: p.QueuePeak, VCs: vcs,
		})
	}
	return stats
}

func compareVCs(a, b cell.VC) int {
	return cmp.Or(cmp.Compare(a.VPI, b.VPI), cmp.Compare(a.VCI, b.VCI))
}
