package router

import (
	"context"
	"fmt"
	"net"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/q2931"
)

const busyCalls = 1000

// busyHost is a call endpoint on port, which is not waited for at the end.
func busyHost(t *testing.T, port cell.Port, cfg q2931.Config) *q2931.Endpoint {
	cells := must(cellemu.NewEndpoint(port, cellemu.EndpointConfig{}))
	cfg.MaxCalls = busyCalls
	open := func(vc cell.VC) (net.Conn, error) { return cells.Open(vc) }
	e := must(q2931.NewEndpoint(must(open(cell.SignallingVC())), open, cfg))
	t.Cleanup(func() {
		ctx, cancel := context.WithCancel(context.Background())
		cancel()
		_, _ = e.Shutdown(ctx), cells.Shutdown(ctx) // they count the frames of the flood that are left
	})
	return e
}

// wantBusyCallsToStay saturates calls from a to b with frames of one size.
func wantBusyCallsToStay(t *testing.T, a, b *q2931.Endpoint, calls, size int, lasting time.Duration) {
	from, to := q2931.MustParseAddr("+1"), q2931.MustParseAddr("+2")
	listener := must(b.Listen(to))
	go func() {
		for in, err := listener.Accept(); err == nil; in, err = listener.Accept() {
			go func() {
				for buf, err := make([]byte, size), error(nil); err == nil; {
					_, err = in.Read(buf)
				}
			}()
		}
	}()
	outs := make([]*q2931.Conn, calls)
	for i := range outs {
		outs[i] = must(a.Dial(t.Context(), from, to, q2931.AALParameters{Type: q2931.AAL5, ForwardSDU: uint16(size), BackwardSDU: uint16(size)}))
	}
	for _, out := range outs {
		go func() {
			for frame, err := make([]byte, size), error(nil); err == nil; {
				_, err = out.Write(frame)
			}
		}()
	}
	time.Sleep(lasting)
	cleared := slices.DeleteFunc(outs, func(c *q2931.Conn) bool { return c.Err() == nil })
	if losses := a.Stats().LinkLosses + b.Stats().LinkLosses; losses > 0 || len(cleared) > 0 {
		t.Errorf("%d link losses, and %d of %d calls cleared", losses, len(cleared), calls)
	}
}

type busyLoad struct {
	rate        cell.Rate
	calls, size int
	lasting     time.Duration
}

func forEachBusyLoad(t *testing.T, loads []busyLoad, join func(t *testing.T, rate cell.Rate) (a, b *q2931.Endpoint)) {
	if testing.Short() {
		loads = loads[:1]
	}
	for _, l := range loads {
		t.Run(fmt.Sprintf("%v/%d calls/%d bytes", l.rate, l.calls, l.size), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				a, b := join(t, l.rate)
				wantBusyCallsToStay(t, a, b, l.calls, l.size, l.lasting)
			})
		})
	}
}

func busyLink(rate cell.Rate) (near, far cell.Port) {
	line := cellemu.LineConfig{Delay: time.Millisecond, Rate: rate}
	near, far, err := cellemu.NewLink(line, line)
	check(err)
	return near, far
}

func TestBusyCallsKeepTheirSignalling(t *testing.T) {
	loads := []busyLoad{{151, 1, 65535, time.Minute}, {151, busyCalls, 9188, 10 * time.Minute}, {cell.E1, 24, 65535, time.Minute}, {cell.E1, 150, 9188, time.Minute}}
	forEachBusyLoad(t, loads, func(t *testing.T, rate cell.Rate) (a, b *q2931.Endpoint) {
		near, far := busyLink(rate)
		return busyHost(t, near, q2931.Config{}), busyHost(t, far, q2931.Config{})
	})
}

func TestFullSwitchQueueSparesSignalling(t *testing.T) {
	loads := []busyLoad{{151, 1, 1500, 30 * time.Second}, {604, 1, 1500, 30 * time.Second}, {151, busyCalls, 1500, 30 * time.Second}}
	forEachBusyLoad(t, loads, func(t *testing.T, rate cell.Rate) (a, b *q2931.Endpoint) {
		s := cellemu.NewSwitch(cellemu.SwitchConfig{})
		r := New(s, nil)
		t.Cleanup(func() { r.Close(); s.Close() })
		plug := func(name string, rate cell.Rate) *q2931.Endpoint {
			near, far := busyLink(2 * cell.E1)
			check(s.AddPort(name, near, cellemu.SwitchPortConfig{Rate: rate}))
			check(r.AddPort(name, PortConfig{MaxCalls: busyCalls}))
			return busyHost(t, far, q2931.Config{Side: q2931.User})
		}
		r.SetRoutes([]Route{{Prefix: must(q2931.ParsePrefix("+2")), Port: "b"}})
		return plug("a", cell.E1), plug("b", rate)
	})
}
