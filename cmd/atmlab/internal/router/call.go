package router

import (
	"errors"
	"slices"
	"time"

	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/q2931"
)

// A leg is the half of a routed call on one port.
type leg struct {
	port  *port
	call  *q2931.Call
	other *leg
	*joint
}

// A joint is what the two legs of a call share.
type joint struct {
	discard  cellemu.FrameDiscard
	cross    *cellemu.SwitchConnection // nil until both VCs are known
	answered bool
}

func (l *leg) end() (at cellemu.SwitchVC, known bool) {
	vc, known := l.call.VC()
	return cellemu.SwitchVC{Port: l.port.name, VC: vc}, known
}

func (r *Router) handle(now time.Time, p *port, e q2931.Event) {
	switch l := r.legs[e.Call]; {
	case e.Kind == q2931.EventLinkUp || e.Kind == q2931.EventLinkDown:
		p.up = e.Kind == q2931.EventLinkUp
		p.logLink(e)
	case e.Kind == q2931.EventOffered:
		r.route(now, p, e.Call, e.Message)
	case l == nil:
	case e.Kind == q2931.EventCleared:
		r.clear(now, l, causeToPassOn(l, e.Err))
	case l.call.Ref().FromCallee: // the rest matters only from the callee's side
	case !r.join(now, l):
	case e.Kind == q2931.EventAlerting:
		_ = r.touch(l.other.port).Alert(now, l.other.call) // fails only if news of the caller's end is next
	case e.Kind == q2931.EventConnected:
		l.answered = true
		if r.touch(l.other.port).Connect(now, l.other.call, l.port.recognised(e.Message)) != nil {
			r.clear(now, l, fromSwitch(q2931.CauseTemporaryFailure))
		}
	}
}

// route places the second leg of an offered call, or refuses it.
func (r *Router) route(now time.Time, from *port, call *q2931.Call, setup q2931.Message) {
	if call.State() == q2931.StateNull {
		return // the caller has given up already
	}
	refusal := q2931.CauseNoRoute
	for _, to := range r.exits(from, setup) {
		onward, err := r.touch(to).Setup(now, from.recognised(setup))
		if err != nil {
			refusal = q2931.CauseTemporaryFailure
			errors.As(err, &refusal)
			continue
		}
		shared := new(joint)
		if d, _ := q2931.Find[q2931.TrafficDescriptor](setup); d.Forward.FrameDiscard || d.Backward.FrameDiscard {
			shared.discard = cellemu.EarlyPacketDiscard
		}
		in := &leg{port: from, call: call, joint: shared}
		in.other = &leg{port: to, call: onward, other: in, joint: shared}
		r.legs[call], r.legs[onward] = in, in.other
		r.log.Debug("call routed", "called", setup.Called(), "from", from.name, "to", to.name)
		if r.join(now, in) {
			_ = r.touch(from).Proceed(now, call) // its state was checked above
		}
		return
	}
	r.log.Debug("call refused", "called", setup.Called(), "from", from.name, "reason", refusal)
	r.touch(from).Release(now, call, fromSwitch(refusal))
}

// join makes the cross-connect as soon as both VCs are known, so that it is
// there before either party can send. It reports whether the call goes on.
func (r *Router) join(now time.Time, l *leg) bool {
	from, fromKnown := l.end()
	to, toKnown := l.other.end()
	if l.cross != nil || !fromKnown || !toKnown {
		return true
	}
	var err error
	if l.cross, err = r.fabric.Connect(cellemu.CrossConnect{From: from, To: to, Discard: l.discard}); err != nil {
		r.log.Warn("cannot cross-connect a call", "error", err)
		r.clear(now, l, fromSwitch(q2931.CauseVCAssignmentFailure))
		return false
	}
	l.port.joined[from.VC], l.other.port.joined[to.VC] = true, true
	return true
}

// clear removes a call's cross-connect and releases whichever legs still stand.
func (r *Router) clear(now time.Time, l *leg, cause q2931.CauseInfo) {
	if l.cross != nil {
		_ = l.cross.Close() // always nil
	}
	for _, l := range []*leg{l, l.other} {
		if at, _ := l.end(); l.cross != nil {
			delete(l.port.joined, at.VC)
		}
		delete(r.legs, l.call)
		r.touch(l.port).Release(now, l.call, cause)
	}
}

func fromSwitch(cause q2931.Cause) q2931.CauseInfo {
	return q2931.CauseInfo{Cause: cause, Location: q2931.LocationPrivateNetwork}
}

// causeToPassOn returns what to tell the other party when l has been cleared.
// The details of a fault on one link would mean nothing on another.
func causeToPassOn(l *leg, err error) q2931.CauseInfo {
	var cleared *q2931.ClearedError
	switch {
	case !errors.As(err, &cleared):
	case cleared.Remote && cleared.Reason == nil:
		return cleared.CauseInfo
	case cleared.Cause == q2931.CauseDestinationOutOfOrder:
		return fromSwitch(cleared.Cause)
	case cleared.Cause != q2931.CauseTimerExpiry || l.answered || l.call.Ref().FromCallee:
	case string(cleared.Diagnostic) == "301":
		return fromSwitch(q2931.CauseNoAnswer)
	default:
		return fromSwitch(q2931.CauseNoUserResponding)
	}
	return fromSwitch(q2931.CauseTemporaryFailure)
}

// recognised returns the elements of a message from p that go on to the other
// party. An unknown one has been dealt with as its action indicator asked, which
// is never to pass it on.
func (p *port) recognised(m q2931.Message) []q2931.Element {
	return slices.DeleteFunc(slices.Clone(m.Elements), func(e q2931.Element) bool { return !e.ID.DefinedIn(p.version) })
}
