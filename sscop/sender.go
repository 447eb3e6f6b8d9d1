package sscop

import (
	"bytes"

	"github.com/atmstack/atmstack/internal/ring"
)

// A sender holds the messages from VT(A) on: first those in flight, then the
// unsent. Its methods name an SD by its offset from VT(A).
type sender struct {
	store    store
	slots    ring.Queue[slot]
	inFlight int // VT(S) - VT(A)
	bytes    int
	charged  int // against SendBuffer
	given    int // leading slots that the user has been told are given up

	vtA, vtMS  Seq
	vtPS, vtPA Seq
	vtPD       int
	answered   bool // a STAT has come, so VT(PA) is the number of a real POLL

	// What retransmit.go keeps, so that a STAT need not visit the SDs it names.
	waiting   ring.Queue[Seq] // to be resent, in order
	waiters   int             // those of them not acknowledged since
	recent    ring.Queue[Seq] // resent, and not yet found overdue
	firstNew  int             // the oldest first copy not yet found overdue
	overdue   seqSet          // sent before an answered POLL, and not waiting
	freeEdges seqSet          // where runs of freed slots begin and end
}

// A slot is one message.
type slot struct {
	data  buffer // a STAT may have freed it
	stamp Seq    // VT(PS) when it was last sent
	flags slotFlags
}

type slotFlags uint8

const (
	isWaiting slotFlags = 1 << iota // in sender.waiting
	isRecent                        // in sender.recent
	isOverdue                       // in sender.overdue
	wasMissed                       // its first copy is known to be lost
	rts                             // a USTAT has named it
)

func (s *sender) unsent() int { return s.slots.Len() - s.inFlight }
func (s *sender) vtS() Seq    { return s.vtA.Add(s.inFlight) }

// credit returns VT(MS) - VT(S), which is negative if the peer took some back.
func (s *sender) credit() int { return s.vtMS.Since(s.vtA) - s.inFlight }

// ready reports whether there is an SD that may be sent now.
func (s *sender) ready() bool { return s.waiters > 0 || s.unsent() > 0 && s.credit() > 0 }

func (s *sender) queue(msg []byte) {
	s.slots.Extend().data = s.store.keep(msg)
	s.bytes += len(msg)
	s.charged += max(len(msg), leastCharge)
}

func (s *sender) free(sl *slot) {
	if !sl.data.freed() {
		s.bytes -= sl.data.len()
		s.store.put(&sl.data)
	}
}

// retire prepares for a slot to go. It was charged until now even if freed,
// because its neighbours kept its chunk.
func (s *sender) retire(sl *slot) {
	s.free(sl)
	s.charged -= max(sl.data.len(), leastCharge)
}

// release removes the first n slots and moves VT(A) past them.
func (s *sender) release(n int) {
	if s.freeEdges.size > 0 {
		s.dropFreeEdges(n)
	}
	for i := range n {
		sl := s.slots.At(0)
		if sl.flags != 0 {
			s.settle(s.vtA.Add(i), sl)
		}
		s.retire(sl)
		s.slots.Pop()
	}
	s.vtA = s.vtA.Add(n)
	s.inFlight = max(s.inFlight-n, 0)
	s.firstNew = max(s.firstNew-n, 0)
	s.given = max(s.given-n, 0)
}

// abandon gives up on the first n slots, and returns how many that adds.
func (s *sender) abandon(n int) int {
	more := max(n-s.given, 0)
	s.given += more
	return more
}

// removeFrom removes and returns the messages from offset i on.
func (s *sender) removeFrom(i int) [][]byte {
	var msgs [][]byte
	for j := i; j < s.slots.Len(); j++ {
		sl := s.slots.At(j)
		msgs = append(msgs, bytes.Clone(sl.data.bytes()))
		s.retire(sl)
	}
	s.slots.Truncate(i)
	s.inFlight, s.given = min(s.inFlight, i), min(s.given, i)
	return msgs
}

// restart numbers the unsent messages, which are all that is left, from 0.
//
// VT(PA) is the N(PS) of the latest STAT, so it starts at 0 as Simmons (1997)
// corrects it, not at 1. No STAT may carry that 0, since no POLL did.
func (s *sender) restart(vtMS Seq) {
	*s = sender{store: s.store, slots: s.slots, bytes: s.bytes, charged: s.charged, vtMS: vtMS}
}

func (s *sender) trim() {
	s.store = store{}
	s.slots.Trim()
	s.waiting.Trim()
	s.recent.Trim()
	s.overdue.trim()
	s.freeEdges.trim()
}
