// Package analysis follows a capture from frame to frame, and says what
// happened on each VC: traffic, damage, SSCOP's losses and repairs, and calls.
package analysis

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/internal/dissect"
	"github.com/atmstack/atmstack/internal/ring"
	"github.com/atmstack/atmstack/sscop"
)

// Bounds on what is remembered. What lies beyond one is counted, and the summary
// says so.
const (
	maxCircuits      = 10_000
	maxLinks         = 2_000  // of those, the ones whose SSCOP is followed
	maxCalls         = 20_000 // listed, and also in progress
	maxCircuitEvents = 50
	maxEvents        = 10_000
	maxCIDs          = 1 << 16 // of AAL2, on all ports and VCs
	maxTracked       = 1 << 18 // unacknowledged SDs and unanswered POLLs, in all
)

// A Mark is what the frames before it show about an SD.
type Mark uint8

// The marks.
const (
	Plain    Mark = iota
	AfterGap      // the SDs before it did not come by
	Resent
	Needless // resent, though no loss was reported
)

type circuitKey struct {
	port    capture.Port
	channel int
	vc      cell.VC
}

// An Analyzer builds a [Summary]. The zero value is ready.
type Analyzer struct {
	Origin time.Time // what times count from; the first frame's by default

	summary     Summary
	first, last time.Time
	circuits    map[circuitKey]*Circuit
	recent      *Circuit
	cleared     ring.Queue[*liveCall]

	frame *capture.Frame // the one in hand
	now   time.Duration

	unlisted                                         int64 // frames of VCs beyond the limit
	links, events, calls, activeCalls, tracked, cids int
}

// Add takes the next frame, which d holds. It returns the frame's circuit, or
// nil if there are too many.
func (a *Analyzer) Add(f *capture.Frame, d *dissect.Dissector) (*Circuit, Mark) {
	a.note(f)
	c := a.circuit(f)
	if c == nil {
		a.unlisted++
		return nil, Plain
	}
	side := int(f.Port & 1)
	if c.sides[side] == nil {
		c.sides[side] = &Direction{Port: f.Port}
	}
	c.sides[side].count(f, d.Err())
	if f.OAM == nil {
		// A tap's two interfaces are judged apart, and only one may have messages to judge by.
		if pdu := d.PDU(); pdu == nil || pdu.Type == sscop.SD || c.link == nil || !c.link.hasSDs() {
			c.Protocol = f.Protocol.String()
		}
		if f.Err != nil && !f.Partial() {
			c.broken, c.lastBroken = c.broken+1, f.Number
		}
	}
	if f.AAL2 != nil {
		a.countCID(c, c.sides[side], f.AAL2.CID)
	}
	return c, a.follow(c, side, d)
}

func (a *Analyzer) countCID(c *Circuit, d *Direction, cid uint8) {
	if a.cids == maxCIDs && d.CIDs[cid] == 0 {
		c.omittedPackets++
	} else if increment(&d.CIDs, cid) == 1 {
		a.cids++
	}
}

// follow takes the PDU or the message in the frame in hand, if it has one.
func (a *Analyzer) follow(c *Circuit, side int, d *dissect.Dissector) Mark {
	f, pdu := a.frame, d.PDU()
	_, isMessage := d.Message()
	if pdu == nil && (!f.Protocol.IsSSCOP() || !f.Partial()) {
		if isMessage {
			a.followCall(c, d.MessageBytes(), inOrder)
		}
		return Plain
	}
	if c.link == nil {
		if c.unfollowed = a.links == maxLinks; c.unfollowed {
			return Plain
		}
		c.link = newLink(a, c)
		a.links++
	}
	e, mark, how := &c.link.ends[side], Plain, unnumbered
	c.link.nni, e.undirected = f.Protocol == capture.NNI, f.Undirected
	if pdu != nil {
		mark, how = c.link.take(side, pdu)
	} else {
		c.link.levelAt = f.Number
		e.takeCut(isMessage)
	}
	if isMessage && how != repeated {
		a.followCall(c, d.MessageBytes(), how)
	}
	return mark
}

func (a *Analyzer) note(f *capture.Frame) {
	a.frame = f
	a.summary.Frames++
	if f.Time.IsZero() {
		return
	}
	if a.Origin.IsZero() {
		a.Origin = f.Time
	}
	if a.first.IsZero() || f.Time.Before(a.first) {
		a.first = f.Time
	}
	if f.Time.After(a.last) {
		a.last = f.Time
	}
	a.now = f.Time.Sub(a.Origin)
}

func (a *Analyzer) circuit(f *capture.Frame) *Circuit {
	key := circuitKey{f.Port &^ 1, f.Channel, f.VC}
	if c := a.recent; c != nil && key == (circuitKey{c.Port, c.Channel, c.VC}) {
		return c
	}
	if a.recent = a.circuits[key]; a.recent == nil && len(a.circuits) < maxCircuits {
		if a.circuits == nil {
			a.circuits = map[circuitKey]*Circuit{}
		}
		a.recent = &Circuit{ID: len(a.circuits), Port: key.port, Channel: key.channel, VC: key.vc, Protocol: "oam"}
		a.circuits[key], a.summary.Circuits = a.recent, append(a.summary.Circuits, a.recent)
	}
	return a.recent
}

// Finish returns the summary. stats are those of the capture's reader.
func (a *Analyzer) Finish(stats capture.Stats) *Summary {
	s := &a.summary
	s.Capture, s.Start, s.Seconds = stats, a.first.UTC(), a.last.Sub(a.first).Seconds()
	s.Notes = append([]string{}, Notes(stats)...)
	if a.unlisted > 0 {
		s.Notes = append(s.Notes, fmt.Sprintf("%s on VCs beyond the first %s not analysed: pick VCs with --vc", were(a.unlisted, "frame"), Commas(maxCircuits)))
	}
	slices.SortFunc(s.Circuits, func(x, y *Circuit) int {
		return cmp.Or(cmp.Compare(x.Port, y.Port), cmp.Compare(x.Channel, y.Channel), cmp.Compare(x.VC.VPI, y.VC.VPI), cmp.Compare(x.VC.VCI, y.VC.VCI))
	})
	shared := map[circuitKey]sharing{} // by line
	for _, c := range s.Circuits {
		for _, call := range c.active {
			a.retire(call)
		}
		c.active = nil
		line := circuitKey{port: c.Port, channel: c.Channel}
		shared[line] = max(shared[line], c.sharing())
	}
	for _, c := range s.Circuits {
		c.finish(s.Seconds, shared[circuitKey{port: c.Port, channel: c.Channel}])
	}
	return s
}
