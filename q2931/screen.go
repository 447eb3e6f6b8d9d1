package q2931

import (
	"errors"
	"slices"
)

// An action is what to do about a fault in a message. Of several, the greatest
// is taken.
type action uint8

const (
	proceed action = iota
	proceedAndReport
	discardMessage
	discardMessageAndReport
	clearCall
)

// A verdict is the action for a whole message, and what to tell the peer.
type verdict struct {
	action     action
	cause      Cause
	diagnostic []byte
}

func (v *verdict) raise(a action, cause Cause, id ElementID) {
	switch {
	case a > v.action:
		*v = verdict{a, cause, []byte{byte(id)}}
	case a == v.action && cause == v.cause && !slices.Contains(v.diagnostic, byte(id)):
		v.diagnostic = append(v.diagnostic, byte(id))
	}
}

func (v verdict) causeInfo(at Location) CauseInfo { return CauseInfo{v.cause, at, v.diagnostic} }

func elementAction(i Instruction) action {
	if i&explicit == 0 {
		return proceedAndReport
	}
	switch i & elementActionBits {
	case ClearCall:
		return clearCall
	case Discard:
		return proceed
	case DiscardAndReport:
		return proceedAndReport
	case DiscardMessage:
		return discardMessage
	}
	return discardMessageAndReport
}

// unexpected returns the verdict on a message that is unknown or out of turn.
func unexpected(msg Message, cause Cause) verdict {
	v := verdict{discardMessageAndReport, cause, []byte{byte(msg.Type)}}
	switch msg.Instruction & messageActionBits {
	case ClearCall:
		v.action = clearCall
	case Discard:
		v.action = discardMessage
	}
	return v
}

// screen judges the elements of msg, and removes those that are malformed.
// Unknown ones stay, for the owner to see.
func (m *Machine) screen(msg *Message, mandatory ...ElementID) (v verdict) {
	lacking := discardMessageAndReport
	if msg.Type == Setup {
		lacking = clearCall
	}
	for _, id := range mandatory {
		if !msg.has(id) {
			v.raise(lacking, CauseElementMissing, id)
		}
	}
	kept := msg.Elements[:0]
	for codeset, e := range codesets(msg.Elements) {
		a := elementAction(e.Instruction)
		if codeset != 0 || !e.ID.DefinedIn(m.cfg.Version) {
			v.raise(a, CauseUnknownElement, e.ID)
		} else if _, err := e.Value(); errors.Is(err, ErrContents) {
			needed := slices.Contains(mandatory, e.ID)
			if needed && a < discardMessage {
				a = lacking
			}
			if needed || len(e.Contents) > 0 { // an optional element may be empty, and is then absent
				v.raise(a, CauseInvalidElement, e.ID)
			}
			continue
		}
		kept = append(kept, e)
	}
	msg.Elements = kept
	if v.action != proceed {
		m.stats.ProtocolErrors++
	}
	return v
}

// report sends the STATUS that v asks for, if any.
func (m *Machine) report(ref CallRef, state CallState, v verdict) {
	if v.action == proceedAndReport || v.action == discardMessageAndReport {
		m.sendStatus(ref, state, v.cause, v.diagnostic...)
	}
}
