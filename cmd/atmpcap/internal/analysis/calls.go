package analysis

import (
	"bytes"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/internal/callmsg"
	"github.com/atmstack/atmstack/q2931"
)

// maxCleared is how many cleared calls are kept open for messages that were resent.
const maxCleared = 1024

type callKey struct {
	ref    uint32
	caller uint8 // its side of the circuit
}

func keyOf(ref uint32, caller capture.Port) callKey { return callKey{ref, uint8(caller & 1)} }

// An arrival says how a message stands among those of its sender.
type arrival uint8

const (
	inOrder    arrival = iota
	late               // resent, after messages that follow it
	early              // resent, and first sent before the capture began
	unnumbered         // the capture lacks its N(S), so it may be a copy
	repeated           // a copy of one that has been seen
)

func decodeMessage(data []byte) q2931.Message {
	if callmsg.IsPNNI(data) {
		const discriminatorQ2931 = 9
		data = bytes.Clone(data)
		data[0] = discriminatorQ2931
	}
	m, _ := q2931.Decode(data) // a message with a wrong length still has its whole elements
	return m
}

func (a *Analyzer) followCall(c *Circuit, data []byte, how arrival) {
	m := decodeMessage(data)
	if m.Type == q2931.Restart {
		a.restartCalls(c, m)
	}
	if m.Ref.Value == 0 && m.Type != q2931.Setup {
		return
	}
	port, from := a.frame.Port, caller
	if m.Ref.FromCallee {
		from = callee
		if c.link != nil {
			port = port.Reverse()
		}
	}
	c.rolesHeard[from] = true
	call := c.active[keyOf(m.Ref.Value, port)]
	if beginsCall(call, m, from, how) {
		// Where the sender is inferred, a reference that is still in use may be the other end's.
		clash := call != nil && c.inferred() && !call.over
		if call != nil {
			call.replaced, call.doubtful = true, call.doubtful || clash
			a.retire(call)
		}
		if call = a.place(c, m.Ref.Value, port, how); call != nil {
			call.doubtful = clash
		}
	}
	if call == nil {
		return
	}
	call.doubtful = call.doubtful || c.inferred() && how == inOrder && !call.expects(m.Type, from)
	call.take(m, from, how, a.moment())
	c.noteRivals(call)
	state, hasState := q2931.Find[q2931.CallState](m)
	if m.Type == q2931.Release || m.Type == q2931.ReleaseComplete || m.Type == q2931.Status && hasState && state == q2931.StateNull {
		a.clear(call, m, from)
	}
}

// beginsCall reports whether m is the first that the capture shows of a call.
// known is the latest call with its reference, or nil.
func beginsCall(known *liveCall, m q2931.Message, from role, how arrival) bool {
	const invalidCallReference = 81
	switch m.Type {
	case q2931.Setup:
		switch {
		case from == callee:
			return false
		case known == nil:
			return true
		case how == inOrder: // unless the caller's timer has repeated it
			return known.connected.known() || known.cleared.known() || !known.setup.known()
		case how == unnumbered:
			return known.heard[callee] && known.cleared.known()
		}
		return known.setup.known() && known.heard[callee] && known.cleared.known()
	case q2931.CallProceeding, q2931.Alerting, q2931.Connect, q2931.ConnectAcknowledge:
		return known == nil || how == inOrder && known.finished[from] && !known.circuit.inferred()
	case q2931.Release, q2931.ReleaseComplete:
		cause, _ := q2931.Find[q2931.CauseInfo](m)
		return known == nil && cause.Cause != invalidCallReference
	case q2931.Status:
		state, _ := q2931.Find[q2931.CallState](m)
		return known == nil && state == q2931.StateActive
	}
	return false
}

func (a *Analyzer) moment() moment { return moment{a.frame.Number, a.now} }

func (a *Analyzer) place(c *Circuit, ref uint32, port capture.Port, how arrival) *liveCall {
	if a.calls == maxCalls {
		c.omittedCalls++
	}
	if a.activeCalls == maxCalls {
		increment(&c.Outcomes, NotFollowed)
		return nil
	}
	call := &liveCall{ref: ref, frame: a.frame.Number, port: port, circuit: c, began: how}
	call.underWay = c.link != nil && how == inOrder && c.link.ends[0].underWay() && c.link.ends[1].underWay()
	if c.active == nil {
		c.active = map[callKey]*liveCall{}
	}
	c.active[keyOf(ref, port)] = call
	if a.activeCalls++; a.calls < maxCalls {
		call.entry = &Call{Ref: call.ref, Frame: call.frame, Seconds: a.now.Seconds(), Port: call.port, circuit: c}
		c.Calls = append(c.Calls, call.entry)
		a.calls++
	}
	return call
}

func (a *Analyzer) restartCalls(c *Circuit, m q2931.Message) {
	class, ok := q2931.Find[q2931.RestartClass](m)
	id, _ := q2931.Find[q2931.ConnectionID](m)
	for _, call := range c.active {
		if ok && !call.cleared.known() && (class == q2931.RestartAll || call.vc == id.VC || class == q2931.RestartPath && call.vc.VPI == id.VC.VPI) {
			from := caller
			if a.frame.Port != call.port {
				from = callee
			}
			a.clear(call, m, from)
		}
	}
}

func (a *Analyzer) clear(call *liveCall, m q2931.Message, from role) {
	first := !call.cleared.known()
	if call.clear(m, from, a.moment()); !first {
		return
	}
	a.activeCalls--
	if a.cleared.Push(call); a.cleared.Len() > maxCleared {
		a.retire(a.cleared.Pop())
	}
}

// retire gives a call its outcome, and stops following it.
func (a *Analyzer) retire(call *liveCall) {
	c := call.circuit
	if call.retired {
		return
	}
	if !call.cleared.known() {
		a.activeCalls--
	}
	outcome := call.outcome()
	if call.retired = true; call.entry != nil {
		call.record(outcome)
	}
	switch {
	case outcome == Unknown:
	case call.mayHideRival():
		if outcome = Unknown; call.entry != nil {
			call.entry.demote()
		}
	case call.level:
		c.link.refs.assumed = true
	}
	c.orphans += one(call.isOrphan())
	increment(&c.Outcomes, outcome)
	delete(c.active, keyOf(call.ref, call.port))
}

// withdrawCalls takes back the outcomes of a circuit whose messages cannot be
// matched to their calls.
func (c *Circuit) withdrawCalls() {
	for outcome, n := range c.Outcomes {
		if outcome != Unknown && outcome != NotFollowed {
			c.Outcomes[Unknown] += n
			delete(c.Outcomes, outcome)
		}
	}
	for _, call := range c.Calls {
		call.withdraw()
	}
}
