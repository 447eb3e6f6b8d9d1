package analysis

import (
	"fmt"
	"strconv"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/sscf"
	"github.com/atmstack/atmstack/sscop"
)

// A link follows SSCOP's connection control on one circuit.
type link struct {
	a       *Analyzer
	circuit *Circuit
	ends    [2]end
	nni     bool

	released                 bool // the last connection is known to be over
	recoveries, resyncs      int64
	firstRecovery, firstSync int64 // frames
}

type end struct {
	Sender
	port capture.Port

	request  sscop.Type // its BGN, RS or ER, until it goes on to other PDUs
	nsq      uint8
	offered  sscop.Seq // the N(MR) in that request
	tries    int
	waiting  bool // for the answer to that request
	owesAck  bool // the peer has made a request, so this end's numbers are about to restart
	ending   bool // it has sent END
	lastMark Mark

	inService bool
}

func newLink(a *Analyzer, c *Circuit) *link {
	l := &link{a: a, circuit: c}
	for side := range l.ends {
		l.ends[side].a, l.ends[side].port = a, c.Port+capture.Port(side)
	}
	return l
}

// take takes a PDU, and reports whether it is an SD's first copy to be seen.
func (l *link) take(side int, p *sscop.PDU) (mark Mark, fresh bool) {
	e, peer := &l.ends[side], &l.ends[side^1]
	e.pdus[p.Type]++
	switch p.Type {
	case sscop.SD:
		l.transfers(e, peer, p.NS)
		e.lastMark, fresh = e.sd(p.NS)
		l.noteStatus(e, p)
		return e.lastMark, fresh
	case sscop.POLL:
		l.transfers(e, peer, p.NS)
		e.poll(p)
	case sscop.STAT, sscop.USTAT:
		if !e.owesAck { // otherwise it is about the connection before
			peer.status(p)
		}
	case sscop.BGN, sscop.RS, sscop.ER:
		l.request(e, peer, p)
	case sscop.BGAK, sscop.RSAK, sscop.ERAK:
		l.accept(e, peer, p)
	case sscop.BGREJ:
		if peer.waiting {
			l.event(Warning, "port %d refused the connection%s", e.port, l.reason(p))
		}
		e.owesAck, peer.waiting, peer.request = false, false, 0
	case sscop.END:
		l.release(e, peer, p)
	}
	return Plain, false
}

// transfers notes that e is sending data. Its acknowledgement of a request may
// have been lost before it got here, and then only its numbers show the restart.
func (l *link) transfers(e, peer *end, n sscop.Seq) {
	const early = 16
	if e.owesAck && (n < early && after(e.base, n) || n == 0 && e.next != 0 || !e.synced || l.released) {
		e.restart()
		e.owesAck, e.hasCredit = false, e.hasCredit && peer.waiting
	}
	if e.waiting && !e.owesAck && peer.owesAck {
		peer.end()
		peer.owesAck, peer.synced, peer.hasAcked, peer.polled = false, false, false, false
	}
	e.request, e.waiting, l.released = 0, false, false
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
		l.event(Problem, "port %d began error recovery (ER) after a sequence error%s", e.port, cause)
	case p.Type == sscop.RS:
		if l.resyncs++; l.resyncs == 1 {
			l.firstSync = l.a.frame.Number
		}
		l.event(Warning, "port %d began a resynchronization (RS)", e.port)
	case e.synced && !l.released && !e.waiting:
		l.event(Warning, "port %d asked for a new connection (BGN) without releasing the old one: it may have restarted", e.port)
	default:
		l.event(Info, "port %d asked for a connection (BGN)%s", e.port, l.reason(p))
	}
	e.restart()
	e.request, e.nsq, e.tries, e.waiting, e.ending, e.owesAck, e.hasCredit = p.Type, p.NSQ, 1, true, false, false, false
	peer.setStalled(false)
	peer.owesAck, peer.credit, peer.hasCredit = !peer.waiting, p.NMR, peer.waiting
	if peer.waiting {
		e.credit, e.hasCredit = peer.offered, true
	}
	e.offered = p.NMR
}

func (l *link) accept(e, peer *end, p *sscop.PDU) {
	if e.owesAck || !e.synced {
		e.restart()
		e.credit, e.hasCredit = peer.offered, peer.waiting
	} else {
		e.repeatAck()
	}
	if peer.waiting {
		peer.grant(p.NMR)
		if p.Type == sscop.BGAK {
			tries := ""
			if peer.tries > 1 {
				tries = fmt.Sprintf(" after %d BGNs", peer.tries)
			}
			l.event(Info, "port %d accepted the connection (BGAK)%s", e.port, tries)
			e.inService, peer.inService = false, false
		}
	}
	e.owesAck, e.ending, e.waiting, peer.waiting, l.released = false, false, false, false, false
}

func (l *link) release(e, peer *end, p *sscop.PDU) {
	switch {
	case e.ending, l.released && !e.waiting:
	case p.Source == sscop.SourceUser:
		l.event(Info, "port %d released the connection because its user asked to%s%s", e.port, l.reason(p), e.unfinished())
	case e.waiting:
		l.event(Problem, "port %d gave up: %s went unanswered (MaxCC)", e.port, count(int64(e.tries), e.request.String()))
	case e.polls.Len() > 0 && l.circuit.sides[peer.port&1] != nil:
		silence := Duration((l.a.now - e.polls.At(0).at).Seconds())
		l.event(Problem, "port %d released the connection: no STAT came for %s in %v (Timer_NO-RESPONSE)%s", e.port, count(int64(e.polls.Len()), "POLL"), silence, e.unfinished())
	default:
		l.event(Problem, "SSCOP on port %d released the connection by itself: it had no answer in time, or a PDU that it did not expect%s", e.port, e.unfinished())
	}
	e.setStalled(false)
	peer.setStalled(false)
	e.hasCredit, peer.hasCredit = false, false
	e.ending, e.request, e.waiting, e.owesAck, peer.request, peer.waiting, peer.owesAck, l.released = true, 0, false, false, 0, false, false, true
}

func (e *end) unfinished() string {
	if e.window.Len() == 0 {
		return ""
	}
	return "; " + were(int64(e.window.Len()), "SD") + " not acknowledged"
}

// reason puts a PDU's user-to-user data into words.
func (l *link) reason(p *sscop.PDU) string {
	if status, ok := sscf.DecodeStatus(p.Data); ok && l.nni {
		return ", with SSCF-NNI status " + strconv.Quote(status.String())
	}
	if len(p.Data) == 0 {
		return ""
	}
	return fmt.Sprintf(", saying %+.40q", p.Data)
}

func (l *link) noteStatus(e *end, p *sscop.PDU) {
	if status, ok := sscf.DecodeStatus(p.Data); ok && l.nni && status == sscf.InService && !e.inService {
		e.inService = true
		l.event(Info, "port %d ended proving and is in service", e.port)
	}
}

func (l *link) event(level Level, format string, args ...any) {
	c := l.circuit
	if len(c.Events) == maxCircuitEvents || l.a.events == maxEvents {
		// The last word is usually the one that matters.
		if c.omittedEvents++; len(c.Events) == 0 {
			return
		}
		c.Events = c.Events[:len(c.Events)-1]
	} else {
		l.a.events++
	}
	c.Events = append(c.Events, Finding{Level: level, Frame: l.a.frame.Number, Seconds: l.a.now.Seconds(), Text: fmt.Sprintf(format, args...)})
}
