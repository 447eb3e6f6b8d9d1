package analysis

import (
	"fmt"
	"strconv"

	"github.com/atmstack/atmstack/sscf"
	"github.com/atmstack/atmstack/sscop"
)

// name names the sender of a PDU that has no numbers to tell it by.
func (l *link) name(e *end) string {
	if l.circuit.inferred() {
		return "one end"
	}
	return fmt.Sprintf("port %d", e.port)
}

func (l *link) unfinished(e, peer *end) string {
	if e.window.Len() == 0 || !peer.heard() || l.circuit.inferred() {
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
