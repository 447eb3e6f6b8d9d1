package ends

import "github.com/atmstack/atmstack/sscop"

// remembered is how many of an end's latest SDs are followed one by one.
const remembered = 64

// numbers is where one end's SDs and POLLs stand, and what the other has said of them.
type numbers struct {
	next, lastPoll, polledAt sscop.Seq // polledAt is the N(S) of lastPoll
	acked, lastAnswer        sscop.Seq

	synced, polled, hasAcked, hasAnswered bool

	// Bit i stands for the SD i+1 before next.
	absent   uint64 // it has not come by
	reported uint64 // as missing, and not resent since

	// What it has itself reported, where the other end is not heard.
	ownAck, ownAnswer       sscop.Seq
	hasOwnAck, hasOwnAnswer bool
}

// bits returns the bits of the SDs from one number up to, but without, another.
func (n *numbers) bits(from, to sscop.Seq) uint64 {
	since := func(s sscop.Seq) uint64 { return 1<<max(0, ahead(n.next, s)) - 1 }
	return since(from) &^ since(to)
}

func (n *numbers) hasSent(s sscop.Seq) bool {
	return n.synced && ahead(s, n.next) < 0 && n.absent&n.bits(s, s.Add(1)) == 0
}

// advance takes it that all SDs before s have been sent.
func (n *numbers) advance(s sscop.Seq) cost {
	if !n.synced {
		n.synced, n.next = true, s
		if d := ahead(s, n.acked); n.hasAcked && d != 0 {
			return costIf(d < 0, wrong) + costIf(d > 0, skipping(d)-lost)
		}
	}
	d := ahead(s, n.next)
	if d <= 0 {
		return 0
	}
	n.next, n.absent, n.reported = s, n.absent<<d|(1<<d-1), n.reported<<d
	return skipping(d)
}

func (n *numbers) sd(c *clue, reportsSeen bool) cost {
	total := n.advance(c.NS)
	if c.NS == n.next {
		n.next, n.absent, n.reported = n.next.Add(1), n.absent<<1, n.reported<<1
		return total
	}
	bit := n.bits(c.NS, c.NS.Add(1))
	absent, reported := n.absent&bit != 0, n.reported&bit != 0
	n.absent, n.reported = n.absent&^bit, n.reported&^bit
	switch {
	case c.other && !absent && bit != 0, n.hasAcked && ahead(c.NS, n.acked) < 0:
		return impossible
	case reported, absent && !reportsSeen:
		return 0
	case !reportsSeen:
		return costIf(c.other, unusual) + slight
	case ahead(n.next, c.NS) > remembered:
		return unusual
	}
	return lost + unusual
}

func (n *numbers) poll(p *sscop.PDU) cost {
	total := n.advance(p.NS) + costIf(ahead(p.NS, n.next) < 0, impossible)
	if d := ahead(p.NPS, n.lastPoll); n.polled && d != 1 {
		total += costIf(d <= 0, impossible) + costIf(d > 1, skipping(d-1))
	}
	// A POLL that is behind shows that next was wrong.
	n.next, n.lastPoll, n.polledAt, n.polled = p.NS, p.NPS, p.NS, true
	return total
}

// hears takes the other end's STAT or USTAT.
func (n *numbers) hears(p *sscop.PDU) (total cost) {
	covered := p.NR
	if len(p.List) > 0 {
		covered = p.List[len(p.List)-1]
	}
	if p.Type == sscop.STAT {
		total = n.hearsAnswer(p, covered)
	} else {
		covered = covered.Add(1) // a USTAT is prompted by the SD after the gap
	}
	total += costIf(n.hasAcked && ahead(p.NR, n.acked) < 0, impossible)
	if n.acked, n.hasAcked = p.NR, true; !n.synced {
		return total
	}
	total += n.advance(covered)
	open := n.bits(p.NR, n.next)
	total += costIf((n.absent|n.reported)&^open != 0, lost)
	n.absent, n.reported = n.absent&open, n.reported&open
	for list := p.List; len(list) >= 2; list = list[2:] {
		missing := n.bits(list[0], list[1])
		total += costIf(missing&^(n.absent|n.reported) != 0, slight)
		n.reported |= missing
	}
	return total
}

func (n *numbers) hearsAnswer(p *sscop.PDU, covered sscop.Seq) (total cost) {
	switch d := ahead(p.NPS, n.lastPoll); {
	case !n.polled, d > 0:
		total = costIf(n.polled, lost) + lost
		n.lastPoll, n.polledAt, n.polled = p.NPS, covered, true
	case d == 0: // a STAT accounts for the SDs up to its POLL, unless it is one of several
		total = costIf(covered != n.polledAt, lost+costIf(len(p.List) == 0, lost))
	case ahead(covered, n.polledAt) > 0:
		total = wrong
	}
	if d := ahead(p.NPS, n.lastAnswer); n.hasAnswered && d != 1 {
		total += costIf(d < 0 || d == 0 && len(p.List) == 0, impossible) + costIf(d > 1, unusual)
	}
	n.lastAnswer, n.hasAnswered = p.NPS, true
	return total
}

// reports takes this end's own STAT or USTAT, about SDs that the capture lacks.
func (n *numbers) reports(p *sscop.PDU) cost {
	total := costIf(n.hasOwnAck && ahead(p.NR, n.ownAck) < 0, impossible)
	n.ownAck, n.hasOwnAck = p.NR, true
	if len(p.List) >= 2 { // it would be chance if it missed just what is missing from its own
		missing := n.bits(p.List[0], p.List[1])
		total += costIf(missing != 0 && missing&^n.absent == 0, unusual)
	}
	if p.Type == sscop.STAT {
		if d := ahead(p.NPS, n.ownAnswer); n.hasOwnAnswer && d != 1 {
			total += costIf(d < 0 || d == 0 && len(p.List) == 0, impossible) + costIf(d > 1, unusual)
		}
		n.ownAnswer, n.hasOwnAnswer = p.NPS, true
	}
	return total
}
