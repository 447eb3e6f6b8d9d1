package arq

import (
	"time"

	"github.com/atmstack/atmstack/internal/ring"
)

// A stabilizer is what Spinelli adds to a source.
//
// The phase bit stays the same for long enough that no PDU with the other value
// can be left on the VC. Then it flips, and an answer that echoes the new value
// must be to something sent since: one that does not is left from a fault, and
// is ignored. With a window, the bit flips and is checked only at number zero.
type stabilizer struct {
	phase     bool      // st
	heldUntil time.Time // when Ts expires; BDSW and BDSR
	answers   int       // count; BMSR
	flushed   bool      // change; BMSR

	resetting      bool
	pausing        bool // BDSR is silent, until the timer, to let the VC empty
	resetsToAnswer int
}

// considerPhase runs as a new message is given its number.
func (s *source) considerPhase(now time.Time, seq Seq) {
	switch p := s.cfg.Protocol; {
	case !p.stabilizing():
	case s.heldUntil.IsZero(): // the very first message
		s.holdPhase(now)
	case p != BDSW && seq != 0:
	case p == BMSR && s.flushed, p != BMSR && now.After(s.heldUntil):
		s.phase = !s.phase
		s.holdPhase(now)
	}
}

func (s *source) holdPhase(now time.Time) {
	s.heldUntil, s.answers, s.flushed = now.Add(2*s.cfg.MaxDelay), 0, false
}

// countAnswer reports whether BMSR has had as many answers as both directions
// of the VC can hold.
func (s *source) countAnswer() bool {
	s.answers = (s.answers + 1) % (2 * s.cfg.MaxInFlight)
	s.flushed = s.flushed || s.answers == 0
	return s.answers == 0
}

// outOfPhase reports whether to ignore a request that acknowledges n messages.
func (s *source) outOfPhase(phase bool, n int) bool {
	checked := s.cfg.Protocol == BDSW && n > 0 || s.cfg.distance(s.first, 0) < n
	return checked && phase != s.phase
}

func (s *source) beginReset(now time.Time) {
	s.stats.Resets++
	s.resetting = true
	if s.cfg.Protocol == BDSR {
		s.pausing, s.timer = true, now.Add(2*s.cfg.MaxDelay)
	} else {
		s.answers, s.resetsToAnswer = 0, 2*s.cfg.MaxInFlight
	}
	s.unanswered = time.Time{}
}

func (s *source) nextReset(now time.Time) (PDU, bool) {
	if s.resetsToAnswer == 0 {
		return PDU{}, false
	}
	s.resetsToAnswer--
	s.timer = now.Add(s.wait.timeout)
	s.awaitAnswer(now)
	return s.cfg.header(Reset), true
}

func (s *source) handleResetDone(now time.Time) {
	if !s.resetting || s.pausing {
		return
	}
	s.unanswered = time.Time{}
	if s.cfg.Protocol == BMSR && !s.countAnswer() {
		return
	}
	s.stats.Abandoned += uint64(s.window.Len())
	s.window, s.resends = ring.Queue[outstanding]{}, ring.Queue[serial]{}
	s.first, s.timer, s.stabilizer = 0, time.Time{}, stabilizer{}
	s.holdPhase(now)
}
