package analysis

import (
	"hash/crc32"
	"time"

	"github.com/atmstack/atmstack/sscop"
)

const (
	halfCircle = 1 << 23 // a number further ahead than this is behind
	maxWindow  = 1 << 17 // SDs followed for one sender; a longer gap counts as a jump
	maxPolls   = 1024    // unanswered POLLs remembered for one sender
)

// A Sender is what became of the SDs and POLLs of one end of an SSCOP link.
//
// A loss after the point of capture shows in the receiver's reports, and every
// copy is seen, so the counts are exact. A loss before that point shows as a gap.
// Then Missed is still exact, but a resent copy that was lost too leaves no
// trace: Lost and Resent may be short by up to Unseen. A gap counts as a loss
// only once it is reported or filled, since the capture may have made it.
type Sender struct {
	PDUs     map[string]int64 `json:"pdus"`
	Unjudged bool             `json:"no_verdict,omitempty"`  // the numbers cannot be followed, so all other counts are zero
	Sent     int64            `json:"sds"`                   // different SDs
	Missed   int64            `json:"sds_lost"`              // of those, the ones that were lost at least once
	Lost     int64            `json:"lost"`                  // copies
	Early    int64            `json:"lost_before_connected"` // of those, the ones sent before the peer knew of the connection
	Resent   int64            `json:"resent"`                // copies after the first
	Unseen   int64            `json:"unseen_at_most"`
	Needless int64            `json:"needless"` // resent with no report that the last copy was lost
	Gaps     int64            `json:"gaps"`
	Unacked  int64            `json:"unacknowledged"` // when the connection or the capture ended
	Dropped  int64            `json:"not_captured"`   // acknowledged, but never seen
	Absent   int64            `json:"absent"`         // never seen, and neither acknowledged nor reported lost
	Jumps    int64            `json:"jumps"`

	Polls        int64   `json:"polls"`
	Answered     int64   `json:"polls_answered"`
	RTTMin       float64 `json:"rtt_min_seconds"`
	RTTMean      float64 `json:"rtt_mean_seconds"`
	RTTMax       float64 `json:"rtt_max_seconds"`
	Stalls       int64   `json:"credit_stalls"`
	StallTime    float64 `json:"credit_stall_seconds"`
	LongestStall float64 `json:"longest_credit_stall_seconds"`

	a        *Analyzer
	pdus     [sscop.ERAK + 1]int64
	examples struct{ loss, needless, dropped, jump, stall int64 } // the first frame of each

	// The SDs from base to next. Those before base are acknowledged, or forgotten.
	synced      bool
	base, next  sscop.Seq
	window      queue[sd]
	acked       sscop.Seq
	hasAcked    bool
	joined      bool // the capture began after the connection
	gaps        gaps
	conflicts   conflicts
	lacking     int64 // PDUs that the peer had and the capture has not, once it was under way
	predating   int64 // of those, the SDs that may be from before the capture after all
	earlyCopies int64 // SDs with numbers from before the capture
	unreported  int64 // SDs resent into a gap that no report named
	misfits     int64 // STATs that do not account for the SDs before their POLL
	unprompted  int64 // USTATs that came before the SD that ends their gap
	holes       bool  // the capture is known to lack some of the POLLs, or of the reports

	lastPoll   sscop.Seq
	polled     bool
	polls      queue[poll]
	firstPoll  time.Duration
	lastAnswer sscop.Seq
	answered   bool // any POLL of this connection

	credit       sscop.Seq
	hasCredit    bool
	stalled      bool
	stalledSince time.Duration
}

type poll struct {
	number, next sscop.Seq
	at           time.Duration
}

// after reports whether x is ahead of y.
func after(x, y sscop.Seq) bool { return x != y && x.Since(y) < halfCircle }

func (s *Sender) example(first *int64) {
	if *first == 0 {
		*first = s.a.frame.Number
	}
}

// restart begins a new connection, whose numbers start at zero.
func (s *Sender) restart() {
	s.end()
	s.synced, s.base, s.next, s.acked, s.hasAcked, s.polled, s.answered, s.joined = true, 0, 0, 0, true, false, false, false
}

// underWay reports whether nothing from before the capture is still to be answered.
func (s *Sender) underWay() bool { return s.synced && !s.joined || s.Answered > 1 }

// forget ends a connection after which the numbers may or may not start again.
func (s *Sender) forget() {
	s.end()
	s.synced, s.hasAcked, s.polled, s.answered = false, false, false, false
}

// repeatAck notes that the peer missed the BGAK, RSAK or ERAK before, and so
// ignored the SDs that followed it.
func (s *Sender) repeatAck() {
	for i := s.window.Len() - 1; i >= 0 && !s.window.At(i).is(sdEarly); i-- {
		s.window.At(i).flags |= sdEarly
	}
}

// end closes the books on a connection.
func (s *Sender) end() {
	s.Unacked += int64(s.window.Len())
	for i := range s.window.Len() {
		s.Absent += one(s.window.At(i).absent())
	}
	s.window.clear(&s.a.tracked)
	s.polls.clear(&s.a.tracked)
	s.base = s.next
	s.setStalled(false)
}

func (s *Sender) sd(p *sscop.PDU) (Mark, arrival) {
	mark, n := Plain, p.NS
	if s.advance(n) {
		mark = AfterGap
	}
	latest := sd{stamp: s.lastPoll, flags: sdSeen, sum: uint16(crc32.ChecksumIEEE(p.Data))}
	if s.polled {
		latest.flags |= sdStamped
	}
	if n == s.next {
		s.push(latest)
		s.checkCredit()
		return mark, inOrder
	}
	s.Resent++
	needless, how := s.hasAcked && after(s.acked, n), repeated
	if i := n.Since(s.base); i < s.window.Len() {
		old := s.window.At(i)
		if old.absent() {
			s.unreported++
			s.lose(old)
		}
		if !old.is(sdSeen) {
			how = late
			s.gaps.fill(n)
		} else if old.sum != latest.sum {
			s.conflicts.add(s.a.frame.Number, true)
			s.conflicts.differing = true
		}
		needless = !old.is(sdLost)
		latest.flags |= sdResent | old.flags&sdMissed
		*old = latest
	} else if s.joined && !needless {
		how = early
		s.earlyCopies++
	}
	if needless {
		s.Needless++
		s.example(&s.examples.needless)
		return Needless, how
	}
	return Resent, how
}

// owes reports whether n is the next new SD, or one that is still to be resent.
func (s *Sender) owes(n sscop.Seq) bool {
	i := n.Since(s.base)
	return s.synced && (n == s.next || i < s.window.Len() && (!s.window.At(i).is(sdSeen) || s.window.At(i).is(sdLost)))
}

// lose counts the latest copy of an SD as lost.
func (s *Sender) lose(state *sd) {
	s.Lost++
	s.Missed += one(!state.is(sdMissed))
	s.example(&s.examples.loss)
	state.flags |= sdLost | sdMissed
}

// advance takes it that all SDs before n have been sent, and reports whether
// some of them did not come by.
func (s *Sender) advance(n sscop.Seq) bool {
	if !s.synced {
		s.synced, s.base, s.next, s.joined = true, n, n, true
	}
	if after(s.next, n) {
		return false
	}
	missing := n.Since(s.next)
	unexplained := missing > s.gaps.cut
	s.gaps.note(s.a.frame.Number, s.next, missing)
	if missing > maxWindow {
		s.Jumps++
		s.example(&s.examples.jump)
		s.end()
		s.base, s.next, s.hasAcked = n, n, false
		return false
	}
	s.Gaps += one(unexplained)
	for range missing {
		s.push(sd{})
	}
	return unexplained
}

func (s *Sender) push(state sd) {
	if s.joined && !s.polled { // the capture may have begun among retransmissions
		state.flags |= sdBefore
	}
	oldestAbsent := s.window.Len() > 0 && s.window.At(0).absent()
	if s.window.push(state, maxWindow, &s.a.tracked) {
		s.base, s.Absent = s.base.Add(1), s.Absent+one(oldestAbsent)
	}
	s.next = s.next.Add(1)
	s.Sent++
}

func (s *Sender) poll(p *sscop.PDU) {
	if s.synced && after(s.next, p.NS) {
		s.conflicts.check(s.a.frame.Number, p.NS, s.next)
	} else if s.polled {
		s.conflicts.check(s.a.frame.Number, p.NPS, s.lastPoll.Add(1))
	}
	s.advance(p.NS)
	s.checkCredit()
	if s.Polls++; s.Polls == 1 {
		s.firstPoll = s.a.now
	}
	s.lastPoll, s.polled = p.NPS, true
	s.polls.push(poll{p.NPS, p.NS, s.a.now}, maxPolls, &s.a.tracked)
}
