// Package vcwrap keeps a VC's optional methods within reach when it is wrapped.
package vcwrap

import (
	"context"
	"net"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/drive"
)

// A VC is what a wrapper embeds in place of a bare [net.Conn].
type VC struct{ net.Conn }

// Shutdown closes the VC, and lets ctx cut short its draining.
func (v VC) Shutdown(ctx context.Context) error { return drive.Shutdown(ctx, v.Conn) }

// SetService gives the VC a class and a rate, if it is of a kind that takes them.
func (v VC) SetService(s cell.Service) error {
	if vc, ok := v.Conn.(interface{ SetService(cell.Service) error }); ok {
		return vc.SetService(s)
	}
	return nil
}

// Arrivals returns how many cells have come and whether a frame is under way, if
// the VC can tell.
func (v VC) Arrivals() (cells uint64, midFrame bool) {
	if vc, ok := v.Conn.(interface{ Arrivals() (uint64, bool) }); ok {
		return vc.Arrivals()
	}
	return 0, false
}
