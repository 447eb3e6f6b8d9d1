// Package script reads and runs packet scripts: short texts of SSCOP PDUs to
// send to a device and to expect from it. docs/scripts.md gives the language.
//
// It has its own PDU codec and imports no protocol package. So it can write
// malformed PDUs, shares no mistake with the machine that it tests, and can be
// used by that machine's own tests.
package script

import (
	"fmt"
	"time"
)

// Version is the version of the language, which a file states on its first line.
const Version = 1

// A Case is one test.
type Case struct {
	Name string
	Rule string // what it checks, in words

	steps []step
}

// A Line carries PDUs to and from the device, and keeps the time.
type Line interface {
	Now() time.Time
	Send(pdu []byte) error

	// Receive returns the next PDU in a new slice, or nil at the deadline.
	Receive(deadline time.Time) ([]byte, error)
}

// A Payload is the data of a PDU, as a script gives it.
type Payload interface {
	Build(Vars) []byte
	Match(data []byte, vars Vars) bool
}

// A Place is a line of a script.
type Place struct {
	File string
	Line int
}

func (p Place) String() string { return fmt.Sprintf("%s:%d", p.File, p.Line) }

// A Mistake is something wrong in the text of a script.
type Mistake struct {
	Place
	Err error
}

func (m *Mistake) Error() string { return fmt.Sprintf("%v: %v", m.Place, m.Err) }
func (m *Mistake) Unwrap() error { return m.Err }

// A Verdict says how a case ended.
type Verdict string

// The verdicts.
const (
	Pass         Verdict = "pass"
	Fail         Verdict = "fail"
	Inconclusive Verdict = "inconclusive" // the case could not reach the state that it tests
	Skipped      Verdict = "skipped"
)

// An Outcome is the result of one attempt at a case.
type Outcome struct {
	Verdict  Verdict
	Place    Place  // of the step that ended it early
	Step     int    // tells apart the uses of one line
	Expected string // by that step
	Got      string // instead; or, with nothing expected, the reason
	Notes    []string
	Records  []Record
	Ladder   []Rung // the last PDUs
	Cells    int    // that crossed the line
	Heard    bool   // the device sent something
	Quiet    bool   // it ended with a PDU to the device or a silence, which a dead device would also allow
	NoLink   bool   // it ended because the device would not connect

	// Unreached names the "given" step that began the case and could not be
	// completed, and Reached all those that were.
	Unreached string
	Reached   []string
}

// Reason says in one sentence why the case ended early.
func (o Outcome) Reason() string {
	if o.Expected == "" {
		return o.Got
	}
	return fmt.Sprintf("expected %s, got %s", o.Expected, o.Got)
}

// A Record is something measured, for the device's profile.
type Record struct {
	Name  string
	Value int
	Unit  string // "ms" or empty
}

// A Rung is one PDU of a ladder diagram.
type Rung struct {
	At         time.Duration // since the attempt began
	FromDevice bool
	Text       string
}
