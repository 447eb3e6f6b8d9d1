package suite

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"net"
	"time"

	"github.com/atmstack/atmstack/internal/script"
)

const (
	lineQueue  = 1024 // PDUs read ahead; beyond that the VC's own queue fills
	writeLimit = time.Minute
)

// A Line runs scripts over a VC, in real time, until its context ends.
type Line struct {
	ctx      context.Context
	vc       net.Conn
	received chan []byte
	readErr  error // set before received is closed
}

// NewLine starts reading vc. Close vc and end ctx to stop it.
func NewLine(ctx context.Context, vc net.Conn) *Line {
	l := &Line{ctx: ctx, vc: vc, received: make(chan []byte, lineQueue)}
	go l.readAll()
	return l
}

func (l *Line) readAll() {
	defer close(l.received)
	buf := make([]byte, math.MaxUint16)
	for l.readErr == nil {
		var n int
		if n, l.readErr = l.vc.Read(buf); n > 0 {
			select {
			case l.received <- bytes.Clone(buf[:n]):
			case <-l.ctx.Done():
				l.readErr = context.Cause(l.ctx)
			}
		}
	}
}

// Now implements [script.Line].
func (*Line) Now() time.Time { return time.Now() }

// Send implements [script.Line].
func (l *Line) Send(pdu []byte) error {
	if l.ctx.Err() != nil {
		return context.Cause(l.ctx)
	}
	if err := l.vc.SetWriteDeadline(time.Now().Add(writeLimit)); err != nil {
		return err
	}
	if _, err := l.vc.Write(pdu); err != nil {
		return fmt.Errorf("sending a PDU: %w", err)
	}
	return nil
}

// Abort tells the device that the run is over, even after the context has ended.
func (l *Line) Abort() {
	end, _ := new(script.Parser).Encode("END source=SSCOP")
	if l.vc.SetWriteDeadline(time.Now().Add(time.Second)) == nil {
		_, _ = l.vc.Write(end) // the run has failed already
	}
}

// Receive implements [script.Line].
func (l *Line) Receive(deadline time.Time) ([]byte, error) {
	// If this process was held up past the deadline, the reader was too: give it a turn.
	const late, grace = 20 * time.Millisecond, 100 * time.Millisecond
	timer := time.NewTimer(time.Until(deadline))
	defer timer.Stop()
	for extended := false; ; extended = true {
		select {
		case pdu, open := <-l.received:
			if !open {
				return nil, fmt.Errorf("receiving a PDU: %w", l.readErr)
			}
			return pdu, nil
		case <-l.ctx.Done():
			return nil, context.Cause(l.ctx)
		case <-timer.C:
			if extended || time.Since(deadline) < late && len(l.received) == 0 {
				return nil, nil
			}
			timer.Reset(grace)
		}
	}
}
