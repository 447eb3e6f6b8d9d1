package cellemu

import (
	"cmp"
	"context"
	"math/rand/v2"
	"time"

	"github.com/atmstack/atmstack/cell"
)

// A PingConfig says where an OAM loopback cell goes. The zero value sends it
// along the VC to the far endpoint.
type PingConfig struct {
	Path     bool     // use the F4 flow of the VC's path, not the VC's own F5 flow
	Segment  bool     // turn back at the end of the segment, usually the next switch
	Location [16]byte // turn back at the point with this ID, if it is not zero
}

type pendingPing struct {
	request  cell.OAM
	answered chan time.Time
}

// firstTag is random, so that a late answer to an earlier process is not taken
// for one of ours.
func firstTag() uint32 { return rand.Uint32() }

// Ping sends one OAM loopback cell and returns its round-trip time. The cell may
// be lost like any other, so give ctx a deadline.
func (c *Conn) Ping(ctx context.Context, cfg PingConfig) (time.Duration, error) {
	e := c.endpoint
	request := cell.OAM{
		VC: c.vc, Path: cfg.Path, Segment: cfg.Segment, Function: cell.Loopback,
		Request: true, Location: cmp.Or(cfg.Location, cell.EndPoint()), Source: cell.EndPoint(),
	}
	if cfg.Path {
		request.VC.VCI = 0
	}
	answered, began := make(chan time.Time, 1), time.Now()

	e.mu.Lock()
	if c.err == nil {
		e.lastTag++
		request.Tag = e.lastTag
		e.pings[request.Tag] = &pendingPing{request, answered}
		e.sendOAM(request)
		defer e.forgetPing(request.Tag)
	}
	e.mu.Unlock()

	select {
	case at := <-answered:
		return at.Sub(began), nil
	case <-c.done:
		return 0, c.err
	case <-ctx.Done():
		return 0, context.Cause(ctx)
	}
}

func (e *Endpoint) forgetPing(tag uint32) {
	e.mu.Lock()
	defer e.mu.Unlock()
	delete(e.pings, tag)
}

func (e *Endpoint) finishPing(answer cell.OAM) {
	if p := e.pings[answer.Tag]; p != nil && p.request.VC == answer.VC && p.request.Path == answer.Path {
		delete(e.pings, answer.Tag)
		p.answered <- time.Now()
	}
}
