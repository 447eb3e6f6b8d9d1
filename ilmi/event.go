package ilmi

import (
	"errors"

	"github.com/atmstack/atmstack/q2931"
)

// Why an address is not registered, for [errors.Is].
var (
	ErrSilent      = errors.New("no answer to ILMI on VC 0/16")
	ErrRestarted   = errors.New("the peer's ILMI has restarted")
	ErrWithdrawn   = errors.New("withdrawn")
	ErrNoPrefix    = errors.New("the switch answers ILMI, but has sent no prefix")
	ErrRefused     = errors.New("refused")
	ErrUnsupported = errors.New("unsupported peer")
)

// An EventKind says what happened.
type EventKind uint8

// Kinds of event.
const (
	EventPeer         EventKind = iota + 1 // the peer's objects have been read, which gives Terms
	EventRegistered                        // Addr is registered
	EventUnregistered                      // Addr no longer is, because of Err
	EventTrouble                           // Err is in the way; the same trouble is told once
)

// An Event is news from a [Machine].
type Event struct {
	Kind  EventKind
	Addr  q2931.Addr
	Terms Terms
	Err   error
}

// Terms are what both sides can do, and so what calls must keep to.
type Terms struct {
	Version q2931.Version
	VCs     VCRange
}

// Stats holds the counters of one side.
type Stats struct {
	Sent, Received uint64
	Malformed      uint64 // received, and dropped: too long, not SNMPv1, or another community
	SendDrops      uint64 // not sent, since the VC was too slow
}
