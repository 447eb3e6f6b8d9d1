package sscop

import (
	"bytes"
	"time"
)

// A gate keeps BGNs from a Conn that nobody has asked to bring up, which would
// acknowledge messages that nobody reads.
type gate struct {
	Coordinator
	c *Conn

	// The BGN that the peer is waiting on, so that one which comes just before
	// Accept need not be repeated.
	held   []byte
	heldAt time.Time
}

func (g *gate) HandlePDU(now time.Time, pdu []byte) {
	if !g.c.wanted && g.c.m.beginsConnection(now, pdu) {
		g.held, g.heldAt = bytes.Clone(pdu), now
		return
	}
	if g.held != nil {
		g.held = nil
	}
	g.Coordinator.HandlePDU(now, pdu)
}

// admit lets the held BGN in, unless it is so old that the peer may have given up.
func (g *gate) admit(now time.Time) {
	if g.held != nil && now.Sub(g.heldAt) < g.c.m.config().TimerCC/2 {
		g.Coordinator.HandlePDU(now, g.held)
	}
	g.held = nil
}
