package analysis

import (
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
// trace: Lost and Resent may be short by up to Unseen.
type Sender struct {
	PDUs     map[string]int64 `json:"pdus"`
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
	synced     bool
	base, next sscop.Seq
	window     queue[sd]
	acked      sscop.Seq
	hasAcked   bool

	lastPoll      sscop.Seq
	polled        bool
	polls         queue[poll]
	repeatedPolls int64

	credit       sscop.Seq
	hasCredit    bool
	stalled      bool
	stalledSince time.Duration
}

// An sd is the state of an SD's latest copy.
type sd struct {
	stamp    sscop.Seq // the last POLL before that copy
	stamped  bool
	seen     bool // any copy
	resent   bool
	lost     bool
	reported bool // the sender has been told of that loss
	early    bool // an acknowledgement that came before it had to be repeated
	missed   bool // this copy or an earlier one was lost
}

type poll struct {
	number sscop.Seq
	at     time.Duration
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
	s.synced, s.base, s.next, s.acked, s.hasAcked, s.polled = true, 0, 0, 0, true, false
}

// repeatAck notes that the peer missed the BGAK, RSAK or ERAK before, and so
// ignored the SDs that followed it.
func (s *Sender) repeatAck() {
	for i := s.window.Len() - 1; i >= 0 && !s.window.At(i).early; i-- {
		s.window.At(i).early = true
	}
}

// end closes the books on a connection.
func (s *Sender) end() {
	s.Unacked += int64(s.window.Len())
	s.window.clear(&s.a.tracked)
	s.polls.clear(&s.a.tracked)
	s.base = s.next
	s.setStalled(false)
}

// sd takes an SD, and reports whether it is the first copy seen.
func (s *Sender) sd(n sscop.Seq) (mark Mark, fresh bool) {
	if s.advance(n) {
		mark = AfterGap
	}
	latest := sd{stamp: s.lastPoll, stamped: s.polled, seen: true}
	if n == s.next {
		s.push(latest)
		s.checkCredit()
		return mark, true
	}
	s.Resent++
	needless := s.hasAcked && after(s.acked, n)
	if i := n.Since(s.base); i < s.window.Len() {
		old := s.window.At(i)
		needless, fresh = !old.lost, !old.seen
		latest.resent, latest.missed = true, old.missed
		*old = latest
	}
	if needless {
		s.Needless++
		s.example(&s.examples.needless)
		return Needless, fresh
	}
	return Resent, fresh
}

// advance takes it that all SDs before n have been sent, and reports whether
// some of them did not come by.
func (s *Sender) advance(n sscop.Seq) bool {
	if !s.synced {
		s.synced, s.base, s.next = true, n, n
	}
	if !after(n, s.next) {
		return false
	}
	missing := n.Since(s.next)
	if missing > maxWindow {
		s.Jumps++
		s.example(&s.examples.jump)
		s.end()
		s.base, s.next, s.hasAcked = n, n, false
		return false
	}
	s.Gaps++
	s.Lost += int64(missing)
	s.Missed += int64(missing)
	s.example(&s.examples.loss)
	for range missing {
		s.push(sd{lost: true, missed: true})
	}
	return true
}

func (s *Sender) push(state sd) {
	if s.window.push(state, maxWindow, &s.a.tracked) {
		s.base = s.base.Add(1)
	}
	s.next = s.next.Add(1)
	s.Sent++
}

func (s *Sender) poll(p *sscop.PDU) {
	s.advance(p.NS)
	s.checkCredit()
	s.Polls++
	if s.polled && !after(p.NPS, s.lastPoll) {
		s.repeatedPolls++
	}
	s.lastPoll, s.polled = p.NPS, true
	s.polls.push(poll{p.NPS, s.a.now}, maxPolls, &s.a.tracked)
}
