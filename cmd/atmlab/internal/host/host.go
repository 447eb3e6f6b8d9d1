// Package host puts call control on a bearer, for "atmlab call" and "atmlab answer".
package host

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/bearer"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/metrics"
	"github.com/atmstack/atmstack/q2931"
)

// A Host is a call endpoint together with the line that it owns.
type Host struct {
	*q2931.Endpoint
	line bearer.VCs

	mu     sync.Mutex
	opened map[cell.VC]net.Conn // the latest on each VC, for its counters
}

// Open starts signalling on the bearer's VC. Calls use the line's other VCs.
func Open(ctx context.Context, b bearer.Bearer, cfg q2931.Config) (*Host, error) {
	line, err := b.OpenVCs()
	if err != nil {
		return nil, err
	}
	signallingVC := b.PortVC()
	b.Capture.SetProtocol(signallingVC, capture.Q2931)
	signalling, err := line.Open(ctx, signallingVC)
	if err != nil {
		return nil, errors.Join(err, line.Close())
	}
	cfg.Reserved = func(vc cell.VC) bool { return vc == signallingVC }
	h := &Host{line: line, opened: map[cell.VC]net.Conn{}}
	h.Endpoint, err = q2931.NewEndpoint(signalling, func(vc cell.VC) (net.Conn, error) { return h.open(ctx, vc) }, cfg)
	if err != nil {
		return nil, errors.Join(err, signalling.Close(), line.Close())
	}
	b.Metrics.Add(func(s metrics.Scope) { s.With("port", b.Label()).Calls(h.Stats()) })
	return h, nil
}

func (h *Host) open(ctx context.Context, vc cell.VC) (net.Conn, error) {
	conn, err := h.line.Open(ctx, vc)
	h.mu.Lock()
	defer h.mu.Unlock()
	h.opened[vc] = conn
	return conn, err
}

// Losses reports the frames of a call that a cell bearer knows it did not deliver.
func (h *Host) Losses(call *q2931.Conn) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	conn, ok := h.opened[call.VC()].(*cellemu.Conn)
	if !ok {
		return nil
	}
	if s := conn.Stats(); s.BadFrames+s.QueueDrops > 0 {
		return fmt.Errorf("incoming frames were lost: %d damaged on the line, %d not read in time; the sender could lower its --rate", s.BadFrames, s.QueueDrops)
	}
	return nil
}

// Close clears the calls, and frees the line.
func (h *Host) Close() error { return errors.Join(h.Endpoint.Close(), h.line.Close()) }
