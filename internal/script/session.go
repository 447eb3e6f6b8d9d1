package script

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"
)

const (
	ladderLength = 16
	maxSteps     = 10_000_000 // that one attempt runs, loops included

	// slowestCell is the time that a cell takes at about 40 kbit/s.
	slowestCell    = 10 * time.Millisecond
	mostCellsAhead = 4096
)

// A Session runs cases, one at a time, against the device on one line.
type Session struct {
	Line Line

	// Patience is how long the device may take to answer, beyond what the line takes.
	Patience time.Duration

	// Describe, if set, puts the data of a PDU into words.
	Describe func(data []byte) (text string, ok bool)

	// Bare leaves everything to the script: no case begins with a release, and
	// no PDU is answered, ignored or joined to another.
	Bare bool

	// Unreachable holds the "given" steps that are not worth trying, with the reason.
	Unreachable map[string]string

	// What the session has learned of the line.
	RoundTrip time.Duration
	Losses    int  // exchanges that worked only when repeated
	Carried   int  // cells in exchanges that worked
	Connected bool // the device has accepted a connection

	peer   peer
	shared Vars
}

// errStopped unwinds an attempt whose Outcome is settled.
var errStopped = errors.New("stopped")

// An attempt is one run of a case.
type attempt struct {
	*Session
	Outcome

	began    time.Time
	vars     Vars
	current  step
	ran      int
	routines []routine
	waiting  []arrival // came during a wait
	cellsOut int       // sent, and so perhaps still on a slow line
	partial  pdu       // the segments of a STAT so far
	segment  int       // the length of the first segment, if the latest STAT had several
}

func (s *Session) newAttempt() *attempt {
	if s.shared == nil {
		s.shared = Vars{}
	}
	s.peer.window = usualWindow
	a := &attempt{Session: s, began: s.Line.Now(), vars: maps.Clone(s.shared), Outcome: Outcome{Verdict: Pass}}
	if !s.Bare {
		a.routines = []routine{{&pattern{name: "POLL"}, "answer"}, {&pattern{name: "UD"}, "ignore"}, {&pattern{name: "MD"}, "ignore"}}
	}
	return a
}

// Run makes one attempt at a case, which begins with the link down. An error
// is the line's, and no verdict on the device.
func (s *Session) Run(c *Case) (Outcome, error) {
	a := s.newAttempt()
	if !s.Bare {
		if err := a.hangUp(); err != nil {
			return a.Outcome, err
		}
		a.began, a.Ladder, a.Cells = s.Line.Now(), nil, 0
	}
	if err := a.run(c.steps); err != nil && !errors.Is(err, errStopped) {
		return a.Outcome, err
	}
	if a.Verdict == Pass {
		s.Carried += a.Cells
	}
	return a.Outcome, nil
}

func (a *attempt) run(steps []step) error {
	if a.ran += 1 + len(steps); a.ran > maxSteps {
		return a.stop(Inconclusive, "", "the case has run too many steps")
	}
	for _, s := range steps {
		a.current = s
		for name, value := range peerVariables {
			a.vars[name] = value(a)
		}
		if err := s.run(a); err != nil {
			return err
		}
	}
	return nil
}

func (a *attempt) stop(v Verdict, expected, got string) error {
	a.Verdict, a.Place, a.Step, a.Expected, a.Got = v, a.current.at, a.current.number, expected, got
	return errStopped
}

func (a *attempt) note(text string) {
	const most = 20
	if len(a.Notes) < most && !slices.Contains(a.Notes, text) {
		a.Notes = append(a.Notes, text)
	}
}

// lineTime is how long an answer may spend on the line, behind what was sent before.
func (a *attempt) lineTime() time.Duration {
	return 2*a.RoundTrip + 2*time.Duration(min(a.cellsOut, mostCellsAhead))*min(a.RoundTrip/2, slowestCell)
}

func (a *attempt) deadline() time.Time { return a.Line.Now().Add(a.Patience + a.lineTime()) }

func (a *attempt) send(pt *pattern) error {
	if pt.name == "SD" && !pt.gives(nS) && !a.Bare {
		if err := a.awaitCredit(); err != nil {
			return err
		}
	}
	b := pt.build(a.vars, a.peer.usual(pt.name))
	if len(b) == 0 || len(b) > maxFrame {
		return &Mistake{a.current.at, errors.New("a frame must have 1 to 65535 bytes")}
	}
	return a.transmit(b)
}

func (a *attempt) sendUsual(name string) error {
	return a.transmit(pdu{name: name, fields: a.peer.usual(name)}.encode())
}

func (a *attempt) transmit(b []byte) error {
	p := decode(b)
	a.peer.sent(a.Line.Now(), p)
	a.cellsOut, a.Quiet = a.cellsOut+cells(b), true
	a.trace(p, false)
	err := a.Line.Send(b)
	if err != nil && cells(b) > 1 { // the line may only have a limit; if it is broken, the next PDU shows it
		return a.stop(Inconclusive, "", fmt.Sprintf("the line does not take a PDU of %d bytes: %v", len(b), err))
	}
	return err
}

// An arrival is a PDU from the device, with what was known when it came.
type arrival struct {
	pdu
	repeat  bool // of the device's pending request
	linkUp  bool
	overdue bool // the device had been kept waiting
}

// receive returns the device's next PDU, or nil at the deadline.
func (a *attempt) receive(deadline time.Time) (*arrival, error) {
	if a.Line.Now().Sub(deadline) > time.Second+a.Patience { // a flood of PDUs must not keep a step going
		return nil, nil
	}
	b, err := a.Line.Receive(deadline)
	if a.Quiet = b == nil; b == nil || err != nil {
		return nil, err
	}
	now := a.Line.Now()
	got := &arrival{pdu: decode(b), linkUp: a.peer.up, overdue: a.peer.mayHaveTimedOut(now, a.Patience+a.lineTime())}
	got.repeat = a.peer.received(now, got.pdu)
	a.Heard = true
	a.trace(got.pdu, true)
	return got, nil
}

func (a *attempt) trace(p pdu, fromDevice bool) {
	a.Cells += cells(p.wire)
	if len(a.Ladder) == ladderLength {
		a.Ladder = a.Ladder[1:]
	}
	a.Ladder = append(a.Ladder, Rung{a.Line.Now().Sub(a.began), fromDevice, p.text(a.Describe)})
}
