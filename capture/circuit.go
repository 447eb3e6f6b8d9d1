package capture

import (
	"slices"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/callmsg"
	"github.com/atmstack/atmstack/internal/mtp3"
	"github.com/atmstack/atmstack/sscf"
	"github.com/atmstack/atmstack/sscop"
)

// The VCIs that are set aside for a purpose.
const (
	signallingVCI = 5
	ilmiVCI       = 16
	pnniVCI       = 18
)

// A circuit is both directions of one VC on one line, with the evidence of what
// it carries. The evidence stops growing when it leaves no doubt, and long before
// its counters would overflow.
type circuit struct {
	vc       cell.VC
	reserved bool // for signalling

	frames     uint32 // whole or truncated
	looks      [AAL2]uint32
	firstCells *[AAL2]uint32 // nil until there is one
	trailers   uint32
	labelled   uint32 // as signalling, by the file

	// Of the whole frames, as SSCOP.
	whole, decodable, tidy uint32
	telling                uint32 // those that user data would hardly imitate
	nextSD                 [2]sscop.Seq

	// Of the messages that SSCOP would be carrying.
	messages, calls, pnni, nni, notNNI uint32

	history circuitHistory

	cells cellEvidence
	open  [2]bool // a frame is in progress

	aal2        *aal2Evidence // nil before the first cell, and once a frame has been whole
	aal2Streams [2]*aal2Stream

	settled bool // no more evidence is wanted
	verdict Protocol
	judged  bool
}

const (
	enoughFrames = 1 << 28

	// So many frames of one protocol, and none of another, settle what a VC carries.
	settlingFrames   = 4096
	settlingMessages = 256
)

func newCircuit(l *line, vc cell.VC) circuit {
	// Bare SSCOP in UDP is only shown on 0/5, which is no evidence.
	return circuit{vc: vc, reserved: (vc.VCI == signallingVCI || vc.VCI == pnniVCI) && !l.key.low.IsValid()}
}

func (c *circuit) observe(f *Frame, side int, hint Protocol, pdu *sscop.PDU) {
	if f.OAM != nil || f.AAL2 != nil || f.Err != nil && !f.Partial() {
		return
	}
	if !c.settled && c.frames%settlingFrames == 0 && c.frames > 0 {
		c.settled = c.frames == enoughFrames || c.isUnanimous()
	}
	if c.settled {
		return
	}
	c.frames++
	c.judged = false
	if hint == SSCOP {
		c.labelled++
	} else if c.vc.VCI == ilmiVCI {
		hint = ILMI
	}
	if f.Err == nil {
		if c.aal2 != nil && !c.aal2.recorded {
			c.aal2 = nil
		}
		if c.whole++; isBareMessage(f.Data, pdu) {
			c.looks[BareQ2931]++
			return
		}
		if c.observePDU(f.Data, side, pdu) {
			c.looks[UserData]++ // if it is not SSCOP after all
			return
		}
	}
	looks := carried(f.Data, hint)
	if looks == UserData && (hint == LLC || hint == IP) && c.vc == (cell.VC{}) {
		looks = hint // the link type of the whole file says so
	}
	c.looks[looks]++
}

func (c *circuit) isUnanimous() bool {
	if c.tidy == c.frames {
		return c.calls == c.messages && c.calls >= settlingMessages
	}
	return slices.Contains(c.looks[UserData+1:], c.frames)
}

// observePDU reports whether b is a PDU too short to be anything else that is known.
func (c *circuit) observePDU(b []byte, side int, p *sscop.PDU) bool {
	if p.Decode(b) != nil {
		return false
	}
	if c.decodable++; !isTidy(p, b) {
		return false
	}
	c.tidy++
	telling := false
	switch p.Type {
	case sscop.SD:
		telling = c.observeMessage(p.Data) || p.NS == c.nextSD[side] && p.NS != 0
		c.nextSD[side] = p.NS.Add(1)
	case sscop.POLL:
		telling = p.NPS != 0 || p.NS != 0
	case sscop.UD, sscop.MD:
	default:
		telling = p.NMR != 0
		if nniStatus(p.Data).Assigned() {
			c.nni++
		}
	}
	if telling {
		c.telling++
	}
	return telling && len(b) <= ipv4HeaderSize
}

// observeMessage reports whether the data of an SD is in a known protocol.
func (c *circuit) observeMessage(b []byte) bool {
	c.messages++
	if callmsg.IsWhole(b) {
		if c.calls++; callmsg.IsPNNI(b) {
			c.pnni++
		}
		return true
	}
	switch status := nniStatus(b); {
	case status == sscf.Normal, status == sscf.InService, isLinkTest(mtp3.ITU, b), isLinkTest(mtp3.ANSI, b):
		c.nni++
		return true
	case len(b) <= sscf.StatusSize:
		c.notNNI++
	}
	return false
}

// protocol judges by the evidence so far.
func (c *circuit) protocol() Protocol {
	if !c.judged {
		c.verdict, c.judged = c.judge(), true
	}
	return c.verdict
}

func (c *circuit) judge() Protocol {
	if c.isAAL2() {
		return AAL2
	}
	if c.isSSCOP() && c.looks[BareQ2931]*2 <= c.whole {
		switch {
		case c.pnni*2 > c.calls && c.calls*2 >= c.messages:
			return PNNI
		case c.calls > 0 && c.calls*2 >= c.messages:
			return Q2931
		case c.nni > 0 && c.nni/4 >= c.notNNI:
			return NNI
		case c.messages == 0 && c.vc.VCI == signallingVCI && c.reserved:
			return Q2931
		}
		return SSCOP
	}
	looks := &c.looks
	if c.frames == 0 || c.cells.firstCellsOnly() {
		if looks = c.firstCells; looks == nil {
			return UserData
		}
	}
	best := UserData
	for p, n := range looks {
		if n > looks[best] || n > 0 && n == looks[best] && best == UserData {
			best = Protocol(p)
		}
	}
	return best
}

// isSSCOP asks less of a VC that is meant for signalling. Damage is allowed for,
// but so is a recorder that labels everything as signalling.
func (c *circuit) isSSCOP() bool {
	labelled := c.labelled*2 > c.frames
	switch {
	case c.whole == 0:
		return c.reserved && c.looks[UserData] == c.frames
	case labelled && c.reserved && c.decodable >= c.whole-c.whole/10:
		return true
	case labelled && c.vc == (cell.VC{}), c.reserved:
		return c.tidy*2 >= c.whole || c.telling*4 >= c.whole
	case labelled:
		return c.tidy == c.whole || c.tidy*2 >= c.whole && c.telling*4 >= c.tidy
	}
	return c.tidy*4 >= c.whole*3 && c.telling*4 >= c.tidy
}
