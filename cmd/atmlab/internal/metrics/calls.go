package metrics

import "github.com/atmstack/atmstack/q2931"

// Calls reports call control on one signalling link, and the link itself. The
// scope must have a port label and no other.
func (s Scope) Calls(stats q2931.Stats) {
	s.SSCOP(stats.SSCOP)
	s.Gauge("calls", "Calls on a port now, in any state.", float64(stats.Calls))
	s.Counters("call_attempts", "Calls that the peer placed, and that this end did.", "direction", inOut(stats.Offered, stats.Placed))
	s.Counters("call_outcomes", "Calls that became active, or ended without.", "outcome", counts{"connected": stats.Connected, "failed": stats.Failed})
	s.Counters("call_errors", "Troubles of call control.", "error", counts{
		"protocol": stats.ProtocolErrors, "unsent": stats.SendDrops, "timeout": stats.Timeouts, "link_lost": stats.LinkLosses,
	})
}

// ReservedRate reports what the calls that leave by a switch port need of it.
func (s Scope) ReservedRate(cellsPerSecond uint64) {
	s.Gauge("call_reserved_cells_per_second", "The rates of the CBR and VBR calls that leave by a switch port.", float64(cellsPerSecond))
}

// RegisteredAddresses reports the size of a switch port's ILMI table.
func (s Scope) RegisteredAddresses(count int) {
	s.Gauge("ilmi_addresses", "Addresses that are registered on a switch port now.", float64(count))
}
