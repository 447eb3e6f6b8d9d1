package host

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"

	"github.com/atmstack/atmstack/q2931"
)

// An Answerer takes calls one at a time. While one lasts, others get "user busy".
type Answerer struct {
	listener *q2931.Listener
	log      *slog.Logger
	next     chan *q2931.Offer // the first since the last call ended, or nil
}

// NewAnswerer answers the calls that come to l.
func NewAnswerer(l *q2931.Listener, log *slog.Logger) *Answerer {
	a := &Answerer{listener: l, log: log, next: make(chan *q2931.Offer, 1)}
	a.next <- nil
	return a
}

// Answer waits for a call and connects it. If ctx ends first, it returns nil, nil.
func (a *Answerer) Answer(ctx context.Context) (conn *q2931.Conn, err error) {
	a.log.Info("waiting for a call to " + cmp.Or(a.listener.Addr().String(), "any address"))
	for offer := <-a.next; ; offer = nil {
		if offer == nil {
			offer, err = a.listener.Next(ctx)
		}
		if ctx.Err() != nil {
			return nil, nil //nolint:nilerr // being told to stop waiting is no failure
		} else if err != nil {
			return nil, err
		}
		if conn, err = offer.Answer(ctx); err != nil {
			a.log.Warn("still waiting", "error", err)
			continue
		}
		a.log.Info(fmt.Sprintf("answered %s on VC %v", cmp.Or(conn.RemoteAddr().String(), "a call"), conn.VC()))
		go a.refuseDuring(ctx, conn)
		return conn, nil
	}
}

func (a *Answerer) refuseDuring(ctx context.Context, call *q2931.Conn) {
	for {
		offer, err := a.listener.Next(ctx)
		if err != nil || call.Err() != nil {
			a.next <- offer
			return
		}
		offer.Reject(q2931.CauseUserBusy)
	}
}

// SeesCells reports whether [Host.Arrived] counts a call's cells.
func (h *Host) SeesCells(call *q2931.Conn) bool {
	_, ok := call.NetConn().(interface{ Arrivals() (uint64, bool) })
	return ok
}
