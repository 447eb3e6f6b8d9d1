package q2931

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/atmstack/atmstack/cell"
)

// A tape deals out the choices of one run.
type tape []byte

func (t *tape) below(n int) int {
	if len(*t) == 0 {
		return 0
	}
	choice := int((*t)[0]) % n
	*t = (*t)[1:]
	return choice
}

func pick[T any](t *tape, from ...T) T { return from[t.below(len(from))] }

// message returns something close enough to a real message to get far.
func (t *tape) message() Message {
	m := Message{
		Type: pick(t, Setup, CallProceeding, Alerting, Connect, ConnectAcknowledge, Release, ReleaseComplete,
			Status, StatusEnquiry, Restart, RestartAcknowledge, Notify, 0x80),
		Ref:         CallRef{uint32(t.below(4)), t.below(2) == 1},
		Instruction: pick(t, 0, 0, ClearCall, Discard),
	}
	if m.Type == Setup {
		m.Elements = Elements(basics...)
	}
	for range t.below(4) {
		e := Elements(pick[Value](t,
			ConnectionID{VC: cell.VC{VCI: uint16(31 + t.below(5))}, AnyVCI: t.below(8) == 7},
			CauseInfo{Cause: pick(t, CauseStatusEnquiry, CauseNormalClearing, 0)}, CallState(t.below(13)), RestartClass(t.below(3)),
		))[0]
		switch t.below(8) {
		case 6:
			e.ID, e.Instruction = ElementID(t.below(256)), Instruction(t.below(32))
		case 7:
			e.Contents = e.Contents[1:]
		}
		m.Elements = append(m.Elements, e)
	}
	return m
}

// play runs any sequence of messages, requests, outages and waits.
func play(t *testing.T, choices tape) {
	in := &choices
	s := newScript(t, Config{Side: Side(in.below(3)), Version: pick(in, UNI31, UNI40), MaxCalls: 3, LastVCI: uint16(35 - in.below(4))})
	s.holdReleases = in.below(2) == 1
	last := map[*Call]EventKind{}
	for steps := 0; len(choices) > 0 && steps < 200; steps++ {
		s.act(in)
		s.wait(0)
		s.audit(last)
	}

	// Whatever happened, hanging up must leave nothing, even if the peer is mute.
	s.Shutdown(s.now(), normal)
	s.wait(2 * time.Minute)
	s.audit(last)
	s.empty()
	for c, kind := range last {
		if kind != EventFreed {
			t.Errorf("the last news of call %v was %q", c.ref, kind)
		}
	}
	if stats := s.Stats(); !s.Stopped() || stats.Placed+stats.Offered != stats.Connected+stats.Failed {
		t.Errorf("stopped: %v; counts: %+v", s.Stopped(), stats)
	}
}

// act takes one step. Requests may be out of turn, and then fail.
func (s *script) act(in *tape) {
	switch step, calls := in.below(16), s.allCalls(); {
	case step < 7:
		_ = s.peer.Send(encode(s.t, in.message()))
	case step == 7:
		_, _ = s.Setup(s.now(), Elements(basics...))
	case step == 8:
		s.wait(pick(in, time.Second, 4*time.Second, 31*time.Second))
	case step == 9:
		_ = pick(in, s.peer.Establish, s.peer.Release, func(time.Time) error { s.cut = !s.cut; return nil })(s.now())
	case step == 10 && in.below(4) == 0:
		_ = s.Restart(s.now(), RestartClass(in.below(3)), cell.VC{VCI: uint16(32 + in.below(4))})
	case len(calls) == 0:
	case step < 13:
		_ = s.Connect(s.now(), pick(in, calls...), nil)
	case step == 13 && in.below(2) == 0:
		s.completeRelease(s.now(), pick(in, calls...))
	case step < 15:
		_ = pick(in, s.Proceed, s.Alert, s.Enquire)(s.now(), pick(in, calls...))
	default:
		s.Release(s.now(), pick(in, calls...), normal)
	}
}

// audit checks what must hold after every input. last holds each call's latest event.
func (s *script) audit(last map[*Call]EventKind) {
	for _, e := range s.news {
		if e.Call == nil || e.Kind == EventNotified {
			continue
		}
		if before := last[e.Call]; e.Kind <= before || e.Kind == EventFreed && before != EventCleared {
			s.t.Fatalf("call %v: %q came after %q", e.Call.ref, e.Kind, before)
		}
		last[e.Call] = e.Kind
	}
	for _, m := range s.heard {
		for _, e := range m.Elements {
			must(e.Value())
		}
	}
	s.forget()
	holders := 0
	for _, c := range s.calls {
		holders += int(bitsIf(c.hasVC(), 1))
		ownersTurn := !c.placed() && c.unanswered()
		switch {
		case c.hasVC() && (s.vcs[c.vc] != c || c.vc.VCI < firstUserVCI), c.phase == phaseActive && !c.hasVC():
			s.t.Fatalf("call %v has VC %v wrongly", c.ref, c.vc)
		case c.phase != phaseActive && !ownersTurn && c.expires.IsZero(), c.phase == phaseActive && !s.up && s.t309.IsZero():
			s.t.Fatalf("call %v could stay in state %q for ever", c.ref, c.State())
		}
	}
	if holders != len(s.vcs) || len(s.calls)-s.released > s.cfg.MaxCalls || s.released > 2*s.cfg.MaxCalls || len(s.needVC) > len(s.calls) || len(s.schedule) > len(s.calls) {
		s.t.Fatalf("%d calls hold %d of %d VCs, with %d timers", len(s.calls), holders, len(s.vcs), len(s.schedule))
	}
}

func FuzzMachine(f *testing.F) {
	random := rand.NewChaCha8([32]byte{})
	for range 200 {
		seed := make([]byte, 600)
		must(random.Read(seed))
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, choices []byte) { play(t, choices) })
}
