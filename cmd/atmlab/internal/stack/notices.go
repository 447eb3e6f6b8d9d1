package stack

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/atmstack/atmstack/sscop"
)

// LogEvents tells the user of faults that do not end the link, until conn is closed.
func LogEvents(conn *sscop.Conn, log *slog.Logger) {
	// A fault that repeats, such as a stale peer's POLLs, is worth one line.
	var previous string
	for {
		e, err := conn.NextEvent(context.Background())
		if err != nil {
			return
		}
		text := e.Kind.String()
		switch code, _ := e.Reason.(sscop.ErrorCode); { //nolint:errorlint // a wrapped code is the cause of something else
		case e.Kind == sscop.CongestionOnset || e.Kind == sscop.CongestionCeased:
		case e.Kind != sscop.ErrorReport || code == sscop.NoAnswer || code == sscop.NoResponse || code > sscop.BadLength:
			continue
		case code == sscop.BadLength:
			text = code.Error() + "; if the peer sends longer messages, raise --max-sdu"
		default:
			text = e.Reason.Error()
		}
		if text != previous {
			log.Warn(text)
		}
		previous = text
	}
}

// WarnOfFutileResends speaks up for a peer that drops a message for its length,
// which SSCOP cannot tell from a loss.
func WarnOfFutileResends(ctx context.Context, conn *sscop.Conn, log *slog.Logger) {
	const period = 5 * time.Second
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for before := conn.Stats(); ; {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
		now := conn.Stats()
		if now.MessagesAcknowledged == before.MessagesAcknowledged && now.Retransmissions > before.Retransmissions+3 {
			log.Warn(fmt.Sprintf("a message has been resent for %v in vain: the line loses too much, or the peer's --max-sdu is lower", period))
			return
		}
		before = now
	}
}

// Status is the line that a terminal shows while the link runs.
func (s Stack) Status(conn *sscop.Conn) string {
	stats := conn.Stats()
	state := stats.State.String()
	if stats.State == sscop.DataTransferReady {
		state = "up"
	}
	if s.NNI != nil {
		conn.Control(func(time.Time, *sscop.Machine) { state = s.NNI.State().String() })
	}
	return fmt.Sprintf(" %s | sent %d, unacked %d, resent %d | received %d | credit %d | rtt %v ",
		state, stats.MessagesSent, stats.InFlight+stats.Unsent, stats.Retransmissions, stats.MessagesDelivered, stats.Credit, stats.RoundTrip.Round(10*time.Microsecond))
}
