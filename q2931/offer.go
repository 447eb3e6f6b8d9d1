package q2931

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"
)

// An Offer is a call that waits to be answered or rejected. A network gives it
// about ten seconds, or three minutes after Alert.
type Offer struct {
	conn  *Conn
	match []Element
}

// Setup returns the SETUP message. Do not change it.
func (o *Offer) Setup() Message { return o.conn.setup }

// Alert tells the caller that an answer will take a while. Under UNI 3.1 it
// does nothing.
func (o *Offer) Alert() error {
	c := o.conn
	return c.endpoint.use(func(now time.Time) error {
		if c.cleared != nil || c.answer.Type != 0 {
			return c.cleared
		}
		return c.endpoint.m.Alert(now, c.call)
	})
}

// Answer connects the call. values go into the CONNECT: [AALParameters] with
// smaller sizes, or the chosen [LowLayer] if the listener did not match on one.
func (o *Offer) Answer(ctx context.Context, values ...Value) (*Conn, error) {
	c := o.conn
	connect := func(now time.Time) error { return o.connect(now, values) }
	c.endpoint.driver.Inspect(func() {
		if c.answer.Type != 0 {
			connect = nil
		}
	})
	if err := c.await(ctx, connect); err != nil {
		return nil, fmt.Errorf("answering a call: %w", err)
	}
	return c, nil
}

func (o *Offer) connect(now time.Time, values []Value) error {
	c := o.conn
	if c.cleared != nil {
		return c.cleared
	}
	connect := Message{Type: Connect, Elements: Elements(values...)}
	if i := slices.IndexFunc(o.match, func(e Element) bool { return e.ID == idLowLayer }); i >= 0 && !connect.has(idLowLayer) {
		connect.Elements = append(connect.Elements, o.match[i])
	}
	elements := withAALReply(connect, c.setup)
	if len(elements) == 1 && elements[0].ID == idAAL {
		// tshark reads past the end of this element, and calls the message malformed
		// if nothing follows. Naming the VC again is allowed.
		c.call.tellVC = true
	}
	err := c.endpoint.m.Connect(now, c.call, elements)
	if err == nil {
		c.answer = connect
	}
	return err
}

// withAALReply returns connect's elements with the AAL parameters that RFC 2225
// asks for: if the SETUP stated sizes, the same or smaller ones, and else none.
func withAALReply(connect, setup Message) []Element {
	elements := slices.DeleteFunc(slices.Clone(connect.Elements), func(e Element) bool { return e.ID == idAAL })
	aal, _ := Find[AALParameters](setup)
	if !aal.statesSizes() {
		return elements
	}
	if ours, _ := Find[AALParameters](connect); ours.statesSizes() {
		aal.ForwardSDU, aal.BackwardSDU = min(aal.ForwardSDU, ours.ForwardSDU), min(aal.BackwardSDU, ours.BackwardSDU)
	}
	return append(Elements(aal), elements...)
}

// Reject refuses the call, for example with CauseUserBusy.
func (o *Offer) Reject(cause Cause) {
	c := o.conn
	c.endpoint.driver.Do(func(now time.Time) {
		c.release(now, cmp.Or(cause, CauseCallRejected))
	})
}
