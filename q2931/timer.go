package q2931

import (
	"container/heap"
	"strconv"
	"time"

	"github.com/atmstack/atmstack/internal/drive"
)

// A timer is the standard's number for what a call is waiting for.
type timer uint16

const (
	timerNone timer = 0
	timerLink timer = 1 // not in the standard: a new call waits for the link
	timerHold timer = 2 // nor this: the reply to a RELEASE waits for the owner
	t301      timer = 301
	t303      timer = 303
	t308      timer = 308
	t310      timer = 310
	t313      timer = 313
)

// maxHold is less than the time for which a peer's Endpoint.Close waits.
const maxHold = 3 * time.Second

// A schedule is a heap of the calls that have a deadline.
type schedule []*Call

func (c *Call) deadline() time.Time { return drive.Earliest(c.expires, c.enquiry.expires) }

func (s schedule) Len() int           { return len(s) }
func (s schedule) Less(i, j int) bool { return s[i].deadline().Before(s[j].deadline()) }

func (s schedule) Swap(i, j int) {
	s[i], s[j] = s[j], s[i]
	s[i].slot, s[j].slot = i, j
}

func (s *schedule) Push(x any) {
	c := x.(*Call)
	c.slot = len(*s)
	*s = append(*s, c)
}

func (s *schedule) Pop() any {
	last := len(*s) - 1
	c := (*s)[last]
	(*s)[last], c.slot = nil, -1
	*s = (*s)[:last]
	return c
}

// update must follow every change to one of c's deadlines.
func (s *schedule) update(c *Call) {
	if c.slot >= 0 {
		heap.Remove(s, c.slot)
	}
	if !c.deadline().IsZero() {
		heap.Push(s, c)
	}
}

func (s schedule) deadline() time.Time {
	if len(s) == 0 {
		return time.Time{}
	}
	return s[0].deadline()
}

// enter moves c to a phase, and runs t in place of any earlier timer.
func (m *Machine) enter(now time.Time, c *Call, p phase, t timer) {
	if c.phase == phaseReleased {
		m.released--
	}
	if p == phaseReleased {
		m.released++
	}
	c.phase, c.timer, c.expires, c.repeat = p, t, time.Time{}, Message{}
	if t != timerNone {
		c.expires = now.Add(m.cfg.Timers.duration(t))
	}
	if p >= phaseReleasing {
		c.enquiry = enquiry{}
	}
	m.schedule.update(c)
}

func (ts *Timers) duration(t timer) time.Duration {
	switch t {
	case t301:
		return ts.T301
	case t303:
		return ts.T303
	case t308:
		return ts.T308
	case t310:
		return ts.T310
	case t313:
		return ts.T313
	case timerHold:
		return maxHold
	}
	return ts.Link
}

func (m *Machine) expireCalls(now time.Time) {
	for drive.Due(m.schedule.deadline(), now) {
		switch c := m.schedule[0]; {
		case c.phase == phaseReleased:
			m.completeRelease(now, c)
		case drive.Due(c.expires, now):
			m.stats.Timeouts++
			m.expire(now, c)
		default:
			m.stats.Timeouts++
			m.expireEnquiry(now, c)
		}
	}
}

func (m *Machine) expire(now time.Time, c *Call) {
	if c.repeat.Type != 0 {
		m.send(c.repeat)
		m.enter(now, c, c.phase, c.timer)
		return
	}
	expiry := m.cleared(c, CauseTimerExpiry, ErrNoResponse, []byte(strconv.Itoa(int(c.timer)))...)
	switch c.phase {
	case phaseWaiting:
		if m.up && c.network && !c.hasVC() {
			m.drop(now, c, m.cleared(c, CauseNoVC, nil))
		} else {
			m.drop(now, c, m.cleared(c, CauseDestinationOutOfOrder, ErrLinkDown))
		}
	case phaseSetup:
		m.sendValues(ReleaseComplete, c.ref, expiry.CauseInfo)
		m.drop(now, c, expiry)
	case phaseActive:
		// The network's call is active whether or not the caller acknowledges.
		m.activate(now, c, Message{})
	case phaseReleasing:
		// Nobody knows now whether the peer still uses the VC.
		c.noReply = errReleaseUnanswered
		m.free(now, c)
		if c.hasVC() && m.restart == nil {
			m.beginRestart(now, scope{RestartVC, c.vc})
		}
	default:
		m.clear(now, c, expiry)
	}
}
