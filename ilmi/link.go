package ilmi

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/atmstack/atmstack/internal/drive"
	"github.com/atmstack/atmstack/q2931"
)

// withdrawWait allows for a second try.
const withdrawWait = retryInterval * 3 / 2

// A Link runs a [Machine] over a VC in real time. It is safe for concurrent use.
type Link struct {
	driver *drive.Driver
	m      *Machine
	notify func(Event)
}

// NewLink starts ILMI on vc, usually 0/16, and owns that unless it fails.
// notify, which may be nil, is given each event in order. Neither it nor
// [Config.Claim] may call the link.
func NewLink(vc net.Conn, cfg Config, notify func(Event)) (*Link, error) {
	m, err := NewMachine(cfg)
	if err != nil {
		return nil, err
	}
	l := &Link{m: m, notify: notify}
	l.driver = drive.New(vc, m, l.settle)
	l.driver.Do(m.Start)
	l.driver.Start(MaxMessage)
	return l, nil
}

func (l *Link) settle(time.Time) {
	if err := l.driver.Err(); err != nil && l.m.running {
		l.m.running, l.m.request = false, nil
		l.m.role.forget(err)
		l.m.complain(err)
	}
	for e, ok := l.m.NextEvent(); ok; e, ok = l.m.NextEvent() {
		if l.notify != nil {
			l.notify(e)
		}
	}
}

// Wait returns a registered address as soon as there is one. A host's fails at
// once with [ErrRefused] or [ErrUnsupported]. If ctx ends first, the error also
// says what is missing: [ErrSilent] or [ErrNoPrefix]. The link keeps trying.
func (l *Link) Wait(ctx context.Context) (addr q2931.Addr, err error) {
	waitErr := l.driver.Wait(ctx, nil, func(time.Time) bool {
		if addrs := l.m.Addresses(); len(addrs) > 0 {
			addr, err = addrs[0], nil
			return true
		}
		err = l.missing()
		return isFinal(err)
	})
	switch {
	case waitErr == nil:
		return addr, err
	case ctx.Err() != nil:
		return addr, fmt.Errorf("%w (%w)", err, waitErr)
	}
	return addr, waitErr
}

// missing returns why there is no address.
func (l *Link) missing() error {
	host, isHost := l.m.role.(*hostRole)
	switch {
	case l.m.peer == nil:
		return l.m.silence()
	case !isHost:
		return errors.New("the host answers ILMI, but has registered no address")
	case host.obstacle() != nil || host.refusal != nil:
		return cmp.Or(host.obstacle(), host.refusal)
	case len(host.prefixes) == 0:
		return ErrNoPrefix
	}
	return fmt.Errorf("the switch sent a prefix, and then %w", l.m.silence())
}

// Stats returns the counters.
func (l *Link) Stats() (s Stats) {
	l.driver.Inspect(func() { s = l.m.Stats() })
	return s
}

// Close withdraws a host's address or a switch's prefix, and closes the VC. It
// waits at most two seconds: a peer that missed the news notices the silence.
func (l *Link) Close() error { return l.Shutdown(context.Background()) }

// Shutdown is Close, but waits only until ctx ends.
func (l *Link) Shutdown(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, withdrawWait)
	defer cancel()
	l.driver.Do(l.m.Stop)
	_ = l.driver.Wait(ctx, nil, func(time.Time) bool { return l.m.Stopped() }) // see Close
	return l.driver.Shutdown(ctx)
}
