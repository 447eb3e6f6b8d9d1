package arq

import (
	"time"

	"github.com/atmstack/atmstack/internal/drive"
	"github.com/atmstack/atmstack/internal/ring"
)

// startTimer notes that message i of the window is being sent. Timers run from
// the sending, not the queueing, so that a slow line cannot make them expire.
func (s *source) startTimer(now time.Time, i int) {
	s.window.At(i).lastSent = now
	switch {
	case s.cfg.Protocol == SelectiveRepeat:
		s.timers.Push(s.frontSerial + serial(i))
	case i == 0:
		s.restartTimer(now)
	}
}

func (s *source) restartTimer(now time.Time) {
	s.timer = time.Time{}
	if s.window.Len() > 0 {
		s.timer = now.Add(s.wait.timeout)
	}
}

// dropStaleTimers keeps a running timer at the front of timers.
func (s *source) dropStaleTimers() {
	for s.timers.Len() > 0 {
		if _, ok := s.needed(*s.timers.At(0)); ok {
			return
		}
		s.timers.Pop()
	}
}

func (s *source) deadline() time.Time {
	if s.timers.Len() == 0 {
		return s.timer
	}
	i, _ := s.needed(*s.timers.At(0))
	return s.window.At(i).lastSent.Add(s.wait.timeout)
}

func (s *source) handleTimeout(now time.Time) {
	frontExpired := false
	for drive.Due(s.deadline(), now) {
		s.stats.Timeouts++
		s.timer = time.Time{}
		switch {
		case s.resetting:
			s.pausing, s.resetsToAnswer = false, max(s.resetsToAnswer, 1)
		case s.cfg.Protocol == SelectiveRepeat:
			n := s.timers.Pop()
			s.resends.Push(n)
			s.dropStaleTimers()
			frontExpired = frontExpired || n == s.frontSerial
		default:
			s.resendWindow()
			frontExpired = true
		}
	}
	if frontExpired {
		s.wait.backOff()
	}
}

func (s *source) resendWindow() {
	start := 0
	if s.cfg.Protocol.resets() {
		start = 1 // Spinelli's order: the front goes last
	}
	s.resends = ring.Queue[serial]{}
	for i := range s.window.Len() {
		s.resends.Push(s.frontSerial + serial((start+i)%s.window.Len()))
	}
}
