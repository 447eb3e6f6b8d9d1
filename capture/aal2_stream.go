package capture

import (
	"errors"
	"time"

	"github.com/atmstack/atmstack/cell"
)

// An aal2Stream is one direction of a VC, between two of its cells.
type aal2Stream struct {
	wire
	vc       cell.VC
	packet   []byte // begun in earlier cells
	time     time.Time
	next     byte   // the sequence bit
	period   uint32 // of the line's coverage; zero before the first cell
	skipping bool   // to the next packet, after a fault that has been reported
}

// takeAAL2 takes a cell of a VC that carries AAL2, in the pass that reports.
func (p *pass) takeAAL2(c *circuit, payload []byte) {
	s := c.aal2Streams[p.side]
	if s == nil {
		s = &aal2Stream{wire: wire{p.line, p.side}, vc: c.vc}
		if c.aal2Streams[p.side] = s; c != &p.lines.spare {
			p.aal2Streams = append(p.aal2Streams, s)
		}
	}
	p.line.cover(p.side, p.time)
	offset, sequence, ok := parseAAL2Start(payload[0])
	if !ok {
		s.packet, s.next = append(s.packet, payload...), s.next^1
		p.dropAAL2(s, ErrAAL2Header)
		return
	}
	period, rest := p.line.coverage[p.side].period, payload[1:][:offset]
	switch mixed := p.line.undirected() && c.aal2 != nil && c.aal2.repeats*5 > c.aal2.sound; {
	case mixed:
		s.packet, s.skipping = s.packet[:0], true
		defer p.dropBegunAAL2(s, errAAL2Mixed)
	case s.period == 0:
		s.packet = append(s.packet, rest...)
		p.dropBegunAAL2(s, ErrNoStart)
	case s.period != period && (sequence != s.next || offset > 0 || len(s.packet) > 0):
		p.dropBegunAAL2(s, ErrMissedCells)
		s.skipping = true
	case sequence != s.next:
		p.dropAAL2(s, ErrAAL2Sequence)
	}
	s.next, s.period, s.time = sequence^1, period, p.time
	if !s.skipping {
		p.continueAAL2(s, rest)
	}
	s.skipping = s.skipping && offset == aal2Room
	p.startAAL2(s, payload[1+offset:])
}

// continueAAL2 takes the bytes before a cell's first packet.
func (p *pass) continueAAL2(s *aal2Stream, rest []byte) {
	if len(s.packet) == 0 && len(trimZeros(rest)) == 0 {
		return
	}
	begun := len(s.packet) > 0
	if s.packet = append(s.packet, rest...); !begun || len(s.packet) < aal2HeaderSize {
		p.dropAAL2(s, ErrAAL2Sequence)
		return
	}
	switch h, size, ok := parseAAL2Header(s.packet); {
	case !ok:
		p.dropAAL2(s, ErrAAL2Header)
	case size > len(s.packet) && len(rest) == aal2Room:
	case size == len(s.packet), size < len(s.packet) && len(rest) == aal2Room && len(trimZeros(s.packet[size:])) == 0:
		p.deliverAAL2(s.vc, h, s.packet[aal2HeaderSize:size], size-aal2HeaderSize, nil)
		s.packet = s.packet[:0]
	default:
		p.dropAAL2(s, ErrAAL2Sequence)
	}
}

// startAAL2 takes the packets that begin in b.
func (p *pass) startAAL2(s *aal2Stream, b []byte) {
	for len(b) > 0 && b[0] != 0 {
		if len(b) < aal2HeaderSize {
			s.packet = append(s.packet, b...)
			return
		}
		h, size, ok := parseAAL2Header(b)
		if !ok || size > len(b) {
			if s.packet = append(s.packet, b...); !ok {
				p.dropAAL2(s, ErrAAL2Header)
			}
			return
		}
		p.deliverAAL2(s.vc, h, b[aal2HeaderSize:size], size-aal2HeaderSize, nil)
		b = b[size:]
	}
}

func (p *pass) deliverAAL2(vc cell.VC, h AAL2Packet, data []byte, length int, err error) {
	p.aal2 = h
	f := p.begin(vc, data, err)
	f.AAL2, f.Length = &p.aal2, length
	p.deliver(Unknown)
}

// dropAAL2 reports a fault, with the bytes that it spoils.
func (p *pass) dropAAL2(s *aal2Stream, err error) {
	p.begin(s.vc, s.packet, err)
	p.deliver(Unknown)
	s.packet, s.skipping = s.packet[:0], true
}

// dropBegunAAL2 reports the packet in progress, if any, whose rest the capture lacks.
func (p *pass) dropBegunAAL2(s *aal2Stream, err error) {
	if len(s.packet) >= aal2HeaderSize && !errors.Is(err, ErrNoStart) {
		if h, size, ok := parseAAL2Header(s.packet); ok {
			p.deliverAAL2(s.vc, h, s.packet[aal2HeaderSize:], size-aal2HeaderSize, err)
			s.packet = s.packet[:0]
		}
	}
	if len(s.packet) > 0 {
		p.dropAAL2(s, err)
	}
}

// flushAAL2 reports the packets that were still waiting for cells.
func (p *pass) flushAAL2() {
	for _, s := range p.aal2Streams {
		p.line, p.side, p.time = s.line, s.side, s.time
		p.dropBegunAAL2(s, ErrNoEnd)
	}
}
