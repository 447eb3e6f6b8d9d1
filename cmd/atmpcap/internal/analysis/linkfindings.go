package analysis

import (
	"fmt"
	"strings"
	"time"

	"github.com/atmstack/atmstack/sscop"
)

// longestRoundTrip is a UNI's Timer_NO-RESPONSE.
const longestRoundTrip = 7 * time.Second

func (l *link) finish() {
	c := l.circuit
	shared := c.sharing()
	judged := l.findSharing(shared)
	for side, d := range c.sides {
		e, peer := &l.ends[side], &l.ends[side^1]
		pending := int64(e.window.Len())
		if e.end(); d == nil || !e.heard() && e.cutOthers == 0 {
			continue
		}
		if judged {
			l.discount(e, peer)
			l.findLosses(e, !peer.heard(), pending)
			l.findDelays(e, peer)
		} else {
			e.Sender = Sender{pdus: e.pdus, Unjudged: true}
		}
		d.SSCOP, e.PDUs = &e.Sender, map[string]int64{}
		for t, n := range e.pdus {
			if n > 0 {
				e.PDUs[sscop.Type(t).String()] = n
			}
		}
	}
	if !judged {
		return
	}
	if l.recoveries > 0 {
		c.find(Problem, l.firstRecovery, "%s: messages may have been lost", count(l.recoveries, "error recovery"))
	}
	if l.resyncs > 0 {
		c.find(Warning, l.firstSync, "%s: messages may have been lost", count(l.resyncs, "resynchronization"))
	}
}

func (l *link) findLosses(e *end, alone bool, pending int64) {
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
	case e.Sent > 0 && !alone && e.Resent == 0 && e.Unacked == 0 && e.cutOthers+e.cutMessages == 0:
		c.find(Info, 0, "port %d: %s sent and acknowledged, with no loss", e.port, were(e.Sent, "SD"))
	}
	switch {
	case e.Needless > 0:
		c.find(Problem, e.examples.needless, "port %d: %s, %s needless: nothing said that the copy before was lost", e.port, count(e.Resent, "retransmission"), Commas(e.Needless))
	case e.Resent > 0 && e.holes:
		c.find(Info, 0, "port %d: %s", e.port, count(e.Resent, "retransmission"))
	case e.Resent > 0:
		c.find(Info, 0, "port %d: %s, none needless", e.port, count(e.Resent, "retransmission"))
	}
	if e.Unseen > 0 && e.Gaps > 0 {
		c.find(Info, 0, "port %d: up to %s may have been lost before the point of capture; capture at the sender for an exact count", e.port, count(e.Unseen, "more retransmission"))
	} else {
		e.Unseen = 0
	}
	if l.released {
		pending = 0
	}
	switch {
	case e.Unacked > pending && c.inferred():
		// The last PDUs before an END have none after them to show who sent them.
		c.find(Info, 0, "port %d: the capture does not show whether the last SDs of a connection were acknowledged", e.port)
		e.Unacked = pending
	case e.Unacked > pending:
		c.find(Warning, 0, "port %d: %s not acknowledged when the connection ended", e.port, were(e.Unacked-pending, "SD"))
	}
	if pending > 0 && !alone {
		c.find(Info, 0, "port %d: the capture ends before the acknowledgement of %s", e.port, count(pending, "SD"))
	}
	if e.Absent > 0 {
		c.find(Info, 0, "port %d: %s not captured, and nothing shows whether the peer had them", e.port, were(e.Absent, "SD"))
	}
	if e.Dropped > 0 {
		c.find(Info, e.examples.dropped, "port %d: %s acknowledged but not captured", e.port, were(e.Dropped, "SD"))
	}
	if e.Jumps > 0 {
		c.find(Problem, e.examples.jump, "port %d: SD numbers made %s of over %s, not counted as loss", e.port, count(e.Jumps, "jump"), Commas(maxWindow))
	}
}

func (l *link) findDelays(e, peer *end) {
	c, waited := l.circuit, l.a.now-e.firstPoll
	// On a long line, a short capture has only the answers to POLLs from before it.
	lagging := e.joined && peer.pdus[sscop.STAT] > 0
	switch {
	case e.Polls == 0 || !peer.heard():
	case e.Answered == 0 && (e.holes || e.Polls == 1 || waited < time.Second || lagging && waited < longestRoundTrip):
		c.find(Info, 0, "port %d: no answer to %s was captured", e.port, count(e.Polls, "POLL"))
	case e.Answered == 0:
		c.find(Warning, 0, "port %d: %s never answered in the %s until the capture ends", e.port, were(e.Polls, "POLL"), Duration(waited.Seconds()))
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
