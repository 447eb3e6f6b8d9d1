package q2931

import (
	"errors"
	"testing"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/sscop"
)

// loseLink cuts the line, and returns when the machine has noticed.
func (s *script) loseLink() {
	for s.cut = true; s.up; {
		s.wait(time.Millisecond)
	}
}

func TestActiveCallsSurviveAShortLossOfTheLink(t *testing.T) {
	s := newScript(t, Config{Timers: Timers{T303: time.Hour}})
	active, unanswered := s.active(), s.place()
	s.loseLink()
	if e := s.events(EventLinkDown, EventCleared, EventFreed)[1]; e.Call != unanswered || !errors.Is(e.Err, ErrLinkDown) {
		t.Errorf("got %+v", e)
	}
	s.wait(8 * time.Second)
	s.cut = false
	s.wait(1500 * time.Millisecond)
	s.events(EventLinkUp)
	s.hears("STATUS ENQUIRY")
	s.say(Status, ours, StateActive, CauseInfo{Cause: CauseStatusEnquiry})
	s.after(time.Hour)
	if active.State() != StateActive {
		t.Errorf("the call is in state %v", active.State())
	}
}

func TestT309(t *testing.T) {
	s := newScript(t, Config{})
	s.active()
	s.loseLink()
	s.wait(10*time.Second - 2*time.Millisecond)
	s.events(EventLinkDown)
	s.wait(2 * time.Millisecond)
	s.ended(CauseDestinationOutOfOrder, ErrLinkDown)
}

func TestANewCallWaitsForTheLink(t *testing.T) {
	s := newScript(t, Config{})
	s.loseLink()
	s.place()
	s.wait(10 * time.Second)
	s.ended(ErrLinkDown)
	s.place()
	s.cut = false
	s.wait(3 * time.Second)
	s.hears("SETUP")
}

func TestAPeerThatStartsAfresh(t *testing.T) {
	s := newScript(t, Config{Side: User})
	check(s.Connect(s.now(), s.offer(vc40), nil))
	s.say(ConnectAcknowledge, theirs)
	s.say(Connect, s.place().ref.reply(), ConnectionID{VC: cell.VC{VCI: 41}})
	s.forget()
	check(s.peer.Establish(s.now()))
	s.hears("STATUS ENQUIRY", "STATUS ENQUIRY")

	// Its first SETUP has the reference of one old call and the VC of the other.
	s.say(Setup, theirs, append(basics, ConnectionID{VC: cell.VC{VCI: 41}})...)
	s.events(EventLinkUp, EventCleared, EventFreed, EventCleared, EventFreed, EventOffered)
	s.say(Status, theirs, StateCallPresent, CauseInfo{Cause: CauseStatusEnquiry})
	s.hears()
}

func TestRestartByThePeer(t *testing.T) {
	s := newScript(t, Config{Side: Network})
	first, second, third := s.active(), s.active(), s.place()
	s.say(Restart, CallRef{}, ConnectionID{VC: second.vc}, RestartVC)
	if ref := s.hears("RESTART ACKNOWLEDGE 0/33 one VC")[0].Ref; ref != (CallRef{0, true}) {
		t.Errorf("the acknowledgement has reference %+v", ref)
	}
	if e := s.events(EventCleared, EventFreed)[0]; e.Call != second || !errors.Is(e.Err, ErrRestarted) {
		t.Errorf("got %+v", e)
	}
	s.say(Restart, CallRef{}, ConnectionID{VC: cell.VC{VPI: 1}, WholePath: true}, RestartPath)
	s.hears("RESTART ACKNOWLEDGE 1/0 all VCs of one path")
	s.events()
	s.say(Restart, CallRef{}, RestartAll)
	s.hears("RESTART ACKNOWLEDGE all VCs")
	if first.State() != StateNull || third.State() != StateNull {
		t.Error("a call outlived the restart")
	}
	s.empty()
}

func TestRestartByThisEnd(t *testing.T) {
	s := newScript(t, Config{})
	s.active()
	check(s.Restart(s.now(), RestartAll, cell.VC{}))
	s.ended(ErrRestarted)
	must(s.Setup(s.now(), Elements(basics...)))
	s.say(Setup, theirs, basics...)
	s.say(RestartAcknowledge, CallRef{0, true}, vc40, RestartVC) // not what was asked
	s.hears("RESTART all VCs", "RELEASE COMPLETE cause 41")
	s.say(StatusEnquiry, CallRef{0, true})
	s.hears("STATUS state 61 cause 81")
	s.say(RestartAcknowledge, CallRef{0, true}, RestartAll)
	s.hears("SETUP")
	if err := s.events(EventRestarted)[0].Err; err != nil {
		t.Error(err)
	}

	// This is how atmsigd replies about a VC that it does not know.
	check(s.Restart(s.now(), RestartVC, vc40.VC))
	s.say(Status, CallRef{0, true}, StateNull, CauseInfo{Cause: CauseInvalidElement})
	if err := s.events(EventRestarted)[0].Err; !errors.Is(err, CauseInvalidElement) {
		t.Error(err)
	}
}

func TestShutdown(t *testing.T) {
	s := newScript(t, Config{})
	s.active()
	s.Shutdown(s.now(), normal)
	s.say(Setup, theirs, basics...)
	s.hears("RELEASE cause 16", "RELEASE COMPLETE cause 27")
	if s.Stopped() {
		t.Error("stopped with a call still releasing")
	}
	s.say(ReleaseComplete, ours)
	s.wait(100 * time.Millisecond)
	if !s.Stopped() || s.peer.Machine().State() != sscop.Idle {
		t.Error("the link was not released")
	}
	check(s.peer.Establish(s.now()))
	if s.wait(time.Minute); !s.Stopped() || !s.Deadline().IsZero() {
		t.Error("the peer brought the link up again")
	}
}

func TestResetWhileTheLastReleaseWaits(t *testing.T) {
	s := newScript(t, Config{})
	s.Release(s.now(), s.active(), normal)
	s.wait(31 * time.Second)
	check(s.peer.Establish(s.now()))
	s.forget()
	s.after(29*time.Second, "RESTART 0/40 one VC")
}
