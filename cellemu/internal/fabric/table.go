package fabric

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/gcra"
	"github.com/atmstack/atmstack/internal/sched"
)

// ErrVCInUse is cellemu.ErrVCInUse.
var ErrVCInUse = errors.New("already in use")

// maxEnds bounds the channels and paths of one port.
const maxEnds = 1 << 17

// An end is one channel or path on one port, in both directions.
type end struct {
	port    *Port
	vc      cell.VC
	path    bool
	index   int  // in port.ends
	pathEnd *end // the path that holds it, or itself
	stats   VCStats

	// A path that ends at this switch has channels and no connections.
	channels    int
	connections []*Connection
	peers       []*end // the other end of each join

	leaf         bool // of a one-way connection: only OAM cells may enter here
	passSegment  bool
	discard      Discard
	policer      *policer  // of arriving cells, or nil
	queue        *queue    // of leaving cells
	fromTerminal bool      // those come from a VC that ends at the switch
	frame        frameGate // of leaving cells, at the port's queue
	endHealth
}

// A Connection is a CrossConnect in place.
type Connection struct {
	CrossConnect
	from, to *end       // nil once removed
	backlogs []*backlog // what it had queued then
	onRemove func()     // may be nil
}

// Connect puts a cross-connect in place.
func (f *Fabric) Connect(now time.Duration, c CrossConnect) (*Connection, error) {
	from, err := f.Port(c.From.Port)
	if err != nil {
		return nil, err
	}
	to, err := f.Port(c.To.Port)
	if err != nil {
		return nil, err
	}
	return joinPorts(now, from, to, c)
}

func joinPorts(now time.Duration, from, to *Port, c CrossConnect) (*Connection, error) {
	j := &Connection{CrossConnect: c, from: from.multipointRoot(c)}
	if j.from == nil {
		if err := from.checkFree(c.From.VC, c.Path); err != nil {
			return nil, err
		}
	} else if j.from.connections[0].root() != c.root() {
		return nil, fmt.Errorf("%v is %w by a one-way connection with other settings", j.from, ErrVCInUse)
	}
	if err := to.checkFree(c.To.VC, c.Path); err != nil {
		return nil, err
	}

	looped := from == to && c.From.VC == c.To.VC
	if looped {
		c.Backward = c.Forward
	}
	if j.from == nil {
		j.from = from.addEnd(now, c.From.VC, c.Path)
		j.from.control(now, c, c.Forward, c.Backward)
	}
	if looped {
		j.to = j.from
	} else {
		j.to = to.addEnd(now, c.To.VC, c.Path)
		j.to.control(now, c, c.Backward, c.Forward)
		j.to.leaf = c.OneWay
		j.to.attach(j, j.from)
	}
	j.from.attach(j, j.to)
	return j, nil
}

// multipointRoot returns the end that c would add a leaf to, or nil.
func (p *Port) multipointRoot(c CrossConnect) *end {
	e := p.find(c.From.VC)
	if c.OneWay && e != nil && e.vc == c.From.VC && e.path == c.Path && !e.leaf && e.connections[0].OneWay {
		return e
	}
	return nil
}

// find returns the cross-connected channel or path that holds vc, or nil.
func (p *Port) find(vc cell.VC) *end {
	if e := p.channels[vc]; e != nil {
		return e
	}
	if e := p.paths[vc.VPI]; e != nil && e.channels == 0 {
		return e
	}
	return nil
}

func (p *Port) checkFree(vc cell.VC, path bool) error {
	wanted := &end{port: p, vc: vc, path: path}
	if err := p.config.Format.Check(vc); err != nil {
		return fmt.Errorf("%v: %w", wanted, err)
	}
	switch holder := p.find(vc); {
	case path && vc.VCI != 0:
		return fmt.Errorf("%v: a path has no VCI, but %d is given", wanted, vc.VCI)
	case !path && (vc.VCI == 0 || cell.Header{VC: vc}.IsOAM()):
		return fmt.Errorf("%v: VCI 0 is for idle cells, and 3 and 4 are for the path's OAM cells", wanted)
	case !path && holder != nil && holder.path:
		return fmt.Errorf("%v is %w, as part of %v", wanted, ErrVCInUse, holder)
	case holder != nil || path && p.paths[vc.VPI] != nil:
		return fmt.Errorf("%v is %w", wanted, ErrVCInUse)
	case len(p.ends) >= maxEnds:
		return fmt.Errorf("port %s has %d channels and paths, which is the limit", p.name, maxEnds)
	}
	return nil
}

func (p *Port) addEnd(now time.Duration, vc cell.VC, path bool) *end {
	e := &end{port: p, vc: vc, path: path, index: len(p.ends)}
	e.heard = now
	p.ends = append(p.ends, e)
	if path {
		p.paths[vc.VPI], e.pathEnd = e, e
		return e
	}
	p.channels[vc] = e
	if p.paths[vc.VPI] == nil {
		p.addEnd(now, cell.VC{VPI: vc.VPI}, true)
	}
	e.pathEnd = p.paths[vc.VPI]
	e.pathEnd.channels++
	return e
}

func (p *Port) removeEnd(e *end) {
	last := len(p.ends) - 1
	p.ends[e.index], p.ends[last].index = p.ends[last], e.index
	p.ends = slices.Delete(p.ends, last, last+1)
	if e.path {
		delete(p.paths, e.vc.VPI)
		return
	}
	delete(p.channels, e.vc)
	if e.pathEnd.channels--; e.pathEnd.channels == 0 {
		p.removeEnd(e.pathEnd)
	}
}

func (e *end) control(now time.Duration, c CrossConnect, arriving, leaving Traffic) {
	e.discard, e.passSegment, e.policer = c.Discard, c.PassSegment, newPolicer(arriving)
	config := sched.Config{Class: max(c.Class, cell.DefaultClass(e.vc)), Shaper: gcra.NewShaper(leaving.Shape)}
	switch {
	case e.path:
		config.Framing = sched.NoFrames
	case c.Discard != CellDiscard:
		config.Framing = sched.AAL5
	}
	e.queue = e.port.queueFor(now, e.vc, config)
}

func (e *end) attach(j *Connection, peer *end) {
	e.connections, e.peers = append(e.connections, j), append(e.peers, peer)
}

func (e *end) String() string {
	if e.path {
		return fmt.Sprintf("path %d of port %s", e.vc.VPI, e.port.name)
	}
	return fmt.Sprintf("VC %v of port %s", e.vc, e.port.name)
}
