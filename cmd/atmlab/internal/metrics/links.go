package metrics

import (
	"github.com/atmstack/atmstack/arq"
	"github.com/atmstack/atmstack/sscop"
)

// AddSSCOP reports the signalling link on a port.
func (r *Registry) AddSSCOP(port string, stats func() sscop.Stats) (remove func()) {
	return r.Add(func(s Scope) { s.With("port", port).SSCOP(stats()) })
}

// SSCOP reports one signalling link. The scope must have a port label and no other.
func (s Scope) SSCOP(stats sscop.Stats) {
	s.Flag("sscop_up", "Whether an SSCOP connection is ready for data.", stats.State == sscop.DataTransferReady)
	for t := sscop.BGN; t <= sscop.ERAK; t++ {
		s.With("type", t.String()).Counters("sscop_pdus", "SSCOP PDUs.", "direction", inOut(stats.PDUsReceived[t], stats.PDUsSent[t]))
	}
	// Every code has a series from the start, so that its first error shows as an increase.
	for code := sscop.UnexpectedSD; code <= sscop.CreditRegained; code++ {
		if code != 'N' { // which Q.2110 leaves out
			s.With("code", code.Letter()).Counter("sscop_errors", "SSCOP's reports to layer management.", stats.Errors[code])
		}
	}
	s.Counters("sscop_messages", "Messages sent for the first time, and delivered.", "direction", inOut(stats.MessagesDelivered, stats.MessagesSent))
	s.Counters("sscop_bytes", "Bytes in those messages.", "direction", inOut(stats.BytesDelivered, stats.BytesSent))
	s.Counter("sscop_retransmissions", "SDs sent again.", stats.Retransmissions)
	s.Counters("sscop_dropped_pdus", "PDUs that SSCOP dropped.", "reason", counts{
		"duplicate": stats.Duplicates, "no_credit": stats.OutsideWindow, "line_busy": stats.DroppedPDUs,
	})
	for queue, n := range map[string]int{"unsent": stats.Unsent, "unacknowledged": stats.InFlight, "unread": stats.Unread} {
		s.With("queue", queue).Gauge("sscop_queued_messages", "Messages that SSCOP holds.", float64(n))
	}
	s.Gauge("sscop_credit", "How many more SDs the peer allows.", float64(stats.Credit))
	s.Gauge("sscop_round_trip_seconds", "The latest delay from a POLL to its STAT.", stats.RoundTrip.Seconds())
}

// AddARQ reports the ARQ protocol on a port.
func (r *Registry) AddARQ(port string, current func() arq.Stats) (remove func()) {
	return r.Add(func(s Scope) {
		stats := current()
		s = s.With("port", port)
		s.Counters("arq_messages", "Messages sent for the first time, and delivered.", "direction", inOut(stats.Received, stats.Sent))
		s.Counter("arq_retransmissions", "Messages sent again.", stats.Resent)
		s.Counters("arq_dropped_pdus", "PDUs that an ARQ protocol dropped.", "reason", counts{
			"outside_window": stats.Discarded, "queue_full": stats.Overruns, "malformed": stats.Malformed, "mismatched": stats.Mismatched,
		})
		s.Gauge("arq_timeout_seconds", "The retransmission timeout.", stats.Timeout.Seconds())
	})
}
