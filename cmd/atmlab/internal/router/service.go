package router

import (
	"cmp"
	"maps"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/q2931"
)

// Limits say what a port does about the rates of calls. The zero value is nothing.
type Limits struct {
	// Reserve refuses a CBR or VBR call if those that leave by the port would
	// then need more than Capacity.
	Reserve  bool
	Capacity cell.Rate

	// Police holds the cells that come in by the port to their call's rates.
	Police bool
	CDVT   time.Duration

	Discard cellemu.FrameDiscard // the least that the port's AAL5 calls get
}

// CDVTAt returns a tolerance that suits a line's rate: software sends in
// batches, and a shaped cell may have to wait for the line.
func CDVTAt(line cell.Rate) time.Duration {
	return min(10*time.Millisecond+line.Duration(3), time.Second)
}

// SetLimits replaces the limits of every port; calls in progress stay as they are.
func (r *Router) SetLimits(byPort map[string]Limits) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.limits = maps.Clone(byPort)
}

// A service is what a SETUP asks of the network.
type service struct {
	class cell.Class
	aal5  bool
	q2931.TrafficDescriptor
}

func serviceOf(setup q2931.Message) service {
	traffic, _ := q2931.Find[q2931.TrafficDescriptor](setup)
	aal, _ := q2931.Find[q2931.AALParameters](setup)
	return service{setup.Class(), aal.Type == q2931.AAL5, traffic}
}

// need returns the rate to reserve for one direction.
func (s service) need(t q2931.Traffic) cell.Rate {
	switch s.class {
	case cell.CBR:
		return t.Peak
	case cell.VBR:
		return min(t.Peak, cmp.Or(t.Sustainable, t.SustainableCLP0, t.Peak))
	}
	return 0
}

func (l *leg) reserve(leaving q2931.Traffic) {
	l.reserved = l.service.need(leaving)
	l.port.reservedRate += uint64(l.reserved)
}

// admit returns the cause for refusing a call between two ports, or nil.
func (s service) admit(from, to *port) error {
	needs := map[*port]uint64{from: uint64(s.need(s.Backward))}
	needs[to] += uint64(s.need(s.Forward))
	for p, need := range needs {
		if limits := p.limits(); limits.Reserve && need > 0 && p.reservedRate+need > uint64(limits.Capacity) {
			return q2931.CauseCellRateUnavailable
		}
	}
	in, out := from.limits(), to.limits()
	checked := in.Police || out.Police || s.class != cell.BestEffort && (in.Reserve || out.Reserve)
	if checked && s.Forward.Peak == 0 && s.Backward.Peak == 0 ||
		in.policer(s.Forward).Police.Validate() != nil || out.policer(s.Backward).Police.Validate() != nil {
		return q2931.CauseBadTrafficParameters
	}
	return nil
}

func (s service) crossConnect(from, to cellemu.SwitchVC, in, out Limits) cellemu.CrossConnect {
	c := cellemu.CrossConnect{From: from, To: to, Class: s.class, Forward: in.policer(s.Forward), Backward: out.policer(s.Backward)}
	if s.Forward.FrameDiscard || s.Backward.FrameDiscard {
		c.Discard = cellemu.EarlyPacketDiscard
	} else if s.aal5 {
		c.Discard = max(in.Discard, out.Discard)
	}
	// To a policer, a rate of zero would mean no limit.
	switch {
	case out.Police && s.Backward.Peak == 0:
		c.OneWay = true
	case in.Police && s.Forward.Peak == 0:
		c.From, c.To, c.Forward, c.Backward, c.OneWay = to, from, c.Backward, c.Forward, true
	}
	return c
}

// policer returns the control of one direction of a call that comes in under l.
func (l Limits) policer(t q2931.Traffic) cellemu.SwitchTraffic {
	if !l.Police || t.Peak == 0 {
		return cellemu.SwitchTraffic{}
	}
	c := cellemu.SwitchTraffic{Police: cellemu.TrafficContract{PCR: t.Peak, CDVT: l.CDVT}}
	switch {
	case t.Sustainable != 0:
		c.Police.SCR, c.Police.MBS = t.Sustainable, int(t.Burst)
	case t.SustainableCLP0 != 0:
		c.Police.SCR, c.Police.MBS, c.Tag = t.SustainableCLP0, int(t.BurstCLP0), t.Tagging
	case t.PeakCLP0 != 0:
		c.Police.SCR, c.Police.MBS, c.Tag = t.PeakCLP0, 1, t.Tagging
	}
	return c
}
