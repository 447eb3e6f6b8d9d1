package q2931

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"
)

// A Listener takes the calls for an address. It is a [net.Listener].
type Listener struct {
	endpoint *Endpoint
	addr     Addr
	match    []Element

	// Under the driver's lock. The link's MaxCalls bounds both, since Accept
	// answers no more while it has one to return.
	waiting  []*Conn
	answered []*Conn // by Accept, which has yet to return them
}

var _ net.Listener = (*Listener)(nil)

// Listen takes the calls for addr, or with the zero Addr those for any address,
// whose SETUP holds each of match: usually a [HighLayer] or a [LowLayer].
//
// An E.164 number takes the calls to it with any subaddress. A call goes to the
// listener with most of its address, and then to the one with most to match.
// With none it is refused: as an unallocated number, or if the address was right
// as an incompatible destination.
func (e *Endpoint) Listen(addr Addr, match ...Value) (*Listener, error) {
	l := &Listener{endpoint: e, addr: addr, match: Elements(match...)}
	err := e.use(func(time.Time) error {
		for _, other := range e.listeners {
			if other.addr == addr && holdsAll(other.match, l.match) && holdsAll(l.match, other.match) {
				return errors.New("another listener takes the same calls")
			}
		}
		e.listeners = append(e.listeners, l)
		slices.SortStableFunc(e.listeners, func(a, b *Listener) int {
			return cmp.Or(b.addr.parts()-a.addr.parts(), len(b.match)-len(a.match))
		})
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("listen on %s: %w", cmp.Or(addr.String(), "any address"), err)
	}
	return l, nil
}

func holdsAll(elements, wanted []Element) bool {
	for _, w := range wanted {
		if !slices.ContainsFunc(elements, func(e Element) bool { return e.ID == w.ID && bytes.Equal(e.Contents, w.Contents) }) {
			return false
		}
	}
	return true
}

// offer queues an incoming call at its listener, or refuses it.
func (e *Endpoint) offer(now time.Time, call *Call, setup Message) {
	l, refusal := e.listenerFor(setup)
	if l == nil {
		e.m.Release(now, call, CauseInfo{Cause: refusal})
		return
	}
	c := e.newConn(now, call, setup)
	if e.m.Proceed(now, call) == nil { // else the news of its end comes next
		c.listener, l.waiting = l, append(l.waiting, c)
	}
}

func (e *Endpoint) listenerFor(setup Message) (*Listener, Cause) {
	number, _ := Find[CalledNumber](setup)
	refusal, called := CauseUnallocatedNumber, setup.completions(number.Addr, idCalledSubaddress)
	for _, l := range e.listeners {
		if l.addr.IsValid() && !slices.Contains(called, l.addr) {
			continue
		}
		if aal, ok := Find[AALParameters](setup); ok && aal.Type != AAL5 {
			return nil, CauseAALUnsupported
		}
		if holdsAll(setup.Known(UNI40), l.match) {
			return l, 0
		}
		refusal = CauseIncompatibleDestination
	}
	return nil, refusal
}

func (l *Listener) withdraw(c *Conn) {
	l.waiting = slices.DeleteFunc(l.waiting, func(other *Conn) bool { return other == c })
}

// Next waits for a call, which the caller must then answer or reject. One that
// Accept has answered ahead is connected already.
func (l *Listener) Next(ctx context.Context) (offer *Offer, err error) {
	waitErr := l.endpoint.driver.Wait(ctx, nil, func(time.Time) bool {
		switch err = l.err(); {
		case err != nil:
		case len(l.answered) > 0:
			offer = &Offer{conn: l.answered[0]}
			l.answered = slices.Delete(l.answered, 0, 1)
		case len(l.waiting) > 0:
			offer = &Offer{conn: l.waiting[0], match: l.match}
			l.withdraw(offer.conn)
		default:
			return false
		}
		return true
	})
	return offer, cmp.Or(waitErr, err)
}

func (l *Listener) err() error {
	err := l.endpoint.err()
	if err == nil && !slices.Contains(l.endpoint.listeners, l) {
		return net.ErrClosed
	}
	return err
}

// Accept answers the next call, and returns it as a [*Conn]. It passes over
// calls that are lost while being answered.
//
// While it waits, it answers every call that comes, so that a burst takes one
// round trip and not one for each call. Later Accepts return the others.
func (l *Listener) Accept() (conn net.Conn, err error) {
	for conn == nil && err == nil {
		waitErr := l.endpoint.driver.Wait(context.Background(), nil, func(now time.Time) bool {
			l.answered = slices.DeleteFunc(l.answered, (*Conn).failed)
			if i := slices.IndexFunc(l.answered, func(c *Conn) bool { return c.connected }); i >= 0 {
				conn = l.answered[i]
				l.answered = slices.Delete(l.answered, i, i+1)
				return true
			}
			err = l.err()
			return err != nil || l.answerAll(now)
		})
		err = cmp.Or(err, waitErr)
	}
	return conn, err
}

// answerAll answers the waiting calls whose VCs are open, and reports whether
// there were any.
func (l *Listener) answerAll(now time.Time) bool {
	before := len(l.waiting)
	l.waiting = slices.DeleteFunc(l.waiting, func(c *Conn) bool {
		if c.vc == nil {
			return false
		}
		if offer := (Offer{c, l.match}); offer.connect(now, nil) == nil {
			l.answered = append(l.answered, c)
		} else {
			c.refuse(now, CauseTemporaryFailure)
		}
		return true
	})
	return len(l.waiting) < before
}

// Close refuses the calls that wait. Those already taken go on. It returns an
// error if a call that Accept had answered ahead has ended, and its frames will
// now never be read.
func (l *Listener) Close() (err error) {
	l.endpoint.driver.Do(func(now time.Time) { err = l.close(now) })
	return err
}

func (l *Listener) close(now time.Time) error {
	e, unread := l.endpoint, 0
	e.listeners = slices.DeleteFunc(e.listeners, func(other *Listener) bool { return other == l })
	for _, c := range slices.Concat(l.waiting, l.answered) {
		if c.cleared != nil && c.lastFrames.len() > 0 {
			unread++
		}
		c.refuse(now, CauseCallRejected)
	}
	l.waiting, l.answered = nil, nil
	if unread > 0 {
		return fmt.Errorf("%s ended before Accept took them, and their frames were dropped", countCalls(unread))
	}
	return nil
}

// Addr returns the [Addr] given to Listen.
func (l *Listener) Addr() net.Addr { return l.addr }
