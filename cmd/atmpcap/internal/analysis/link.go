package analysis

import (
	"fmt"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/sscop"
)

// A link follows SSCOP's connection control on one circuit.
type link struct {
	a       *Analyzer
	circuit *Circuit
	ends    [2]end
	refs    numbering // kept only where the ports are inferred
	nni     bool
	levelAt int64 // the frame of the latest SD whose number either end could have sent

	released                 bool // the last connection is known to be over
	recoveries, resyncs      int64
	firstRecovery, firstSync int64 // frames
}

type end struct {
	Sender
	port capture.Port

	request   sscop.Type // its BGN, RS or ER, until it goes on to other PDUs
	nsq       uint8
	offered   sscop.Seq // the N(MR) in that request
	tries     int
	waiting   bool // for the answer to that request
	owesAck   bool // the peer has made a request, so this end's numbers are about to restart
	mayRepeat bool // that request may be one that it had accepted before the capture began
	ending    bool // it has sent END
	lastMark  Mark

	inService              bool
	undirected             bool  // the capture does not say that its PDUs are all one end's
	cutMessages, cutOthers int64 // PDUs whose trailers the snap length cut off
	stranded               int64 // SDs that were unacknowledged when its numbers restarted with no END
}

func (e *end) heard() bool { return e.pdus != [len(e.pdus)]int64{} || e.cutMessages > 0 }

func (l *link) hasSDs() bool { return l.ends[0].pdus[sscop.SD]+l.ends[1].pdus[sscop.SD] > 0 }

// takeCut takes a PDU without its trailer.
func (e *end) takeCut(isMessage bool) {
	if isMessage {
		e.cutMessages++
		e.gaps.cut++
	} else {
		e.cutOthers++
	}
}

func newLink(a *Analyzer, c *Circuit) *link {
	l := &link{a: a, circuit: c}
	for side := range l.ends {
		l.ends[side].a, l.ends[side].port = a, c.Port+capture.Port(side)
	}
	return l
}

func (l *link) take(side int, p *sscop.PDU) (mark Mark, how arrival) {
	e, peer := &l.ends[side], &l.ends[side^1]
	e.pdus[p.Type]++
	switch p.Type {
	case sscop.SD:
		l.transfers(e, peer, p.NS)
		if e.next == peer.next || peer.owes(p.NS) {
			l.levelAt, l.refs.latest = l.a.frame.Number, [2]uint32{}
		}
		e.lastMark, how = e.sd(p)
		l.noteStatus(e, p)
		return e.lastMark, how
	case sscop.POLL:
		l.transfers(e, peer, p.NS)
		e.poll(p)
	case sscop.STAT, sscop.USTAT:
		if !e.owesAck { // otherwise it is about the connection before
			if peer.status(p); peer.synced && !l.released {
				peer.grant(p.NMR)
			}
		}
	case sscop.BGN, sscop.RS, sscop.ER:
		l.request(e, peer, p)
	case sscop.BGAK, sscop.RSAK, sscop.ERAK:
		l.accept(e, peer, p)
	case sscop.BGREJ:
		if peer.waiting {
			l.event(Warning, "%s refused the connection%s", l.name(e), l.reason(p))
		}
		e.owesAck, peer.waiting, peer.request = false, false, 0
	case sscop.END:
		l.release(e, peer, p)
	case sscop.ENDAK:
		if !l.released && !e.waiting && !peer.waiting {
			l.event(Info, "%s confirmed a release whose END was not captured", l.name(e))
			l.released = true
		}
	}
	return Plain, repeated
}

// restart starts e's numbers again.
func (l *link) restart(e *end) {
	l.strand(e)
	e.restart()
}

// forget leaves it open whether they start again.
func (l *link) forget(e *end) {
	l.strand(e)
	e.forget()
}

func (l *link) strand(e *end) {
	if !l.released {
		e.stranded += int64(e.window.Len())
	}
}

// transfers notes that e is sending data. Its acknowledgement of a request may
// have been lost before it got here, and then only its numbers show the restart.
func (l *link) transfers(e, peer *end, n sscop.Seq) {
	const early = 16
	if e.owesAck && (n < early && after(e.base, n) || n == 0 && e.next != 0 || !e.synced || l.released) {
		l.restart(e)
		e.owesAck, e.hasCredit = false, e.hasCredit && peer.waiting
	}
	if e.waiting && !e.owesAck && peer.owesAck {
		peer.Unacked -= int64(peer.window.Len()) // they may belong to the new connection
		l.forget(peer)
		peer.lacking++ // its answer
		peer.owesAck = false
	}
	crossedEnd := l.released && peer.ending
	e.request, e.waiting, e.ending, l.released = 0, false, false, crossedEnd
}

func (l *link) request(e, peer *end, p *sscop.PDU) {
	if e.request == p.Type && e.nsq == p.NSQ {
		e.tries++
		return
	}
	switch crossed := peer.waiting && peer.request == p.Type; {
	case crossed:
		l.event(Info, "the %vs of both ends crossed", p.Type)
	case p.Type == sscop.ER:
		if l.recoveries++; l.recoveries == 1 {
			l.firstRecovery = l.a.frame.Number
		}
		cause := ""
		if peer.lastMark == Needless {
			cause = ", probably the duplicate SD before it"
		}
		l.event(Problem, "%s began error recovery (ER) after a sequence error%s", l.name(e), cause)
	case p.Type == sscop.RS:
		if l.resyncs++; l.resyncs == 1 {
			l.firstSync = l.a.frame.Number
		}
		l.event(Warning, "%s began a resynchronization (RS)", l.name(e))
	case e.synced && !l.released && !e.waiting && peer.heard():
		l.event(Warning, "%s asked for a new connection (BGN) without releasing the old one: it may have restarted", l.name(e))
	default:
		l.event(Info, "port %d asked for a connection (BGN)%s", e.port, l.reason(p))
	}
	peer.mayRepeat = peer.joined && !e.synced
	l.restart(e)
	e.request, e.nsq, e.tries, e.waiting, e.ending, e.owesAck, e.hasCredit = p.Type, p.NSQ, 1, true, false, false, false
	peer.setStalled(false)
	peer.owesAck, peer.credit, peer.hasCredit = !peer.waiting, p.NMR, peer.waiting
	if peer.waiting {
		e.credit, e.hasCredit = peer.offered, true
	}
	e.offered = p.NMR
}

func (l *link) accept(e, peer *end, p *sscop.PDU) {
	e.lacking += one(!peer.waiting && e.Polls > 0 && peer.pdus[sscop.BGN]+peer.pdus[sscop.RS]+peer.pdus[sscop.ER] == 0)
	switch {
	case e.owesAck && e.mayRepeat:
		e.Unacked -= int64(e.window.Len())
		l.forget(e)
	case e.owesAck, l.released, !e.synced && peer.waiting:
		l.restart(e)
		e.credit, e.hasCredit = peer.offered, peer.waiting
	case !e.synced, !peer.heard() && !e.waiting:
		l.forget(e) // without the request, this may be a new connection or an answer repeated
	default:
		e.repeatAck()
	}
	if peer.waiting {
		peer.grant(p.NMR)
		if p.Type == sscop.BGAK {
			tries := ""
			if peer.tries > 1 && !l.circuit.inferred() {
				tries = fmt.Sprintf(" after %d BGNs", peer.tries)
			}
			l.event(Info, "port %d accepted the connection (BGAK)%s", e.port, tries)
			e.inService, peer.inService = false, false
		}
	}
	e.owesAck, e.ending, e.waiting, peer.waiting, l.released = false, false, false, false, false
}

// release takes an END. One from SSCOP does not say whether a timer or an aborting user caused it.
func (l *link) release(e, peer *end, p *sscop.PDU) {
	switch {
	case e.ending, l.released && !e.waiting:
	case p.Source == sscop.SourceUser:
		l.event(Info, "%s released the connection because its user asked to%s%s", l.name(e), l.reason(p), l.unfinished(e, peer))
	case e.waiting:
		l.event(Problem, "%s gave up: %s went unanswered (MaxCC, or its user aborted)", l.name(e), count(int64(e.tries), e.request.String()))
	case e.pollOverdue() && peer.heard() && !e.holes && !l.circuit.inferred():
		silence := Duration((l.a.now - e.polls.At(0).at).Seconds())
		l.event(Problem, "port %d released the connection: no STAT came for %s in %v (Timer_NO-RESPONSE, or its user aborted)%s", e.port, count(int64(e.polls.Len()), "POLL"), silence, l.unfinished(e, peer))
	default:
		l.event(Problem, "%s aborted the connection (END with source SSCOP): its user left data behind, or it had no answer in time, or a PDU that it did not expect%s", l.name(e), l.unfinished(e, peer))
	}
	e.setStalled(false)
	peer.setStalled(false)
	e.hasCredit, peer.hasCredit = false, false
	e.ending, e.request, e.waiting, e.owesAck, peer.request, peer.waiting, peer.owesAck, l.released = true, 0, false, false, 0, false, false, true
}
