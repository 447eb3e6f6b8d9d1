package arq

import (
	"time"

	"github.com/atmstack/atmstack/internal/ring"
)

// A source is the sending half of a machine.
type source struct {
	cfg   *Config
	stats *Stats

	waiting     ring.Queue[[]byte]
	window      ring.Queue[outstanding]
	first       Seq    // the number of the window's front: SNmin, or Spinelli's sn
	frontSerial serial // the serial of the window's front

	wait       resendTimeout
	timer      time.Time          // the one timer of all but SelectiveRepeat
	timers     ring.Queue[serial] // SelectiveRepeat's, in order of last sending
	resends    ring.Queue[serial]
	unanswered time.Time // since when an answer has been awaited

	stabilizer
}

// A serial counts messages without wrapping, and never goes on the wire.
type serial uint64

type outstanding struct {
	msg                 []byte
	firstSent, lastSent time.Time
	resent              bool
	arrived             bool // acknowledged out of order
}

func (s *source) nextPDU(now time.Time) (PDU, bool) {
	if s.resetting {
		return s.nextReset(now)
	}
	for s.resends.Len() > 0 {
		if i, ok := s.needed(s.resends.Pop()); ok {
			s.stats.Resent++
			s.window.At(i).resent = true
			return s.transmit(now, i), true
		}
	}
	i := s.window.Len()
	if i == s.cfg.Window || s.waiting.Len() == 0 {
		return PDU{}, false
	}
	s.stats.Sent++
	s.window.Push(outstanding{msg: s.waiting.Pop(), firstSent: now})
	s.considerPhase(now, s.cfg.add(s.first, i))
	return s.transmit(now, i), true
}

func (s *source) transmit(now time.Time, i int) PDU {
	s.startTimer(now, i)
	s.awaitAnswer(now)
	p := s.cfg.header(Data)
	p.Seq, p.Phase, p.Body = s.cfg.add(s.first, i), s.phase, s.window.At(i).msg
	p.Copy = s.window.At(i).resent && s.wait.estimator != nil
	return p
}

// needed returns where a message is in the window, unless it has arrived. The
// front is always needed: whatever an old bitmap said, it is what is asked for.
func (s *source) needed(n serial) (i int, ok bool) {
	if n < s.frontSerial {
		return 0, false
	}
	i = int(n - s.frontSerial)
	return i, i == 0 || !s.window.At(i).arrived
}

func (s *source) handleRequest(now time.Time, p *PDU) {
	if s.resetting {
		return
	}
	s.countAnswer()
	n := s.cfg.distance(s.first, p.Seq)
	if n > s.window.Len() {
		s.stats.StrayAnswers++
		if s.cfg.Protocol.resets() {
			s.beginReset(now)
		}
		return
	}
	if s.cfg.Protocol.resets() {
		for i := n + 1; i < s.window.Len(); i++ {
			s.window.At(i).arrived = bitmap(p.Body).has(i - n - 1)
		}
	}
	if s.outOfPhase(p.Phase, n) {
		s.stats.StrayAnswers++
		return
	}
	if n > 0 {
		s.wait.measure(now, s.window.At(0), p.Copy)
		s.slide(n)
		s.restartTimer(now)
	}
	s.noteAnswer(now)
}

func (s *source) handleAck(now time.Time, p *PDU) {
	// Anything outside the window answers a needless copy.
	if i := s.cfg.distance(s.cfg.add(s.first, 1), p.Seq); i < s.window.Len() && !s.window.At(i).arrived {
		s.window.At(i).arrived = true
		s.wait.measure(now, s.window.At(i), p.Copy)
		for s.window.Len() > 0 && s.window.At(0).arrived {
			s.slide(1)
		}
		s.dropStaleTimers()
	}
	s.noteAnswer(now)
}

func (s *source) slide(n int) {
	for range n {
		s.window.Pop()
	}
	s.first = s.cfg.add(s.first, n)
	s.frontSerial += serial(n)
	s.stats.Acknowledged += uint64(n)
}

func (s *source) awaitAnswer(now time.Time) {
	if s.unanswered.IsZero() {
		s.unanswered = now
	}
}

func (s *source) noteAnswer(now time.Time) {
	s.unanswered = time.Time{}
	if s.window.Len() > 0 {
		s.unanswered = now
	}
}
