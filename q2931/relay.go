package q2931

import (
	"fmt"
	"time"
)

// Relay sends an ALERTING, CONNECT, NOTIFY or RELEASE with the given elements, as
// a switch does with the message of an event on a call's other leg. RELEASE
// COMPLETE stands for RELEASE, and msg.Ref is not used. What this link's version
// does not have is left out, be it an element or the whole message.
func (m *Machine) Relay(now time.Time, c *Call, msg Message) error {
	switch msg.Type {
	case Alerting:
		return m.alert(now, c, msg.Elements)
	case Connect:
		return m.Connect(now, c, msg.Elements)
	case Notify:
		return m.notify(c, msg.Elements)
	case Release, ReleaseComplete:
		msg.Elements = m.adapt(msg.Elements)
		cause, ok := Find[CauseInfo](msg)
		if !ok {
			cause = CauseInfo{Cause: CauseNormalUnspecified, Location: m.location(c)}
			msg.Elements = append(Elements(cause), msg.Elements...)
		}
		if m.checkSize(msg.Elements) != nil {
			msg.Elements = Elements(cause) // the call must end all the same
		}
		m.clearWith(now, c, &ClearedError{CauseInfo: cause}, msg.Elements)
		return nil
	}
	return fmt.Errorf("%v does not go from end to end", msg.Type)
}

func (m *Machine) notify(c *Call, elements []Element) error {
	if c.phase == phaseWaiting || c.phase >= phaseReleasing {
		return fmt.Errorf("%v for a call in state %q: %w", Notify, c.State(), ErrState)
	}
	elements = m.adapt(elements)
	err := m.checkSize(elements)
	if err == nil && m.cfg.Version == UNI40 {
		m.send(Message{Type: Notify, Ref: c.ref, Elements: elements})
	}
	return err
}

// noteNotification reports the notification indicators of a message that does
// not itself go from end to end, or is a NOTIFY.
func (m *Machine) noteNotification(c *Call, msg Message) {
	if m.cfg.Version != UNI40 || c.phase >= phaseReleasing || !msg.has(idNotification) {
		return
	}
	if msg.Type != Notify {
		var indicators []Element
		for _, e := range msg.Known(UNI40) {
			if e.ID == idNotification {
				indicators = append(indicators, e)
			}
		}
		msg = Message{Type: Notify, Ref: msg.Ref, Elements: indicators}
	}
	m.emit(Event{Kind: EventNotified, Call: c, Message: msg})
}
