package q2931

import (
	"cmp"
	"context"
	"time"
)

// Enquire asks the peer, which is the nearest switch if there is one, for the
// call's state, and returns nil when it confirms the call. If it disagrees or
// does not reply, the call is cleared, and the error is that of [Conn.Err].
func (c *Conn) Enquire(ctx context.Context) (err error) {
	e := c.endpoint
	var before int
	waitErr := e.driver.Wait(ctx, nil, func(now time.Time) bool {
		if c.cleared == nil && !c.call.enquiry.expires.IsZero() {
			return false // the reply to an earlier enquiry says nothing about now
		}
		before, err = c.call.replies, e.m.Enquire(now, c.call)
		return true
	})
	if waitErr == nil && err == nil {
		waitErr = e.driver.Wait(ctx, nil, func(time.Time) bool { return c.cleared != nil || c.call.replies != before })
	}
	return cmp.Or(c.Err(), waitErr, err)
}
