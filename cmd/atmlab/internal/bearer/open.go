package bearer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/metrics"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/record"
)

// A Bearer is a Spec with the options to open it. All of them may be left zero.
type Bearer struct {
	Spec

	VC     cell.VC // on a udp: bearer; 0/5 by default
	QoS    string  // of a kernel VC, in linux-atm's syntax
	Listen bool    // on an svc: bearer, take a call instead of placing one

	Rate              cell.Rate // paces a udp: bearer; zero is no pacing
	NoOffload         bool
	Format            cell.Format
	AcceptDynamipsCRC bool
	ContinuityCheck   bool

	Name     string // in metrics; the bearer's own text by default
	Logger   *slog.Logger
	Metrics  *metrics.Registry
	Capture  *record.File
	Protocol capture.Protocol // what the VC carries, for the capture and for its class
}

// VCs is a source of many VCs on one line.
type VCs interface {
	Open(ctx context.Context, vc cell.VC) (net.Conn, error)

	// Close frees the line. Close the VCs first.
	Close() error
}

// Label returns the bearer's name in metrics.
func (b Bearer) Label() string { return cmp.Or(b.Name, b.String()) }

// OpenVC opens the bearer as one VC.
func (b Bearer) OpenVC(ctx context.Context) (net.Conn, error) {
	vc := cmp.Or(b.VC, cell.SignallingVC())
	var conn net.Conn
	var err error
	switch b.Kind {
	case UDP:
		return b.openOnlyVC(vc)
	case SSCOPUDP:
		conn, err = b.dialDatagrams()
	default:
		conn, vc, err = b.openKernelVC(ctx)
	}
	if err != nil {
		return nil, b.explain(err)
	}
	b.Capture.SetProtocol(vc, b.Protocol)
	return b.Capture.Conn(conn, vc), nil
}

func (b Bearer) openOnlyVC(vc cell.VC) (net.Conn, error) {
	e, err := b.OpenEndpoint()
	if err != nil {
		return nil, err
	}
	b.Capture.SetProtocol(vc, b.Protocol)
	conn, err := b.openOn(e, vc)
	if err != nil {
		return nil, errors.Join(b.explain(err), e.Close())
	}
	return onlyVC{conn, e}, nil
}

// An onlyVC takes its endpoint with it when it closes.
type onlyVC struct {
	*cellemu.Conn
	endpoint *cellemu.Endpoint
}

func (c onlyVC) Close() error { return c.endpoint.Close() }

func (c onlyVC) Shutdown(ctx context.Context) error { return c.endpoint.Shutdown(ctx) }

// openOn opens a VC. The bearer's own goes first on the line if it carries a
// signalling link, whatever its number.
func (b Bearer) openOn(e *cellemu.Endpoint, vc cell.VC) (*cellemu.Conn, error) {
	conn, err := e.Open(vc)
	if err == nil && vc == b.PortVC() && (b.Protocol == capture.SSCOP || b.Protocol == capture.NNI) {
		err = conn.SetService(cell.Service{Class: cell.Signalling})
	}
	return conn, err
}

// OpenVCs opens the bearer as a source of VCs: any on a udp: bearer's line, or
// on a pvc: bearer's adapter.
func (b Bearer) OpenVCs() (VCs, error) {
	switch b.Kind {
	case UDP:
		e, err := b.OpenEndpoint()
		if err != nil {
			return nil, err
		}
		return endpointVCs{e, b}, nil
	case PVC:
		vcs, err := b.openKernelVCs()
		return vcs, b.explain(err)
	}
	return nil, fmt.Errorf("bearer %v has only one VC: use a udp: or pvc: bearer", b.Spec)
}

type endpointVCs struct {
	*cellemu.Endpoint
	bearer Bearer
}

func (e endpointVCs) Open(_ context.Context, vc cell.VC) (net.Conn, error) {
	conn, err := e.bearer.openOn(e.Endpoint, vc)
	if err != nil {
		return nil, err
	}
	return conn, nil
}

// OpenEndpoint opens the bearer as a port, with an endpoint on it.
func (b Bearer) OpenEndpoint() (*cellemu.Endpoint, error) {
	port, err := b.OpenPort()
	if err != nil {
		return nil, err
	}
	owned := &closingPort{Port: port, after: func() {}}
	e, err := cellemu.NewEndpoint(owned, cellemu.EndpointConfig{
		Format: b.Format, AcceptDynamipsCRC: b.AcceptDynamipsCRC, ContinuityCheck: b.ContinuityCheck, Logger: b.Logger,
	})
	if err != nil {
		return nil, errors.Join(err, port.Close())
	}
	owned.after = b.Metrics.AddEndpoint(b.Label(), e)
	return e, nil
}

func (b Bearer) explain(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%v: %w", b.Spec, err)
}

// PortVC returns the VC to open on the bearer's port: a PVC has only its own.
func (b Bearer) PortVC() cell.VC {
	if b.Kind != PVC {
		return cmp.Or(b.VC, cell.SignallingVC())
	}
	addr, _, _ := b.pvc() // a mistake in it keeps the port from opening
	return addr.VC
}
