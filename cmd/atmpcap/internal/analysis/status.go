package analysis

import "github.com/atmstack/atmstack/sscop"

// status takes a STAT or USTAT from the other end.
func (s *Sender) status(p *sscop.PDU) {
	if s.hasAcked && after(s.acked, p.NR) {
		s.conflicts.check(s.a.frame.Number, p.NR, s.acked)
	} else if p.Type == sscop.STAT && s.answered {
		s.conflicts.check(s.a.frame.Number, p.NPS, s.lastAnswer)
	}
	pollSeen := p.Type == sscop.STAT && s.answer(p)
	if !s.synced {
		s.acked, s.hasAcked = p.NR, true
		return
	}
	if p.Type == sscop.USTAT && len(p.List) == 2 {
		s.unprompted += one(!after(s.next, p.List[1]))
	}
	if after(p.NR, s.next) {
		s.advance(p.NR)
	}
	s.acknowledge(p.NR)
	// Ranges ascend, so one that goes back is not read: it would be counted twice.
	for list, done := p.List, 0; len(list) >= 2; list = list[2:] {
		from, to := max(done, s.index(list[0])), s.index(list[1])
		for i := from; i < to; i++ {
			s.reportMissing(s.window.At(i), p, pollSeen)
		}
		done = max(from, to)
	}
}

// index returns the place of n in the window, or the nearer end.
func (s *Sender) index(n sscop.Seq) int {
	if after(s.base, n) {
		return 0
	}
	return min(n.Since(s.base), s.window.Len())
}

func (s *Sender) acknowledge(n sscop.Seq) {
	s.acked, s.hasAcked = n, true
	for range s.index(n) {
		s.base = s.base.Add(1)
		state, lacked := s.window.pop(&s.a.tracked), s.lacking
		if state.absent() {
			s.Dropped++
			s.lacking += one(s.underWay())
			s.example(&s.examples.dropped)
		} else if state.is(sdLost) {
			s.lacking++ // the copy that arrived
		}
		if state.is(sdBefore) {
			s.predating += s.lacking - lacked
		}
	}
}

// reportMissing takes a report that an SD has not arrived. It speaks of the
// latest copy only if the receiver wrote it after that copy was due.
func (s *Sender) reportMissing(state *sd, p *sscop.PDU, pollSeen bool) {
	current := !state.is(sdResent)
	if p.Type == sscop.STAT {
		current = (pollSeen || !state.is(sdResent)) && (!state.is(sdStamped) || after(p.NPS, state.stamp))
	}
	switch {
	case !current:
	case !state.is(sdLost):
		s.lose(state)
	case state.is(sdReported):
		s.Unseen++ // the last report may have brought a copy that was lost on its way here
	}
	if current {
		s.Early += one(state.is(sdEarly) && !state.is(sdReported))
		state.flags |= sdReported
	}
}

// answer takes a STAT, and reports whether its POLL came by.
func (s *Sender) answer(p *sscop.PDU) (seen bool) {
	number := p.NPS
	seen = s.answered && number == s.lastAnswer && !s.holes // a long list takes several STATs
	for s.polls.Len() > 0 && !after(s.polls.At(0).number, number) {
		if asked := s.polls.pop(&s.a.tracked); asked.number == number {
			seen = true
			s.misfits += one(len(p.List) == 0 && after(asked.next, p.NR))
			rtt := (s.a.now - asked.at).Seconds()
			if s.Answered++; s.Answered == 1 {
				s.RTTMin = rtt
			}
			s.RTTMin, s.RTTMax = min(s.RTTMin, rtt), max(s.RTTMax, rtt)
			s.RTTMean += (rtt - s.RTTMean) / float64(s.Answered)
		}
	}
	// POLLs from before the capture began may still be answered.
	if !seen && (s.Answered > 0 || s.synced && !s.joined) && (!s.answered || after(number, s.lastAnswer)) {
		s.holes, s.lacking = true, s.lacking+1
	}
	s.lastAnswer, s.answered = number, true
	return seen
}

// pollOverdue reports whether a POLL has waited much longer than any that was answered.
func (s *Sender) pollOverdue() bool {
	return s.polls.Len() > 0 && (s.a.now-s.polls.At(0).at).Seconds() >= 2*s.RTTMax
}

// grant takes the first number that the sender may not use.
func (s *Sender) grant(limit sscop.Seq) {
	s.credit, s.hasCredit = limit, true
	s.checkCredit()
}

// A window may span nearly the whole circle, so only equality is certain, and a
// limit that was lowered to among the SDs already sent.
func (s *Sender) checkCredit() {
	s.setStalled(s.hasCredit && s.synced && s.credit.Since(s.base) <= s.window.Len())
}

func (s *Sender) setStalled(stalled bool) {
	switch {
	case stalled && !s.stalled:
		s.Stalls++
		s.stalledSince = s.a.now
		s.example(&s.examples.stall)
	case !stalled && s.stalled:
		took := (s.a.now - s.stalledSince).Seconds()
		s.StallTime, s.LongestStall = s.StallTime+took, max(s.LongestStall, took)
	}
	s.stalled = stalled
}
