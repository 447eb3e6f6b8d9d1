package compare

import (
	"encoding/binary"
	"math/rand/v2"
	"time"

	"github.com/atmstack/atmstack/internal/drive"
)

// A line is one direction of the path. It knows the fate of every copy of every
// message, as neither end can.
type line struct {
	drive.Channel
	c    *Case
	from end
	rand *rand.Rand

	lastArrival      time.Time
	messages         []message // by number
	pdus             int
	resent, needless int
}

type message struct {
	firstSent time.Duration // since the epoch
	carried   bool          // some copy was not lost
}

// Send implements [drive.Path].
func (l *line) Send(now time.Time, pdu []byte) {
	lost := l.rand.Float64() < l.c.Loss
	l.pdus++
	if msg := l.from.payload(pdu); msg != nil {
		l.note(now, number(msg), lost)
	}
	l.Spacing = l.c.lineTime(len(pdu))
	left := now.Add(l.Spacing)
	l.Delay = max(l.c.Delay+time.Duration(l.rand.Int64N(int64(l.c.Jitter)+1)), l.lastArrival.Sub(left))
	l.lastArrival = left.Add(l.Delay)
	l.Fate = deliver
	if lost {
		l.Fate = lose
	}
	l.Channel.Send(now, pdu)
}

func deliver(time.Time, []byte) int { return 1 }
func lose(time.Time, []byte) int    { return 0 }

func (l *line) note(now time.Time, n int, lost bool) {
	if n == len(l.messages) {
		l.messages = append(l.messages, message{firstSent: now.Sub(drive.Epoch())})
	} else {
		l.resent++
	}
	if l.messages[n].carried {
		l.needless++
	}
	l.messages[n].carried = l.messages[n].carried || !lost
}

func number(msg []byte) int { return int(binary.BigEndian.Uint32(msg)) }
