// Package host puts call control on a bearer, for "atmlab call" and "atmlab answer".
package host

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync/atomic"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/bearer"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/metrics"
	"github.com/atmstack/atmstack/ilmi"
	"github.com/atmstack/atmstack/internal/drive"
	"github.com/atmstack/atmstack/q2931"
)

// A Host is a call endpoint together with the line that it owns.
type Host struct {
	*q2931.Endpoint
	line bearer.VCs

	ilmi       *ilmi.Link                 // nil before Register
	registered atomic.Pointer[ilmi.Event] // the last registration
	closing    atomic.Bool
}

// Open starts signalling on the bearer's VC. Calls use the line's other VCs.
func Open(ctx context.Context, b bearer.Bearer, cfg q2931.Config) (*Host, error) {
	line, err := openLine(b)
	if err != nil {
		return nil, err
	}
	b.Capture.SetProtocol(b.PortVC(), capture.Q2931)
	h, err := start(ctx, line, b.PortVC(), cfg)
	if err == nil {
		b.Metrics.Add(func(s metrics.Scope) { s.With("port", b.Label()).Calls(h.Stats()) })
	}
	return h, err
}

// start owns line, also if it fails.
func start(ctx context.Context, line bearer.VCs, signallingVC cell.VC, cfg q2931.Config) (*Host, error) {
	signalling, err := line.Open(ctx, signallingVC)
	if err != nil {
		return nil, errors.Join(err, line.Close())
	}
	ctx = context.WithoutCancel(ctx) // calls come for as long as the host is open
	h := &Host{line: line}
	cfg.Reserved = func(vc cell.VC) bool { return vc == signallingVC || h.outOfRange(vc) }
	h.Endpoint, err = q2931.NewEndpoint(signalling, func(vc cell.VC) (net.Conn, error) { return line.Open(ctx, vc) }, cfg)
	if err != nil {
		return nil, errors.Join(err, signalling.Close(), line.Close())
	}
	return h, nil
}

// Arrived returns how many cells have come on a call's VC, with those of a frame
// that is not yet whole. A kernel adapter does not tell, and there it is zero.
func (h *Host) Arrived(call *q2931.Conn) (cells uint64) {
	if vc, ok := call.NetConn().(interface{ Arrivals() (uint64, bool) }); ok {
		cells, _ = vc.Arrivals()
	}
	return cells
}

// Losses reports the frames of a call that a cell bearer knows it did not deliver.
func (h *Host) Losses(call *q2931.Conn) error {
	vc, ok := call.NetConn().(*cellemu.Conn)
	if !ok {
		return nil
	}
	if s := vc.Stats(); s.BadFrames+s.QueueDrops > 0 {
		return fmt.Errorf("incoming frames were lost: %d damaged on the line, %d not read in time; the sender could lower its --rate", s.BadFrames, s.QueueDrops)
	}
	return nil
}

// Close clears the calls, withdraws the address, and frees the line. It returns an
// error if frames were dropped or a RELEASE was never answered.
func (h *Host) Close() error {
	err := h.Endpoint.Close()
	h.unregister(context.Background())
	return errors.Join(err, h.line.Close())
}

// Shutdown is Close, but waits only until ctx ends.
func (h *Host) Shutdown(ctx context.Context) error {
	err := h.Endpoint.Shutdown(ctx)
	h.unregister(ctx)
	return errors.Join(err, drive.Shutdown(ctx, h.line))
}
