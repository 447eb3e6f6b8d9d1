package router

import (
	"errors"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/q2931"
)

// A leg is the half of a routed call on one port.
type leg struct {
	port     *port
	call     *q2931.Call
	other    *leg
	reserved cell.Rate // of the port's outgoing line
	*sharedCall
}

// A sharedCall is what the two legs of a call have in common.
type sharedCall struct {
	caller   *leg
	service  service
	cross    *cellemu.SwitchConnection // nil until both VCs are known
	answered bool
	ended    bool // one leg is cleared; the other may wait for the last cells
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
		p.dropStaleTerms()
	case e.Kind == q2931.EventOffered:
		r.route(now, p, e.Call, e.Message)
	case l == nil:
	case e.Kind == q2931.EventCleared:
		r.onCleared(now, l, e)
	case l.ended:
	case e.Kind == q2931.EventNotified:
		_ = r.passOn(now, l, e.Message) // fails only if news of the other leg's end is next
	case l == l.caller: // the rest matters only from the callee's side
	case !r.join(now, l):
	case e.Kind == q2931.EventAlerting:
		_ = r.passOn(now, l, e.Message) // likewise
	case e.Kind == q2931.EventConnected:
		l.answered = true
		if r.passOn(now, l, e.Message) != nil {
			r.fail(now, l, q2931.CauseTemporaryFailure)
		}
	}
}

// passOn sends a message that came on l to the other party.
func (r *Router) passOn(now time.Time, l *leg, msg q2931.Message) error {
	to := l.other
	return r.touch(to.port).Relay(now, to.call, translate(msg, l.port.version, to.port.version))
}

// route places the second leg of an offered call, or refuses it.
func (r *Router) route(now time.Time, from *port, call *q2931.Call, setup q2931.Message) {
	if call.State() == q2931.StateNull {
		return // the caller has given up already
	}
	refusal, service := q2931.CauseNoRoute, serviceOf(setup)
	for _, to := range r.exits(from, setup) {
		onward, err := r.place(now, from, to, setup, service)
		if errors.Is(err, q2931.CauseNoVC) && len(to.waiting) < to.draining {
			to.waiting = append(to.waiting, func(now time.Time) { r.route(now, from, call, setup) })
			return
		}
		if err != nil {
			refusal = q2931.CauseTemporaryFailure
			errors.As(err, &refusal)
			continue
		}
		in := &leg{port: from, call: call, sharedCall: &sharedCall{service: service}}
		in.caller, in.other = in, &leg{port: to, call: onward, other: in, sharedCall: in.sharedCall}
		r.legs[call], r.legs[onward] = in, in.other
		in.reserve(service.Backward)
		in.other.reserve(service.Forward)
		r.log.Debug("call routed", "called", setup.Called(), "from", from.name, "to", to.name)
		if r.join(now, in) {
			_ = r.touch(from).Proceed(now, call) // its state was checked above
		}
		return
	}
	r.log.Debug("call refused", "called", setup.Called(), "from", from.name, "reason", refusal)
	r.touch(from).Release(now, call, fromSwitch(refusal))
}

func (r *Router) place(now time.Time, from, to *port, setup q2931.Message, s service) (*q2931.Call, error) {
	if err := errors.Join(s.admit(from, to), checkVersion(setup, from.version, to.version)); err != nil {
		return nil, err
	}
	return r.touch(to).Setup(now, translate(setup, from.version, to.version).Elements)
}

// join makes the cross-connect as soon as both VCs are known, so that it is
// there before either party can send. It reports whether the call goes on.
func (r *Router) join(now time.Time, l *leg) bool {
	in, out := l.caller, l.caller.other
	from, fromKnown := in.end()
	to, toKnown := out.end()
	if l.cross != nil || !fromKnown || !toKnown {
		return true
	}
	var err error
	if l.cross, err = r.fabric.Connect(l.service.crossConnect(from, to, in.port.limits(), out.port.limits())); err != nil {
		r.log.Warn("cannot cross-connect a call", "error", err)
		r.fail(now, l, q2931.CauseVCAssignmentFailure)
		return false
	}
	in.port.joined[from.VC], out.port.joined[to.VC] = true, true
	return true
}
