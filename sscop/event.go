package sscop

import (
	"fmt"
	"strconv"
	"strings"
)

// An EventKind is one of the primitives that go up to the user.
type EventKind uint8

// An indication is news from the peer, and a confirm the outcome of a request.
const (
	EstablishIndication EventKind = iota + 1
	EstablishConfirm
	ReleaseIndication
	ReleaseConfirm
	ResyncIndication
	ResyncConfirm
	RecoverIndication
	UnitData       // a UD arrived
	ManagementData // an MD arrived
	ErrorReport    // the Reason is an [ErrorCode]

	// Only a [Coordinator] that watches congestion gives these two.
	CongestionOnset
	CongestionCeased
)

var eventNames = [...]string{
	EstablishIndication: "establish indication",
	EstablishConfirm:    "establish confirm",
	ReleaseIndication:   "release indication",
	ReleaseConfirm:      "release confirm",
	ResyncIndication:    "resync indication",
	ResyncConfirm:       "resync confirm",
	RecoverIndication:   "recover indication",
	UnitData:            "unit data",
	ManagementData:      "management data",
	ErrorReport:         "error report",
	CongestionOnset:     "congestion onset",
	CongestionCeased:    "congestion ceased",
}

func (k EventKind) String() string {
	if k == 0 || int(k) >= len(eventNames) {
		return "event " + strconv.Itoa(int(k))
	}
	return eventNames[k]
}

// An Event is anything but a message that the user must hear of.
type Event struct {
	Kind   EventKind
	Source Source // of a release; in a confirm, of the peer's END that crossed ours
	Data   []byte // unit data, or the peer's user-to-user data; the user may keep it

	// Reason says why a connection was released or reset, or is the
	// [ErrorCode] of a report. Apart from reports, an event that has one means
	// that messages in either direction may have been lost.
	Reason error

	// Unacknowledged counts the messages that Send accepted and that now will
	// never be acknowledged. Some of them may have arrived.
	Unacknowledged int

	// Missing counts the messages that the peer is known to have sent and that
	// now will never be delivered. There may have been more.
	Missing int

	// Count is the number of SDs in a [Retransmission] report.
	Count int
}

func (e Event) String() string {
	var s strings.Builder
	s.WriteString(e.Kind.String())
	if e.Reason != nil {
		fmt.Fprintf(&s, ": %v", e.Reason)
	}
	if e.Count > 0 {
		fmt.Fprintf(&s, ": %d", e.Count)
	}
	return s.String() + describeLoss(e.Unacknowledged, e.Missing)
}

func describeLoss(unacknowledged, missing int) (s string) {
	messages := func(n int) string {
		if n == 1 {
			return "1 message"
		}
		return strconv.Itoa(n) + " messages"
	}
	if unacknowledged > 0 {
		s += "; " + messages(unacknowledged) + " not acknowledged"
	}
	if missing > 0 {
		s += "; " + messages(missing) + " from the peer not delivered"
	}
	return s
}

// A Message is the data of one SD, delivered in order.
type Message struct {
	Data []byte // valid until the next call of NextMessage
	Seq  Seq    // restarts at 0 with each connection, resynchronization or recovery

	// How many were delivered before it, over all connections. The low half is
	// enough, and keeps a Message small enough to travel in registers.
	ordinal uint32
}
