package analysis

// Each end numbers its own calls, so two calls can have one reference. Only the
// sender of a message says which is meant, and on a shared port that is inferred.

// numbering looks for proof that both ends draw their references from one range.
// The ports may be exchanged wherever the ends stand level, so only the
// messages since the last such place are compared.
type numbering struct {
	latest  [2]uint32 // by the caller's port; zero if none
	last    uint32    // on either port
	overlap bool
	spread  bool // references lie far apart, so that two calls are unlikely to share one
	assumed bool // an outcome was given that rests on there being none
}

func (n *numbering) add(call *liveCall) {
	side := call.port & 1
	n.overlap = n.overlap || n.latest[side^1] != 0 && near(n.latest[side^1], call.ref)
	n.spread = n.spread || n.last != 0 && !near(n.last, call.ref)
	n.latest[side], n.last = call.ref, call.ref
}

func near(a, b uint32) bool { return max(a, b)-min(a, b) <= 256 }

// noteRivals notes whether the message in hand could as well belong to a call of
// the other end with the same reference, where the capture does not name its sender.
func (c *Circuit) noteRivals(call *liveCall) {
	if !c.inferred() {
		return
	}
	c.link.refs.add(call)
	// An SD that is given to the wrong end takes those that follow it along.
	levelAt := c.link.levelAt
	call.level = levelAt >= call.frame
	other := c.active[keyOf(call.ref, call.port.Reverse())]
	if other == nil {
		return
	}
	c.link.refs.overlap = true
	unsure := call.doubtful || levelAt >= max(call.frame, other.frame) || other.level && !other.heard[callee] || !call.setup.known() || !other.setup.known()
	if unsure && (!other.over || other.doubtful) {
		call.doubtful, other.doubtful = true, true
	}
}

// mayBeTwo reports whether some of c's messages may belong to a call of the other
// end whose SETUP the capture lacks.
func (c *liveCall) mayBeTwo() bool {
	l := c.circuit.link
	if !c.circuit.inferred() || !l.mayLackSetups() {
		return false
	}
	// Without a SETUP, nothing joins the messages that connect a call to those that clear one.
	return l.refs.overlap || c.level && !c.setup.known() && c.connected.known() && c.cleared.known()
}

// mayHideRival reports whether the capture would look the same if some of c's
// messages were those of an unseen call, and nothing makes such a call unlikely.
func (c *liveCall) mayHideRival() bool {
	return c.level && c.circuit.link.mayLackSetups() && !c.circuit.link.refs.spread
}

// findAssumption names what the outcomes rest on, where the capture cannot show it.
func (l *link) findAssumption() {
	c := l.circuit
	if l.mayLackSetups() && l.refs.assumed {
		c.find(Info, 0, "SETUPs may be missing from the capture, so a call's outcome holds only if the other end had no call of its own with that reference")
	}
}
