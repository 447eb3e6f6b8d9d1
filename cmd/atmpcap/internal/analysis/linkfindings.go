package analysis

import (
	"fmt"
	"strings"

	"github.com/atmstack/atmstack/sscop"
)

func (l *link) finish() {
	c := l.circuit
	for side, d := range c.sides {
		if d == nil {
			continue
		}
		e := &l.ends[side]
		e.end()
		heard := l.ends[side^1].pdus[sscop.STAT]+l.ends[side^1].pdus[sscop.USTAT] > 0
		alone := c.sides[side^1] == nil
		mixed := alone && e.repeatedPolls > 1 && e.repeatedPolls*8 > e.Polls
		switch {
		case mixed:
			e.Sender = Sender{pdus: e.pdus}
			c.find(Warning, 0, "port %d seems to hold both directions, as a GNS3 capture does, so sequence numbers cannot be followed", d.Port)
		case alone:
			e.Needless, e.Unacked, e.Stalls, e.StallTime, e.LongestStall = 0, 0, 0, 0, 0
			c.find(Info, 0, "only port %d was heard: losses past the point of capture and round trips cannot be seen", d.Port)
		case !heard:
			e.Needless = 0
		}
		d.SSCOP, e.PDUs = &e.Sender, map[string]int64{}
		for t, n := range e.pdus {
			if n > 0 {
				e.PDUs[sscop.Type(t).String()] = n
			}
		}
		l.findLosses(e, alone)
		l.findDelays(e, alone)
	}
	if l.recoveries > 0 {
		c.find(Problem, l.firstRecovery, "%s: messages may have been lost", count(l.recoveries, "error recovery"))
	}
	if l.resyncs > 0 {
		c.find(Warning, l.firstSync, "%s: messages may have been lost", count(l.resyncs, "resynchronization"))
	}
}

func (l *link) findLosses(e *end, alone bool) {
	c := l.circuit
	switch {
	case e.Missed > 0:
		var text strings.Builder
		fmt.Fprintf(&text, "port %d: %s lost of %s sent (%.3g%%)", e.port, were(e.Missed, "SD"), Commas(e.Sent), 100*float64(e.Missed)/float64(e.Sent))
		if e.Gaps > 0 && e.Dropped == 0 {
			fmt.Fprintf(&text, ", leaving %s in the capture", count(e.Gaps, "gap"))
		}
		if e.Lost > e.Missed {
			fmt.Fprintf(&text, "; with resent copies, %s in all", Commas(e.Lost))
		}
		if e.Early > 0 {
			fmt.Fprintf(&text, "; %s followed a lost BGAK, RSAK or ERAK, so the peer was not ready for them", Commas(e.Early))
		}
		c.find(Warning, e.examples.loss, "%s", &text)
	case e.Sent > 0 && !alone && e.Resent == 0 && e.Unacked == 0:
		c.find(Info, 0, "port %d: %s sent and acknowledged, with no loss", e.port, were(e.Sent, "SD"))
	}
	switch {
	case e.Needless > 0:
		c.find(Problem, e.examples.needless, "port %d: %s, %s needless: nothing said that the copy before was lost", e.port, count(e.Resent, "retransmission"), Commas(e.Needless))
	case e.Resent > 0 && alone:
		c.find(Info, 0, "port %d: %s", e.port, count(e.Resent, "retransmission"))
	case e.Resent > 0:
		c.find(Info, 0, "port %d: %s, none needless", e.port, count(e.Resent, "retransmission"))
	}
	if e.Unseen > 0 && e.Gaps > 0 {
		c.find(Info, 0, "port %d: up to %s may have been lost before the point of capture; capture at the sender for an exact count", e.port, count(e.Unseen, "more retransmission"))
	} else {
		e.Unseen = 0
	}
	if e.Unacked > 0 {
		c.find(Warning, 0, "port %d: %s not acknowledged when the connection or the capture ended", e.port, were(e.Unacked, "SD"))
	}
	if e.Dropped > 0 {
		c.find(Warning, e.examples.dropped, "port %d: %s acknowledged but not captured", e.port, were(e.Dropped, "SD"))
	}
	if e.Jumps > 0 {
		c.find(Problem, e.examples.jump, "port %d: SD numbers made %s of over %s, not counted as loss", e.port, count(e.Jumps, "jump"), Commas(maxWindow))
	}
}

func (l *link) findDelays(e *end, alone bool) {
	c := l.circuit
	switch {
	case e.Polls == 0 || alone:
	case e.Answered == 0:
		c.find(Warning, 0, "port %d: %s never answered", e.port, were(e.Polls, "POLL"))
	case l.a.first.IsZero():
		c.find(Info, 0, "port %d: %s of %s answered", e.port, Commas(e.Answered), count(e.Polls, "POLL"))
	case Duration(e.RTTMin) == Duration(e.RTTMax):
		c.find(Info, 0, "port %d: %s of %s answered, with a round trip of %s", e.port, Commas(e.Answered), count(e.Polls, "POLL"), Duration(e.RTTMean))
	default:
		c.find(Info, 0, "port %d: %s of %s answered, with a round trip of %s on average (%s to %s)",
			e.port, Commas(e.Answered), count(e.Polls, "POLL"), Duration(e.RTTMean), Duration(e.RTTMin), Duration(e.RTTMax))
	}
	if e.Stalls > 0 {
		c.find(Warning, e.examples.stall, "port %d: %s, %s in all and %s at the longest: the receiver's window was used up",
			e.port, count(e.Stalls, "credit stall"), Duration(e.StallTime), Duration(e.LongestStall))
	}
}
