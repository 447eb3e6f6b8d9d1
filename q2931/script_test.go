package q2931

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/drive"
	"github.com/atmstack/atmstack/sscf"
	"github.com/atmstack/atmstack/sscop"
)

// A script plays the peer of a Machine, message by message, over a real
// signalling link in virtual time.
type script struct {
	*Machine
	t    testing.TB
	sim  *drive.Sim
	peer *sscf.UNI
	cut  bool

	heard []Message // by the peer, and not yet expected
	news  []Event   // from the machine, and not yet expected
}

var (
	ours   = CallRef{1, true}  // the machine's first call, as the peer writes it
	theirs = CallRef{1, false} // the peer's
	vc40   = ConnectionID{VC: cell.VC{VCI: 40}}
	normal = CauseInfo{Cause: CauseNormalClearing}
	basics = []Value{TrafficDescriptor{BestEffort: true}, BearerCapability{Class: BearerX}, CalledNumber{bob}, QoS{}}
)

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func newScript(t testing.TB, cfg Config) *script {
	s := &script{Machine: must(NewMachine(cfg)), t: t, peer: must(sscf.NewUNI(sscop.Config{}))}
	fate := func(time.Time, []byte) int { return int(bitsIf(!s.cut, 1)) }
	s.sim = &drive.Sim{
		Now: drive.Epoch(), Ends: [2]drive.Machine{s.Machine, s.peer},
		Paths: [2]drive.Path{&drive.Channel{Fate: fate}, &drive.Channel{Fate: fate}},
	}
	s.Start(s.now())
	s.events(EventLinkUp)
	return s
}

func (s *script) now() time.Time { return s.sim.Now }

func (s *script) wait(d time.Duration) {
	s.sim.Run(d, func(time.Time) bool {
		for msg, ok := s.peer.NextMessage(); ok; msg, ok = s.peer.NextMessage() {
			s.heard = append(s.heard, must(Decode(msg.Data)))
		}
		for e, ok := s.NextEvent(); ok; e, ok = s.NextEvent() {
			s.news = append(s.news, e)
		}
		return false
	})
}

func (s *script) say(t MessageType, ref CallRef, values ...Value) {
	s.sayMessage(Message{Type: t, Ref: ref, Elements: Elements(values...)})
}

func (s *script) sayMessage(m Message) { s.sayBytes(encode(s.t, m)) }

func (s *script) sayBytes(b []byte) {
	check(s.peer.Send(b))
	s.wait(0)
}

// brief is a message's type, followed by any VC, call state, cause and
// restart class.
func brief(m Message) string {
	words := []string{m.Type.String()}
	for _, e := range m.Elements {
		switch v, _ := e.Value(); v := v.(type) {
		case ConnectionID:
			words = append(words, v.VC.String())
		case CallState:
			words = append(words, fmt.Sprintf("state %d", v))
		case CauseInfo:
			words = append(words, strings.TrimSpace(fmt.Sprintf("cause %d %x", v.Cause, v.Diagnostic)))
		case RestartClass:
			words = append(words, v.String())
		}
	}
	return strings.Join(words, " ")
}

// hears checks all that the machine has sent since the last check.
func (s *script) hears(want ...string) (messages []Message) {
	s.t.Helper()
	s.wait(0)
	var got []string
	for _, m := range s.heard {
		got = append(got, brief(m))
	}
	if !slices.Equal(got, want) {
		s.t.Fatalf("the peer heard %q, want %q", got, want)
	}
	messages, s.heard = s.heard, nil
	return messages
}

// after checks that the machine is silent for exactly d, and then says want.
func (s *script) after(d time.Duration, want ...string) {
	s.t.Helper()
	s.wait(d - time.Millisecond)
	s.hears()
	s.wait(time.Millisecond)
	s.hears(want...)
}

// events checks all the machine's events since the last check.
func (s *script) events(want ...EventKind) (events []Event) {
	s.t.Helper()
	s.wait(0)
	if !slices.EqualFunc(s.news, want, func(e Event, k EventKind) bool { return e.Kind == k }) {
		s.t.Fatalf("events %v, want %v", s.news, want)
	}
	events, s.news = s.news, nil
	return events
}

// ended checks that the one call is gone, and why.
func (s *script) ended(why ...error) {
	s.t.Helper()
	err := s.events(EventCleared, EventFreed)[0].Err
	for _, want := range why {
		if !errors.Is(err, want) {
			s.t.Errorf("ended with %q, want %q", err, want)
		}
	}
	s.empty()
}

func (s *script) empty() {
	s.t.Helper()
	if len(s.calls)+len(s.vcs)+len(s.schedule)+len(s.needVC)+s.released != 0 {
		s.t.Errorf("%d calls, %d VCs and %d timers are left", len(s.calls), len(s.vcs), len(s.schedule))
	}
}

// forget passes over whatever has happened so far.
func (s *script) forget() {
	s.wait(0)
	s.heard, s.news = nil, nil
}

// reports checks a call's state as the peer can learn it.
func (s *script) reports(ref CallRef, state CallState) {
	s.t.Helper()
	s.say(StatusEnquiry, ref)
	if got := s.hears(fmt.Sprintf("STATUS state %d cause 30", state))[0].Ref; got != ref.reply() {
		s.t.Errorf("STATUS has reference %+v", got)
	}
}

func (s *script) place() *Call {
	c := must(s.Setup(s.now(), Elements(basics...)))
	s.forget()
	return c
}

func (s *script) offer(extra ...Value) *Call {
	s.t.Helper()
	s.say(Setup, theirs, slices.Concat(basics, extra)...)
	return s.events(EventOffered)[0].Call
}

// active returns a call that the machine has placed, on 0/40 unless it is the network.
func (s *script) active() *Call {
	c := s.place()
	id := vc40
	if c.hasVC() {
		id.VC = c.vc
	}
	s.say(Connect, c.ref.reply(), id)
	s.forget()
	return c
}
