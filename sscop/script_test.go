package sscop

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/atmstack/atmstack/internal/drive"
	"github.com/atmstack/atmstack/internal/script"
)

// A tester plays the peer, the user and the clock of one machine. It runs
// scripts with the engine of atmlab test, and adds these steps to its < and >:
//
//	! event       the machine must report this next
//	read a b      the user must get these messages, and no more
//	wait 1s       time passes
//	state 10      it must be in this state
//	hold          PDUs are left waiting until the next ">"
//
// and the user's requests. A semicolon parts steps, as a line end does. Output
// that a script does not name fails it.
type tester struct {
	t     *testing.T
	m     *Machine
	now   time.Time
	held  bool
	quiet *[]string // if set, collects the output that no step names
}

func newTester(t *testing.T, cfg Config) *tester {
	return &tester{t: t, m: mustMachine(t, cfg), now: drive.Epoch()}
}

func mustMachine(t testing.TB, cfg Config) *Machine {
	t.Helper()
	m, err := NewMachine(cfg)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// ready returns a tester in state 10, whose peer has granted credit.
func ready(t *testing.T, cfg Config, credit int) *tester {
	x := newTester(t, cfg)
	x.quietly(fmt.Sprintf("< BGN N(SQ)=1 N(MR)=%d; accept", credit))
	return x
}

var requests = strings.Fields("wait write hurry unit manage retrieve establish accept release resync accept-resync accept-recovery")

func (x *tester) steps() map[string]func(string) error {
	observe := func(look func() string) func(string) error {
		return func(want string) error {
			if got := look(); got != want {
				return fmt.Errorf("got %q", got)
			}
			return nil
		}
	}
	steps := map[string]func(string) error{
		"!":     observe(x.nextEvent),
		"read":  observe(func() string { return strings.Join(x.read(), " ") }),
		"state": observe(func() string { return strconv.Itoa(int(x.m.state)) }),
		"hold":  func(string) error { err := x.drain(); x.held = true; return err },
	}
	for _, verb := range requests {
		steps[verb] = func(rest string) error {
			if err := x.drain(); err != nil {
				return err
			}
			return x.input(verb, rest)
		}
	}
	return steps
}

var comments = regexp.MustCompile("#.*")

func (x *tester) run(text string) {
	x.t.Helper()
	parser := script.Parser{Exact: true, Steps: x.steps()}
	c, err := parser.ParseSteps("step", strings.ReplaceAll(comments.ReplaceAllString(text, ""), ";", "\n"))
	if err != nil {
		x.t.Fatal(err)
	}
	outcome, err := (&script.Session{Line: x, Bare: true}).Run(c)
	if err == nil && outcome.Verdict != script.Pass {
		err = fmt.Errorf("%v: %s", outcome.Place, outcome.Reason())
	}
	if err = errors.Join(err, x.drain()); err != nil {
		x.t.Fatalf("%v\nafter %v", err, outcome.Ladder)
	}
}

// quietly gives the inputs of a script, and returns the output instead of checking it.
func (x *tester) quietly(text string) (output []string) {
	x.t.Helper()
	x.quiet = &output
	x.run(text)
	x.quiet = nil
	return output
}

// Now, Send and Receive make a tester the engine's line to the machine.
func (x *tester) Now() time.Time { return x.now }

func (x *tester) Send(pdu []byte) error {
	err := x.drain()
	x.m.HandlePDU(x.now, pdu)
	return err
}

func (x *tester) Receive(time.Time) ([]byte, error) {
	x.held = false
	return x.m.AppendPDU(x.now, nil), nil
}

func (x *tester) input(verb, rest string) error {
	m, uu := x.m, []byte(rest)
	switch verb {
	case "wait":
		return x.wait(rest)
	case "write":
		for word := range strings.FieldsSeq(rest) {
			if err := m.Send([]byte(word)); err != nil {
				return err
			}
		}
	case "hurry":
		m.Hurry()
	case "unit":
		return m.SendUnitData(uu)
	case "manage":
		return m.SendManagementData(uu)
	case "retrieve":
		_, err := m.RetrieveAll()
		return err
	case "establish":
		return m.Establish(x.now, uu)
	case "accept":
		return m.Accept(x.now, uu)
	case "release":
		return m.Release(x.now, uu)
	case "resync":
		return m.Resync(x.now, uu)
	case "accept-resync":
		return m.AcceptResync(x.now)
	case "accept-recovery":
		return m.AcceptRecovery(x.now)
	default:
		return errors.New("unknown step")
	}
	return nil
}

// wait fails if a timer expires before the end of the wait, so that a script
// pins every timer to the nanosecond.
func (x *tester) wait(duration string) error {
	d, err := time.ParseDuration(duration)
	x.now = x.now.Add(d)
	if due := x.m.Deadline(); !due.IsZero() && due.Before(x.now) {
		return fmt.Errorf("a timer expired %v early", x.now.Sub(due))
	}
	x.m.HandleTimeout(x.now)
	return err
}

// drain takes the output that no step has named, which is an error unless quiet.
func (x *tester) drain() error {
	if output := x.output(); x.quiet != nil {
		*x.quiet = append(*x.quiet, output...)
	} else if len(output) > 0 {
		return fmt.Errorf("unexpected %q", output)
	}
	return nil
}

func (x *tester) output() (lines []string) {
	for !x.held {
		pdu := x.nextPDU()
		if pdu == "" {
			break
		}
		lines = append(lines, "> "+pdu)
	}
	for e := x.nextEvent(); e != ""; e = x.nextEvent() {
		lines = append(lines, "! "+e)
	}
	return lines
}

func (x *tester) nextPDU() string {
	b := x.m.AppendPDU(x.now, nil)
	if len(b) == 0 {
		return ""
	}
	if err := new(PDU).Decode(b); err != nil {
		x.t.Fatalf("sent %x: %v", b, err)
	}
	return script.Describe(b)
}

func quote(data []byte) string {
	if len(data) == 0 {
		return ""
	}
	return " '" + string(data) + "'"
}

var eventWords = map[EventKind]string{
	EstablishIndication: "ESTABLISH.ind", EstablishConfirm: "ESTABLISH.conf", ReleaseIndication: "RELEASE.ind",
	ReleaseConfirm: "RELEASE.conf", ResyncIndication: "RESYNC.ind", ResyncConfirm: "RESYNC.conf",
	RecoverIndication: "RECOVER.ind", UnitData: "UNITDATA.ind", ManagementData: "MAA-UNITDATA.ind",
}

func (x *tester) nextEvent() string {
	e, ok := x.m.NextEvent()
	if !ok {
		return ""
	}
	text := eventWords[e.Kind]
	if code, _ := errors.AsType[ErrorCode](e.Reason); e.Kind == ErrorReport {
		text = code.Letter()
	} else if e.Kind == ReleaseIndication {
		text += " " + e.Source.String()
	}
	for i, n := range []int{e.Count, e.Unacknowledged, e.Missing} {
		if n > 0 {
			text += fmt.Sprintf(" %s=%d", []string{"count", "lost", "missing"}[i], n)
		}
	}
	return text + quote(e.Data)
}

func (x *tester) read() (words []string) {
	for msg, ok := x.m.NextMessage(); ok; msg, ok = x.m.NextMessage() {
		words = append(words, string(msg.Data))
	}
	return words
}

// A scene is one script on a machine that is ready, with credit for 100 SDs.
type scene struct {
	name   string
	cfg    Config
	setup  string // given quietly
	script string
}

func play(t *testing.T, scenes []scene) {
	for _, s := range scenes {
		t.Run(s.name, func(t *testing.T) {
			x := ready(t, s.cfg, 100)
			x.quietly(s.setup)
			x.run(s.script)
		})
	}
}
