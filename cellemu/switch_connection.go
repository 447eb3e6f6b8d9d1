package cellemu

import (
	"context"
	"fmt"

	"github.com/atmstack/atmstack/cellemu/internal/fabric"
)

// ErrVCInUse means that the VC, or the path that holds it, is taken.
var ErrVCInUse = fabric.ErrVCInUse

// A SwitchConnection is a cross-connect that is in place.
type SwitchConnection struct {
	owner      *Switch
	connection *fabric.Connection
}

// Connect puts a cross-connect in place. If either VC is taken, the error wraps
// [ErrVCInUse].
func (s *Switch) Connect(c CrossConnect) (*SwitchConnection, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	now := s.lock()
	defer s.unlock()
	connection, err := s.fabric.Connect(now, c.internal())
	if err != nil {
		return nil, err
	}
	return &SwitchConnection{s, connection}, nil
}

// Close removes the cross-connect, if it is still there, and returns nil at once.
// Cells that wait for a port's line still leave, ahead of those of the VC's next
// connection. Those in its shapers are dropped and counted.
func (c *SwitchConnection) Close() error {
	now := c.owner.lock()
	defer c.owner.unlock()
	c.connection.Remove(now)
	c.connection.DropShaped(now)
	return nil
}

// Shutdown removes the cross-connect at once, if it is still there, and waits until
// its queued cells have left. If ctx ends first, it drops them. It returns an error
// that counts those that were dropped.
//
// Signalling overtakes data, so a switch that clears a call passes the RELEASE on
// only after this.
func (c *SwitchConnection) Shutdown(ctx context.Context) error {
	c.connection.Remove(c.owner.lock())
	queues := c.connection.Gone()
	c.owner.unlock()
	for _, gone := range queues {
		select {
		case <-gone:
		case <-ctx.Done():
		}
	}
	dropped := c.connection.DropAll(c.owner.lock())
	c.owner.unlock()
	switch {
	case dropped == 0:
		return nil
	case ctx.Err() == nil:
		return fmt.Errorf("queued cells dropped with their port or shaper: %d", dropped)
	}
	return fmt.Errorf("queued cells dropped: %d: %w", dropped, context.Cause(ctx))
}

// Queued returns how many of the connection's cells wait to leave, in both
// directions, also after Close.
func (c *SwitchConnection) Queued() (cells int) {
	c.owner.lock()
	defer c.owner.unlock()
	return c.connection.Queued()
}

// DropQueued drops the connection's cells that wait to leave by one of its ends,
// also after Close, and returns their count. Shutdown does not report them. A frame
// that has partly left is ended with an AAL5 abort.
func (c *SwitchConnection) DropQueued(at SwitchVC) (cells int) {
	now := c.owner.lock()
	defer c.owner.unlock()
	return c.connection.DropAt(now, fabric.PortVC(at))
}
