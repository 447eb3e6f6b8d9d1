package sscop

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"time"
)

// maxConnEvents bounds the events that wait for NextEvent; beyond it the oldest go.
const maxConnEvents = 64

// A gap is a place among the received messages where some may be missing.
type gap struct {
	before uint32 // the ordinal of the message after it
	reset  ResetError
}

// NextEvent waits for the next event: a change of the link, unit data, or an
// error report other than [Retransmission]. Only the latest 64 are kept, and
// Read, Write and Flush report losses whether or not anyone takes them. After
// the last event of a closed Conn, the error is [net.ErrClosed].
func (c *Conn) NextEvent(ctx context.Context) (e Event, err error) {
	err = c.wait(ctx, nil, func() (bool, error) {
		if c.events.Len() == 0 {
			return false, nil
		}
		e = c.events.Pop()
		return true, nil
	})
	return e, err
}

// settle takes the coordinator's events after each input.
func (c *Conn) settle(time.Time) {
	for e, ok := c.above.NextEvent(); ok; e, ok = c.above.NextEvent() {
		c.record(e)
		switch {
		case e.Kind == ErrorReport:
		case e.Kind == ReleaseIndication || e.Kind == ReleaseConfirm:
			c.onRelease(e)
		case e.Reason != nil:
			c.onReset(ResetError{Reason: e.Reason, Unacknowledged: e.Unacknowledged, Missing: e.Missing})
		case e.Kind == EstablishIndication || e.Kind == EstablishConfirm:
			c.onEstablish()
		}
	}
	if err := c.driver.Err(); err != nil && c.down == nil {
		if errors.Is(err, net.ErrClosed) && c.closing {
			err = ErrReleased
		}
		c.onRelease(Event{Reason: err, Unacknowledged: c.m.unacknowledged(), Missing: c.m.undelivered()})
	}
}

func (c *Conn) onRelease(e Event) {
	if c.down != nil && e.Kind == ReleaseConfirm {
		return // the end of a release that the user already knows of
	}
	down := &ReleaseError{Reason: e.Reason, UU: e.Data, Unacknowledged: e.Unacknowledged, Missing: e.Missing}
	if e.Kind == ReleaseConfirm && e.Source == SourceSSCOP {
		down.Reason = ErrPeerAborted
	}
	if c.down == nil {
		c.ended, c.readerKnows, c.writerKnows = down, false, false
	}
	c.down = down
	// If the peer restarted, its new connection has been accepted already.
	c.wanted = c.wanted && c.m.State() == DataTransferReady
}

func (c *Conn) onEstablish() {
	// Whoever has not yet come to the release must still hear of it.
	if ended := c.ended; ended != nil {
		reset := ResetError{Reason: ended.Reason, Unacknowledged: ended.Unacknowledged, Missing: ended.Missing}
		c.lastReset = &reset
		if !c.readerKnows {
			c.addGap(reset)
		}
		if !c.writerKnows {
			c.addUnreported(reset)
		}
	}
	c.down, c.ended, c.wrote = nil, nil, false
}

func (c *Conn) onReset(reset ResetError) {
	c.lastReset = &reset
	c.addGap(reset)
	c.addUnreported(reset)
}

// addGap keeps one gap between any two messages, so the window bounds them.
func (c *Conn) addGap(reset ResetError) {
	here := c.m.nextOrdinal()
	if n := c.gaps.Len(); n > 0 && c.gaps.At(n-1).before == here {
		c.gaps.At(n - 1).reset.add(reset)
		return
	}
	c.gaps.Push(gap{here, reset})
}

func (c *Conn) addUnreported(reset ResetError) {
	if reset.Unacknowledged > 0 {
		c.unreported.add(reset)
		c.lost.add(reset)
	}
}

func (e *ResetError) add(later ResetError) {
	e.Reason = later.Reason
	e.Unacknowledged += later.Unacknowledged
	e.Missing += later.Missing
}

func (c *Conn) record(e Event) {
	code, _ := errors.AsType[ErrorCode](e.Reason)
	routine := e.Kind == ErrorReport && code >= Retransmission
	if logger := c.m.config().Logger; logger != nil {
		level := slog.LevelInfo
		switch {
		case routine || e.Kind == UnitData || e.Kind == ManagementData:
			level = slog.LevelDebug
		case e.Kind == ErrorReport || e.Unacknowledged+e.Missing > 0:
			level = slog.LevelWarn
		}
		logger.LogAttrs(context.Background(), level, e.Kind.String(), e.attrs()...)
	}
	if routine && code == Retransmission {
		return
	}
	if c.events.Len() == maxConnEvents {
		c.events.Pop()
		c.overflow++
	}
	c.events.Push(e)
}

func (e Event) attrs() (attrs []slog.Attr) {
	if e.Reason != nil {
		attrs = append(attrs, slog.String("reason", e.Reason.Error()))
	}
	for _, n := range []struct {
		key   string
		value int
	}{{"unacknowledged", e.Unacknowledged}, {"missing", e.Missing}, {"count", e.Count}, {"bytes", len(e.Data)}} {
		if n.value > 0 {
			attrs = append(attrs, slog.Int(n.key, n.value))
		}
	}
	return attrs
}
