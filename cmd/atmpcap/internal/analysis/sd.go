package analysis

import "github.com/atmstack/atmstack/sscop"

// An sd is the state of an SD's latest copy. It is small, since a great many may be followed.
type sd struct {
	stamp sscop.Seq // the last POLL before that copy
	sum   uint16    // of its data
	flags sdFlags
}

type sdFlags uint8

const (
	sdStamped sdFlags = 1 << iota
	sdSeen            // any copy
	sdResent
	sdLost
	sdReported // the sender has been told of that loss
	sdEarly    // an acknowledgement that came before it had to be repeated
	sdMissed   // this copy or an earlier one was lost
	sdBefore   // its first copy may have been sent before the capture began
)

func (s *sd) is(f sdFlags) bool { return s.flags&f != 0 }

func (s *sd) absent() bool { return !s.is(sdSeen | sdMissed) }
