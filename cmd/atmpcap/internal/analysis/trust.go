package analysis

import "github.com/atmstack/atmstack/sscop"

// A Trust says which of a circuit's marks still hold once all of it has been seen.
type Trust string

// The degrees of trust. The zero value is that all marks hold.
const (
	NotNeedless Trust = "resent" // an SD marked as needless is only known to be resent
	NoMarks     Trust = "none"
)

// A sharing says whose PDUs a circuit's ports hold.
type sharing uint8

const (
	unshared sharing = iota
	tooShort         // one end or two: there is too little to tell
	twoEnds          // on one port, and told apart
	tangled          // more senders than ports, and not told apart
)

// fewFrames is the least in which package capture notices that every record comes twice.
const fewFrames = 10

// inferred reports whether the circuit's two ports were one in the capture.
func (c *Circuit) inferred() bool {
	return c.link != nil && c.link.ends[0].undirected && c.link.ends[1].undirected
}

func (c *Circuit) sharing() sharing {
	if c.link == nil {
		return unshared
	}
	result := unshared
	if c.inferred() {
		result = twoEnds
	}
	for side := range c.link.ends {
		e, peer := &c.link.ends[side], &c.link.ends[side^1]
		switch {
		case e.conflicts.many() && !e.conflicts.differing && !c.inferred() && c.link.a.summary.Frames < fewFrames:
			return tooShort
		case e.conflicts.many(), c.inferred() && !c.link.addsUp(e, peer):
			return tangled
		case e.undirected && !peer.heard() && e.Polls < 2 && e.pdus[sscop.BGN]+e.pdus[sscop.BGAK] == 0 && e.Resent > 0:
			result = tooShort
		}
	}
	return result
}

// addsUp reports whether the PDUs that were given to an end make a sound link.
// If they do not, the likeliest reason is that some are the other end's.
func (l *link) addsUp(e, peer *end) bool {
	const inFlight = 8 // STATs for POLLs from before the capture
	unread := l.circuit.broken + e.cutOthers + peer.cutOthers
	unasked := peer.pdus[sscop.STAT] - e.Answered
	switch {
	case e.conflicts.found+e.Jumps+e.misfits+e.unreported > 0, max(e.lacking, e.unprompted) > unread+e.cutMessages:
		return false
	case e.Answered == 0 && unasked > 2, unasked > unread+inFlight+e.Answered:
		return false
	case e.Needless > 0 && unread+e.Missed+peer.Missed > 0, e.Resent < e.Missed && unread > 0, e.Missed+e.Resent > 0 && e.cutMessages+peer.cutMessages+e.cutOthers+peer.cutOthers > 0:
		return false // an SD that fills a gap left by the other end's looks the same
	}
	return l.circuit.orphans <= unread+int64(len(e.gaps.open)+len(peer.gaps.open))
}

// mayLackSetups reports whether a call may be going on that the capture does not know of.
func (l *link) mayLackSetups() bool {
	return l.circuit.broken > 0 || l.ends[0].joined || l.ends[1].joined
}

// findSharing says what the ports hold, and reports whether their numbers can be followed.
func (l *link) findSharing(shared sharing) bool {
	c := l.circuit
	first := l.ends[0].conflicts.first
	if other := l.ends[1].conflicts.first; first == 0 || other != 0 && other < first {
		first = other
	}
	const noVerdict = "so there is no verdict on losses, retransmissions or calls"
	switch {
	case shared == unshared:
		return true
	case shared == twoEnds:
		c.find(Info, 0, "the capture holds both directions on one port; they were told apart by their numbers, and are shown as ports %d and %d. "+
			"Where both ends stood at the same numbers, the two may be exchanged", c.Port, c.Port.Reverse())
		l.findAssumption()
		return true
	case shared == tooShort:
		c.find(Info, 0, "the capture is too short to tell one direction from both directions on one port, or from copies, %s", noVerdict)
	case l.ends[0].undirected || l.ends[1].undirected:
		c.find(Warning, first, "one port seems to hold both directions, or two links or copies of one; they could not be told apart, %s", noVerdict)
	default:
		c.find(Warning, first, "sequence numbers repeat or go back, as if two links or copies of one share a port, %s. If captures were merged, use mergecap -I none", noVerdict)
	}
	c.Marks, c.Events, c.omittedEvents = NoMarks, nil, 0
	c.withdrawCalls()
	return false
}

// missedCells reports whether the capture is known to lack cells, which may have been whole frames on any VC.
func (a *Analyzer) missedCells() bool {
	return a.summary.Capture.LostByCard+a.summary.Capture.Snapped > 0
}

// hasHoles reports whether the capture dropped PDUs of e that the peer received.
func (e *end) hasHoles() bool { return e.lacking-e.predating > e.cutMessages }

// dropsSDs reports whether whole SDs are among those.
func (e *end) dropsSDs() bool { return e.Dropped > 0 && e.hasHoles() }

// discount takes back the counts of e that rest on PDUs which the capture lacks.
func (l *link) discount(e, peer *end) {
	c := l.circuit
	if cut := e.cutMessages + e.cutOthers; cut > 0 {
		c.find(Info, 0, "port %d: the snap length cut off the numbers of %s, so retransmissions may be missing from the count", e.port, count(cut, "PDU"))
		explained := min(cut, e.Dropped)
		e.Dropped, e.Absent = e.Dropped-explained, max(0, e.Absent-(cut-explained))
	}
	if unasked := e.earlyCopies + e.Needless; c.inferred() && unasked > 0 {
		e.Resent -= unasked
		c.find(Info, 0, "port %d: there is no verdict on %s that no report asked for: each may be a retransmission, or the other end's first copy", e.port, count(unasked, "SD"))
	}
	if c.inferred() && e.stranded > 0 {
		// A repeated BGN that is given to the wrong end looks like a new connection, and its SDs count again.
		e.Sent = max(e.Missed, e.Sent-e.stranded)
		c.find(Info, 0, "port %d: up to %s may have been sent before its numbers restarted; the count leaves out what may be the other end's", e.port, count(e.stranded, "more SD"))
	}
	alone := !peer.heard()
	if alone {
		e.Unacked = 0
		c.find(Info, 0, "only port %d was heard: losses past the point of capture and round trips cannot be seen", e.port)
	}
	e.holes = alone || e.hasHoles() || peer.hasHoles() || peer.cutOthers > 0 || l.a.missedCells() || c.inferred()
	if e.holes {
		e.Stalls, e.StallTime, e.LongestStall = 0, 0, 0
	}
	if e.holes || peer.pdus[sscop.STAT]+peer.pdus[sscop.USTAT] == 0 {
		if e.Needless > 0 {
			c.Marks = NotNeedless
		}
		e.Needless = 0
	}
}
