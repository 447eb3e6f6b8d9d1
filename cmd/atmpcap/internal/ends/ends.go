// Package ends tells the two ends of an SSCOP link apart where a capture holds
// both directions on one port.
//
// Each PDU came from one end or the other. A search keeps the few ways of
// sharing them out that need the fewest mishaps to explain their numbers, and
// weighs the best against the reading that the port holds one direction only.
package ends

import (
	"iter"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/ring"
	"github.com/atmstack/atmstack/sscop"
)

// Bounds on what is held.
const (
	maxLinks      = 256  // beyond it, a VC's frames stay on their port
	maxHeldFrames = 2048 // at either, the oldest frame is placed by what is known
	maxHeldBytes  = 1 << 20
)

type linkKey struct {
	port    capture.Port
	channel int
	vc      cell.VC
}

// A Splitter moves the PDUs of one end of a link to the reverse of their port.
// It holds frames back, in order, until later ones have had their say. The zero
// value is ready.
type Splitter struct {
	links map[linkKey]*search
	split int
	room  scratch

	held  ring.Queue[held]
	bytes int
	spare []byte
	pdu   sscop.PDU

	yield   func(*capture.Frame, error) bool
	stopped bool
}

type held struct {
	frame  capture.Frame
	search *search // nil unless the frame is to be placed
}

// Split returns the number of VCs on which two ends were found.
func (s *Splitter) Split() int { return s.split }

// Frames yields the frames of in, each on the port of its end.
func (s *Splitter) Frames(in iter.Seq2[*capture.Frame, error]) iter.Seq2[*capture.Frame, error] {
	return func(yield func(*capture.Frame, error) bool) {
		s.yield = yield
		in(func(f *capture.Frame, err error) bool {
			switch {
			case err == nil && (f.Undirected || s.held.Len() > 0):
				s.add(f)
			case err != nil:
				s.Flush()
				fallthrough
			default:
				s.stopped = s.stopped || !yield(f, err)
			}
			return !s.stopped
		})
		s.Flush()
	}
}

// Flush yields the frames that are held. Call it before waiting for input.
func (s *Splitter) Flush() {
	for s.held.Len() > 0 {
		s.release()
	}
}

func (s *Splitter) add(f *capture.Frame) {
	search := s.weigh(f)
	if s.held.Len() == 0 && search.decided() {
		s.pass(f, search)
		return
	}
	h := s.held.Extend()
	h.frame, h.search = *f, search
	h.frame.Data, s.spare = append(s.spare, f.Data...), nil
	if f.OAM != nil {
		h.frame.OAM = new(*f.OAM)
	}
	if f.AAL2 != nil {
		h.frame.AAL2 = new(*f.AAL2)
	}
	s.bytes += cap(h.frame.Data)
	for s.held.Len() > 0 && (s.held.At(0).search.decided() || search != nil && search.waiting == lookahead || s.held.Len() > maxHeldFrames || s.bytes > maxHeldBytes) {
		s.release()
	}
}

// weigh gives f to the search of its link, and returns that, if f is a PDU to be placed.
func (s *Splitter) weigh(f *capture.Frame) *search {
	if !f.Undirected || !f.Protocol.IsSSCOP() || f.OAM != nil {
		return nil
	}
	var c clue
	if !c.read(f, &s.pdu) {
		return nil
	}
	key := linkKey{f.Port, f.Channel, f.VC}
	link := s.links[key]
	if link == nil {
		if len(s.links) == maxLinks {
			return nil
		}
		if s.links == nil {
			s.links = map[linkKey]*search{}
		}
		link = newSearch(&s.room)
		s.links[key] = link
	}
	link.add(&c)
	return link
}

func (s *Splitter) release() {
	const smallBuffer = 256
	h := s.held.At(0)
	s.pass(&h.frame, h.search)
	if s.bytes -= cap(h.frame.Data); cap(h.frame.Data) <= smallBuffer {
		s.spare = h.frame.Data[:0]
	}
	s.held.Pop()
}

// pass yields f on the port of its end. link is nil unless f is to be placed.
func (s *Splitter) pass(f *capture.Frame, link *search) {
	if link != nil && link.place() == 1 {
		f.Port = f.Port.Reverse()
		if !link.moved {
			link.moved, s.split = true, s.split+1
		}
	}
	if f.Interleaved {
		// A lost frame and its retransmission can make up each other's cells too.
		link := s.links[linkKey{f.Port, f.Channel, f.VC}]
		f.Interleaved = link == nil || link.lead > -wrong
	}
	s.stopped = s.stopped || !s.yield(f, nil)
}
