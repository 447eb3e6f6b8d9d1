package vcwrap

import (
	"context"
	"errors"
	"net"
	"testing"

	"github.com/atmstack/atmstack/cell"
)

type fullVC struct {
	net.Conn
	service cell.Service
}

func (*fullVC) Shutdown(ctx context.Context) error { return ctx.Err() }
func (*fullVC) Arrivals() (uint64, bool)           { return 7, true }

func (v *fullVC) SetService(s cell.Service) error {
	v.service = s
	return net.ErrClosed
}

func TestOptionalMethodsPassThroughEveryLayer(t *testing.T) {
	inner, service := new(fullVC), cell.Service{Class: cell.CBR, PeakRate: 100}
	vc := VC{VC{inner}}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if err := vc.Shutdown(ended); !errors.Is(err, context.Canceled) {
		t.Errorf("Shutdown gave %v", err)
	}
	if err := vc.SetService(service); !errors.Is(err, net.ErrClosed) || inner.service != service {
		t.Errorf("SetService set %+v, and gave %v", inner.service, err)
	}
	if n, ok := vc.Arrivals(); n != 7 || !ok {
		t.Errorf("Arrivals gave %d, %v", n, ok)
	}
}

func TestAPlainVCIsClosed(t *testing.T) {
	near, _ := net.Pipe()
	vc := VC{near}
	_, midFrame := vc.Arrivals()
	if err := errors.Join(vc.SetService(cell.Service{}), vc.Shutdown(t.Context())); err != nil || midFrame {
		t.Errorf("got %v, %v", err, midFrame)
	}
	if _, err := near.Read(nil); err == nil {
		t.Error("it is still open")
	}
}
