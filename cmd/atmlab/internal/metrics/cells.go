package metrics

import "github.com/atmstack/atmstack/cellemu"

type counts = map[string]uint64

func inOut(in, out uint64) counts { return counts{"in": in, "out": out} }

// AddUDP reports a UDP port under a name.
func (r *Registry) AddUDP(port string, p *cellemu.UDPPort) (remove func()) {
	return r.Add(func(s Scope) {
		stats := p.Stats()
		s = s.With("port", port)
		s.Counters("udp_cells", "Cells through a UDP port.", "direction", inOut(stats.CellsReceived, stats.CellsSent))
		s.udpErrors(counts{
			"unsent": stats.Unsent, "wrong_size": stats.WrongSize, "overrun": stats.Overruns, "refused": stats.Refused,
			"wrong_source": stats.WrongSource,
		})
	})
}

// AddDatagrams reports a UDP socket that carries no cells.
func (r *Registry) AddDatagrams(port string, wrongSource func() uint64) (remove func()) {
	return r.Add(func(s Scope) { s.With("port", port).udpErrors(counts{"wrong_source": wrongSource()}) })
}

func (s Scope) udpErrors(byKind counts) {
	s.Counters("udp_errors", "Errors of a UDP port.", "error", byKind)
}

// AddLines reports the faults of the emulated cable on a port.
func (r *Registry) AddLines(port string, stats func() cellemu.LinkStats) (remove func()) {
	return r.Add(func(s Scope) {
		both := stats()
		for direction, line := range map[string]cellemu.LineStats{"in": both.In, "out": both.Out} {
			s := s.With("port", port).With("direction", direction)
			s.Counter("line_cells", "Cells put on an emulated line.", line.Sent)
			s.Counters("line_faults", "Cells that met a fault on an emulated line.", "fault", counts{
				"lost": line.Lost, "outage": line.LostOutage, "overflow": line.Overflowed, "damaged": line.Damaged,
				"misinserted": line.Misinserted, "duplicated": line.Duplicated, "reordered": line.Reordered,
			})
		}
	})
}

// AddEndpoint reports an endpoint and whatever VCs it has open.
func (r *Registry) AddEndpoint(port string, e *cellemu.Endpoint) (remove func()) {
	return r.Add(func(s Scope) {
		stats := e.Stats()
		s = s.With("port", port)
		s.Counters("endpoint_cells", "Cells through an endpoint.", "direction", inOut(stats.CellsReceived, stats.CellsSent))
		s.Counters("endpoint_oam_cells", "OAM cells through an endpoint.", "direction", inOut(stats.OAMReceived, stats.OAMSent))
		s.Counter("endpoint_hec_corrections", "Cell headers that an endpoint mended.", stats.HECCorrected)
		s.Counters("endpoint_dropped_cells", "Cells that an endpoint dropped.", "reason", counts{
			"hec": stats.HECDropped, "unknown_vc": stats.UnknownVC, "oam": stats.OAMDropped,
		})
		for fault, n := range stats.AAL5.Faults() {
			s.With("error", fault.Name()).Counter("aal5_errors", "Frames that failed reassembly.", n)
		}
		s.Counter("aal5_dynamips_frames", "Frames accepted with Dynamips' CRC.", stats.AAL5.DynamipsFrames)
		for _, c := range e.Conns() {
			s.With("vc", c.VC().String()).conn(c.Stats())
		}
	})
}

func (s Scope) conn(stats cellemu.ConnStats) {
	s.Counters("vc_frames", "AAL5 frames on a VC.", "direction", inOut(stats.FramesReceived, stats.FramesSent))
	s.Counters("vc_bytes", "Bytes in the AAL5 frames on a VC.", "direction", inOut(stats.BytesReceived, stats.BytesSent))
	s.Counters("vc_dropped_frames", "Received frames that a VC dropped.", "reason", counts{
		"reassembly": stats.BadFrames, "queue_full": stats.QueueDrops,
	})
	s.alarms("vc_alarm", stats.Alarm == cellemu.UpstreamFault, stats.Alarm == cellemu.RemoteDefect, stats.Alarm == cellemu.LossOfContinuity)
}

func (s Scope) alarms(name string, ais, rdi, lostContinuity bool) {
	for alarm, set := range map[string]bool{"ais": ais, "rdi": rdi, "continuity": lostContinuity} {
		s.With("alarm", alarm).Flag(name, "Whether an OAM alarm stands on a VC.", set)
	}
}
