package stack

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/atmstack/atmstack/sscf"
	"github.com/atmstack/atmstack/sscop"
)

var errPeerIsNNI = errors.New("the peer aligns as an NNI, and this end does not: give both ends the same --sscf")

// Watch tells the user of faults that do not end the link, until conn is closed.
// It returns an error if the peer turned out to be the wrong kind.
func (s Stack) Watch(conn *sscop.Conn, log *slog.Logger) (mismatch error) {
	// A fault that repeats, such as a stale peer's POLLs, is worth one line.
	var previous string
	var wasUp, unanswered bool
	for {
		e, err := conn.NextEvent(context.Background())
		if err != nil {
			return mismatch
		}
		text := notice(e)
		switch status, _ := sscf.DecodeStatus(e.Data); {
		case e.Kind == sscop.ReleaseIndication && s.NNI == nil && status == sscf.ProtocolError:
			mismatch = errPeerIsNNI
		case e.Kind == sscop.ReleaseConfirm && wasUp && unanswered:
			text = "the peer never answered the release"
		}
		wasUp = wasUp || e.Kind == sscop.EstablishIndication || e.Kind == sscop.EstablishConfirm
		unanswered = e.Kind == sscop.ErrorReport && errors.Is(e.Reason, sscop.NoAnswer)
		if text != "" && text != previous {
			log.Warn(text)
			previous = text
		}
	}
}

// notice returns what to say of an event, if anything.
func notice(e sscop.Event) string {
	switch code, _ := e.Reason.(sscop.ErrorCode); { //nolint:errorlint // a wrapped code is the cause of something else
	case e.Kind == sscop.CongestionOnset || e.Kind == sscop.CongestionCeased:
		return e.Kind.String()
	case e.Kind != sscop.ErrorReport || code == sscop.NoAnswer || code == sscop.NoResponse || code > sscop.BadLength:
		return ""
	case code == sscop.BadLength:
		return code.Error() + "; if the peer sends longer messages, raise --max-sdu"
	}
	return e.Reason.Error()
}

// LogEvents is Watch for a command that has its own way to find a wrong peer.
func LogEvents(conn *sscop.Conn, log *slog.Logger) { _ = Stack{}.Watch(conn, log) }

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
