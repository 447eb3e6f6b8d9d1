package metrics

import (
	"strconv"

	"github.com/atmstack/atmstack/cellemu"
)

// AddSwitch reports a switch, with whatever ports and connections it has.
func (r *Registry) AddSwitch(sw *cellemu.Switch) (remove func()) {
	return r.Add(func(s Scope) {
		for _, port := range sw.Stats().Ports {
			s.With("port", port.Name).switchPort(port)
		}
	})
}

func (s Scope) switchPort(p cellemu.SwitchPortStats) {
	s.Flag("switch_port_up", "Whether a switch port works.", !p.Failed)
	s.Counter("switch_port_failures", "Times that a switch port has failed.", p.Failures)
	s.Counters("switch_port_cells", "Cells through a switch port.", "direction", inOut(p.CellsIn, p.CellsOut))
	s.Counter("switch_port_hec_corrections", "Cell headers that a switch port mended.", p.HECCorrected)
	s.Counters("switch_port_dropped_cells", "Cells that a switch port dropped.", "reason", counts{
		"hec": p.HECDropped, "unknown_vc": p.UnknownVC, "oam": p.BadOAM,
		"queue_full": p.Dropped, "down": p.DroppedDown, "write": p.WriteErrors,
	})
	s.Gauge("switch_port_queue_cells", "Cells that wait for a switch port's line.", float64(p.Queue))
	for _, vc := range p.VCs {
		name := vc.VC.String()
		if vc.Path {
			name = strconv.Itoa(int(vc.VC.VPI)) + "/*"
		}
		s.With("vc", name).switchVC(vc)
	}
}

func (s Scope) switchVC(vc cellemu.SwitchVCStats) {
	s.Counters("switch_vc_cells", "Cells on a VC of a switch port.", "direction", inOut(vc.CellsIn, vc.CellsOut))
	s.Counters("switch_vc_marked_cells", "Cells that the switch marked on a VC.", "mark", counts{"clp": vc.Tagged, "efci": vc.Congested})
	s.Counters("switch_vc_dropped_cells", "Cells that the switch dropped on a VC.", "reason", counts{
		"policed": vc.Policed, "wrong_way": vc.WrongWay, "queue_full": vc.Dropped,
	})
	s.Counter("switch_vc_discarded_frames", "Frames that packet discard cut or dropped.", vc.FramesDiscarded)
	s.alarms("switch_vc_alarm", vc.AIS, vc.RDI, vc.LostContinuity)
}
