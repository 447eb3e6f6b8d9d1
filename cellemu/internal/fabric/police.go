package fabric

import (
	"cmp"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/gcra"
)

const defaultCDVT = 10 * time.Millisecond

// A policer holds the cells that enter a connection to its contract.
type policer struct {
	hard  gcra.Bucket // every cell must pass
	soft  gcra.Bucket // with tag, a cell that fails is tagged, and tagged cells are exempt
	tag   bool
	frame frameGate
}

func newPolicer(t Traffic) *policer {
	if t.Police == (gcra.Contract{}) {
		return nil
	}
	t.Police.CDVT = cmp.Or(t.Police.CDVT, defaultCDVT)
	p := &policer{hard: t.Police.Peak(), soft: t.Police.Sustained(), tag: t.Tag}
	if t.Police.SCR == cell.Unlimited {
		p.hard, p.soft = gcra.Bucket{}, p.hard
	}
	return p
}

// admit reports whether the cell with header h goes on, and sets its CLP if it
// is tagged.
func (p *policer) admit(now time.Duration, h *cell.Header, discard Discard) bool {
	if discard == CellDiscard || !h.PT.IsUser() {
		return p.conforms(now, h)
	}
	room := roomInReserve
	if !p.frame.discarding() && p.conforms(now, h) {
		room = roomForFrame
	}
	return p.frame.admit(h.PT.IsEndOfFrame(), room)
}

// conforms fills neither bucket with a cell that it refuses.
func (p *policer) conforms(now time.Duration, h *cell.Header) bool {
	switch {
	case !p.hard.Conforms(now):
		return false
	case p.tag && (h.CLP || !p.soft.Conforms(now)):
		h.CLP = true
	case p.soft.Conforms(now):
		p.soft.Count(now)
	default:
		return false
	}
	p.hard.Count(now)
	return true
}
