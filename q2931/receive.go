package q2931

import (
	"errors"
	"time"
)

// receive takes one message from the link.
func (m *Machine) receive(now time.Time, wire []byte) {
	m.stats.MessagesReceived++
	// Of a message with a wrong length, the whole elements still count.
	msg, err := Decode(wire)
	if err != nil {
		m.stats.ProtocolErrors++
		m.cfg.Logger.Warn("malformed call message", "error", err)
	}
	if errors.Is(err, ErrNotMessage) || msg.Ref.Value == dummyRef {
		return
	}
	m.trace("received", msg)
	c := m.calls[msg.Ref.reply()]
	if c != nil && c.doubtful && !c.placed() && msg.Type == Setup && !c.unanswered() {
		m.forgotten(now, c) // the peer has started afresh, and numbers its calls from 1 again
		c = nil
	}
	switch {
	case msg.Ref.Value == globalRef:
		m.onGlobal(now, msg)
	case c == nil || c.phase == phaseWaiting:
		m.onUnknownCall(now, msg)
	case msg.Type == Setup: // a repeat
	case msg.Type == Release || msg.Type == ReleaseComplete:
		m.onRelease(now, c, msg)
	default:
		m.onCall(now, c, msg)
	}
}

func (m *Machine) onUnknownCall(now time.Time, msg Message) {
	ref := msg.Ref.reply()
	switch msg.Type {
	case Setup:
		if !msg.Ref.FromCallee {
			m.onSetup(now, msg)
		}
	case ReleaseComplete:
	case StatusEnquiry:
		m.sendStatus(ref, StateNull, CauseStatusEnquiry)
	case Status:
		if peer, _ := Find[CallState](msg); peer != StateNull {
			m.sendValues(ReleaseComplete, ref, CauseInfo{CauseWrongState, m.location(nil), []byte{byte(Status)}})
		}
	default:
		m.stats.ProtocolErrors++
		m.sendValues(ReleaseComplete, ref, CauseInfo{Cause: CauseInvalidCallRef, Location: m.location(nil)})
	}
}

func (m *Machine) onCall(now time.Time, c *Call, msg Message) {
	v := m.judge(c, &msg)
	switch {
	case v.action == clearCall:
		m.clear(now, c, &ClearedError{CauseInfo: v.causeInfo(m.location(c))})
	case v.action >= discardMessage:
	case msg.Type == StatusEnquiry:
		m.sendStatus(c.ref, c.State(), CauseStatusEnquiry)
	case msg.Type == Status:
		m.onStatus(now, c, msg)
	case msg.Type == ConnectAcknowledge:
		m.activate(now, c, msg)
		m.noteNotification(c, msg)
	case msg.Type == Notify:
		m.noteNotification(c, msg)
	default:
		m.onReply(now, c, msg)
	}
	// Reporting a fault in a STATUS that was of use could go on for ever.
	if msg.Type != Status || v.action != proceedAndReport {
		m.report(c.ref, c.State(), v)
	}
}

// judge returns what to do with a message for a known call.
func (m *Machine) judge(c *Call, msg *Message) verdict {
	var mandatory []ElementID
	known, inTurn := true, true
	switch msg.Type {
	case CallProceeding, Alerting, Connect:
		known = msg.Type != Alerting || m.cfg.Version == UNI40
		inTurn = c.placed() && (c.phase == phaseSetup ||
			c.phase == phaseProceeding && msg.Type != CallProceeding ||
			c.phase == phaseAlerting && msg.Type == Connect)
		if !c.hasVC() {
			mandatory = []ElementID{idConnection}
		}
	case ConnectAcknowledge:
		inTurn = !c.placed() && (c.phase == phaseConnecting || c.phase == phaseActive)
	case Status:
		mandatory = []ElementID{idCause, idCallState}
	case StatusEnquiry:
	case Notify:
		known = m.cfg.Version == UNI40
	case Restart, RestartAcknowledge:
		inTurn = false
	default:
		known = false
	}
	switch {
	case known && inTurn:
		return m.screen(msg, mandatory...)
	case known && c.phase >= phaseReleasing:
		return verdict{action: discardMessage} // it crossed the RELEASE, and nobody erred
	}
	m.stats.ProtocolErrors++
	if known {
		return unexpected(*msg, CauseWrongState)
	}
	return unexpected(*msg, CauseUnknownMessage)
}
