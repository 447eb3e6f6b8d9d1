package q2931

import (
	"errors"
	"fmt"

	"github.com/atmstack/atmstack/sscop"
)

// An EventKind says what happened.
type EventKind uint8

// Events. Every call ends with one EventCleared and then one EventFreed.
const (
	EventOffered    EventKind = iota + 1 // a SETUP came; reply with Proceed, Alert, Connect or Release
	EventProceeding                      // the peer is working on a call that this end placed
	EventAlerting                        // the callee is being alerted
	EventConnected                       // data may flow
	EventCleared                         // the call is over, for the reason in Err
	EventFreed                           // its reference and VC may be used again
	EventLinkUp                          // also after a reset of a link that was up
	EventLinkDown
	EventRestarted // a Restart has ended; Err is nil if the peer acknowledged it
	EventNotified  // a notification came for the other party; Message is a NOTIFY with it
)

var eventNames = map[EventKind]string{
	EventOffered: "call offered", EventProceeding: "call proceeding", EventAlerting: "call alerting",
	EventConnected: "call connected", EventCleared: "call cleared", EventFreed: "call freed",
	EventLinkUp: "signalling link up", EventLinkDown: "signalling link down", EventRestarted: "restart ended",
	EventNotified: "call notified",
}

// String returns words such as "call offered".
func (k EventKind) String() string { return nameOf(eventNames, k, "event") }

// An Event is news from a [Machine].
type Event struct {
	Kind    EventKind
	Call    *Call   // nil in news of the link
	Message Message // what the peer sent, without malformed elements; zero if the event has another origin
	Err     error   // a *ClearedError in EventCleared
}

// Errors of requests, and reasons within a [ClearedError].
var (
	ErrState      = errors.New("not possible in the present state")
	ErrLinkDown   = errors.New("the signalling link is down")
	ErrRestarted  = errors.New("its VC was restarted")
	ErrForgotten  = errors.New("the peer no longer knows the call")
	ErrNoResponse = errors.New("the peer did not reply")
)

// A ClearedError tells why a call failed or ended. errors.Is finds its [Cause]
// and its Reason.
type ClearedError struct {
	CauseInfo
	Remote bool  // the peer gave the cause
	Reason error // what this end knows beyond the cause, or nil

	forumCoded bool
}

func (e *ClearedError) Error() string {
	switch {
	case e.Reason != nil:
		return fmt.Sprintf("%v: %s", e.Reason, e.what(e.forumCoded))
	case !e.Remote:
		return "cleared by this end: " + e.what(e.forumCoded)
	case e.Location == LocationUser:
		return "cleared by the other party: " + e.what(e.forumCoded)
	}
	return fmt.Sprintf("cleared by %v: %s", e.Location, e.what(e.forumCoded))
}

// Unwrap returns the cause and the reason.
func (e *ClearedError) Unwrap() []error {
	if e.Reason == nil {
		return []error{e.Cause}
	}
	return []error{e.Cause, e.Reason}
}

// Stats counts the calls and messages of one signalling link.
type Stats struct {
	LinkUp bool
	Calls  int // now, in any state

	Placed    uint64 // calls that this end placed
	Offered   uint64 // calls that the peer placed
	Connected uint64 // calls of both kinds that became active
	Failed    uint64 // calls that ended without

	MessagesSent     uint64
	MessagesReceived uint64
	ProtocolErrors   uint64 // messages received that were malformed, unknown or out of turn
	SendDrops        uint64 // messages not sent because the peer was not reading
	Timeouts         uint64
	LinkLosses       uint64 // times that the link went down or was reset

	SSCOP sscop.Stats
}
