package ends

import (
	"hash/crc32"
	"math"
	"slices"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/internal/callmsg"
	"github.com/atmstack/atmstack/q2931"
	"github.com/atmstack/atmstack/sscop"
)

const (
	lookahead   = 64 // PDUs of its link that are weighed before one is placed
	maxReadings = 12
	patience    = 4 // PDUs for which a reading may stay behind at no further cost

	hopeless cost = 22 // a reading this far behind the best is dropped
	enough   cost = 6  // two ends are believed when they explain this much more than one
	maxLead  cost = 96
	regret   cost = 4 // for disagreeing with a PDU that has been placed
)

// A clue is what one frame shows of its sender.
type clue struct {
	*sscop.PDU // nil if the snap length cut it off

	message   q2931.MessageType
	ref       q2931.CallRef
	isMessage bool

	// Whether an SD of this number has come by before: with the same data, or only with other data.
	same, other bool
}

func (c *clue) read(f *capture.Frame, pdu *sscop.PDU) bool {
	data := f.Data
	switch {
	case f.Err == nil && pdu.Decode(data) == nil:
		if c.PDU, data = pdu, pdu.Data; pdu.Type != sscop.SD {
			return true
		}
	case !f.Partial():
		return false
	}
	if f.Protocol == capture.Q2931 || f.Protocol == capture.PNNI {
		c.message, c.ref, c.isMessage = callmsg.Peek(data)
		c.isMessage = c.isMessage && c.ref.Value != 0
	}
	return c.PDU != nil || c.isMessage
}

// A reading is one way to share the PDUs so far between two ends.
type reading struct {
	ends   [2]end
	cost   cost
	digest uint64 // of both ends, in either order
	path   uint64 // the end of each PDU, the latest in the lowest bit
}

// A search follows one link.
type search struct {
	readings []reading // the best first
	*scratch
	alone end  // the reading that there is one end
	lead  cost // of the best reading over that one

	contents [lookahead]content
	steps    uint
	waiting  int  // PDUs not yet placed
	resting  bool // they will stay on their port, whatever follows
	twoEnds  bool
	moved    bool
}

// A content is the checksums of the last two different SDs with one number.
type content struct {
	number sscop.Seq
	sums   [2]uint16
}

// scratch is room that all searches share.
type scratch struct {
	next  []reading
	least cost // in next
}

func newSearch(room *scratch) *search { return &search{readings: make([]reading, 1), scratch: room} }

func (s *search) add(c *clue) {
	s.compare(c)
	s.waiting++
	s.steps++
	alone := s.alone.sends(c, nil)
	if s.lead == -maxLead {
		// One end explains everything, so the search rests until that changes.
		if alone < impossible {
			if !s.resting {
				s.readings, s.resting = append(s.readings[:0], reading{}), true
			}
			return
		}
		s.lead, s.resting = 0, false
	}
	s.next, s.least = s.next[:0], math.MaxInt32
	for i := range s.readings {
		s.extend(&s.readings[i], c)
	}
	gain := alone - s.keepBest()
	if alone < impossible { // a second end can always stand in for a gap
		gain = min(gain, unusual)
	}
	s.lead = max(-maxLead, min(maxLead, s.lead+gain))
	s.twoEnds = s.lead >= enough || s.twoEnds && s.lead > 0
}

// extend adds to next the readings that follow from r.
func (s *search) extend(r *reading, c *clue) {
	excluded := [2]bool{r.ends[0].excludes(c, &r.ends[1]), r.ends[1].excludes(c, &r.ends[0])}
	for from := range 2 {
		if excluded[from] && !excluded[from^1] {
			continue
		}
		s.next = append(s.next, *r)
		n := &s.next[len(s.next)-1]
		n.cost, n.path = n.cost+n.ends[from].sends(c, &n.ends[from^1]), n.path<<1|uint64(from)
		if s.least = min(s.least, n.cost); n.cost-s.least > hopeless {
			s.next = s.next[:len(s.next)-1]
		}
	}
}

func (s *search) compare(c *clue) {
	switch {
	case c.PDU == nil:
	case c.Type == sscop.BGN, c.Type == sscop.RS, c.Type == sscop.ER:
		clear(s.contents[:])
	case c.Type == sscop.SD:
		sum, known := uint16(crc32.ChecksumIEEE(c.Data))|1, &s.contents[c.NS%lookahead]
		if known.number != c.NS {
			*known = content{number: c.NS}
		}
		c.same = slices.Contains(known.sums[:], sum)
		if c.other = !c.same && known.sums[0] != 0; !c.same {
			known.sums = [2]uint16{sum, known.sums[0]}
		}
	}
}

// keepBest makes the best of next the readings, and returns the cost of the first.
func (s *search) keepBest() cost {
	const indexBits = 8
	var room [2 * maxReadings]cost
	order, best := room[:len(s.next)], s.least
	for i := range order {
		order[i] = s.next[i].cost<<indexBits | cost(i)
	}
	slices.Sort(order)
	s.readings = s.readings[:0]
	for _, key := range order {
		r := &s.next[key&(1<<indexBits-1)]
		// A reading that needed more mishaps and has gained nothing since is let go in the end.
		if r.cost += costIf(r.cost > best && s.steps%patience == 0, slight) - best; r.cost > hopeless || len(s.readings) == maxReadings {
			break
		}
		if r.digest = r.ends[0].digest() + r.ends[1].digest(); !s.has(r) {
			s.readings = append(s.readings, *r)
		}
	}
	return best
}

// has reports whether a better reading has left the ends as r has, or their mirror image.
func (s *search) has(r *reading) bool {
	for i := range s.readings {
		if e := &s.readings[i].ends; s.readings[i].digest == r.digest &&
			(e[0].state == r.ends[0].state && e[1].state == r.ends[1].state || e[0].state == r.ends[1].state && e[1].state == r.ends[0].state) {
			return true
		}
	}
	return false
}

// decided reports whether nothing is gained by holding a frame of s, which may be nil.
func (s *search) decided() bool { return s == nil || s.resting }

// place returns the end of the oldest PDU that is waiting.
func (s *search) place() int {
	s.waiting--
	from := s.readings[0].path >> s.waiting & 1
	for i := range s.readings {
		if r := &s.readings[i]; r.path>>s.waiting&1 != from {
			r.cost += regret
		}
	}
	if !s.twoEnds {
		return 0
	}
	return int(from)
}
