package capture

import (
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/sscop"
)

// bareHeaderSize is the size of a cell header without its HEC.
const bareHeaderSize = cell.HeaderSize - 1

// A pass turns records into cells and frames. Every record goes through two:
// the survey, which only gathers evidence, and then the one that reports.
type pass struct {
	config    *Config
	format    cell.Format
	lines     *lines
	surveying bool
	onFrame   func(*Frame) bool
	onCell    func(*Cell) bool
	stopped   bool
	finished  bool // the last record has been taken

	// The record in hand.
	time time.Time
	line *line
	side int

	frame  Frame
	cell   Cell
	oam    cell.OAM
	aal2   AAL2Packet
	pdu    sscop.PDU
	frames int64
	stats  Stats

	reassemblers *reassemblers
	aal2Streams  []*aal2Stream
	fragments    fragments
	sightings    sightings
	repeats      repeats
	foreign      map[foreignKind]int64
}

func newPass(config *Config, lines *lines) *pass {
	p := &pass{config: config, format: cell.NNI, lines: lines, foreign: map[foreignKind]int64{}}
	if config.GFC {
		p.format = cell.UNI
	}
	p.reassemblers = &reassemblers{pass: p}
	return p
}

// enter makes a line and side the current ones, and reports whether it could.
func (p *pass) enter(key lineKey, name string, side int) bool {
	if l := p.line; l == nil || l.key != key {
		if p.line = p.lines.line(key, name); p.line == nil {
			p.stats.NotATM++
			return false
		}
	}
	p.side, p.line.sides[side] = side, true
	return true
}

// begin starts the next frame, with what the record in hand says of it.
func (p *pass) begin(vc cell.VC, data []byte, err error) *Frame {
	f := &p.frame
	*f = Frame{}
	f.Time, f.VC, f.Data, f.Length, f.Err = p.time, vc, data, len(data), err
	return f
}

// whole takes a frame that the file holds without its trailer. The file's word
// on what it carries is a hint.
func (p *pass) whole(vc cell.VC, data []byte, length int, hint Protocol) {
	f := p.begin(vc, data, nil)
	if length > len(data) {
		f.Length, f.Err = length, ErrTruncated
	}
	p.deliver(hint)
}

// withTrailer takes a frame with its pad and trailer, as aal5.ParsePDU found it.
func (p *pass) withTrailer(h cell.Header, pdu []byte, parsed *aal5.Frame, err error, hint Protocol) {
	f := p.begin(h.VC, pdu, err)
	f.CLP, f.Congested = h.CLP, h.PT.IsCongested()
	if parsed.SDU != nil {
		f.Length, f.UU, f.CPI = len(parsed.SDU), parsed.UU, parsed.CPI
	}
	if err == nil || parsed.DynamipsCRC && (p.config.AcceptDynamipsCRC || p.surveying) {
		f.Data, f.Err, f.DynamipsCRC = parsed.SDU, nil, parsed.DynamipsCRC
	}
	p.deliver(hint)
}

// deliver passes on the frame that begin started.
func (p *pass) deliver(hint Protocol) {
	f := &p.frame
	c := p.lines.circuit(p.line, f.VC)
	if p.surveying || c == &p.lines.spare {
		c.observe(f, p.side, hint, &p.pdu)
	}
	if p.frames++; p.onFrame == nil || p.stopped {
		return
	}
	f.Number, f.Port, f.Channel, f.Protocol = p.frames, p.lines.port(p.line, p.side), p.line.key.channel, c.protocol()
	f.Undirected = p.line.undirected()
	if len(p.config.Protocols) > 0 {
		if protocol, ok := p.config.Protocols[f.VC]; ok && protocol.overrules(f.Protocol) {
			f.Protocol = protocol
		}
	}
	p.stopped = !p.onFrame(f)
}

// finish reports the frames that were still waiting for cells.
func (p *pass) finish() {
	p.finished = true
	p.reassemblers.flush()
	p.flushAAL2()
}
