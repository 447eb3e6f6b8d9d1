package host

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/q2931"
)

type cellLine struct{ *cellemu.Endpoint }

func (l cellLine) Open(_ context.Context, vc cell.VC) (net.Conn, error) { return l.Endpoint.Open(vc) }

func succeed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// hostOn has room for one unread frame on a VC, and one VCI for calls.
func hostOn(t *testing.T, port cell.Port) *Host {
	cells, err := cellemu.NewEndpoint(port, cellemu.EndpointConfig{ReceiveQueue: 1})
	succeed(t, err)
	h, err := start(t.Context(), cellLine{cells}, cell.SignallingVC(), q2931.Config{LastVCI: 32})
	succeed(t, err)
	t.Cleanup(func() { h.Close() })
	return h
}

func TestEachCallOnAVCHasItsOwnCounts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		line := cellemu.LineConfig{Delay: time.Millisecond, Rate: cell.E1}
		near, far, err := cellemu.NewLink(line, line)
		succeed(t, err)
		caller, callee := hostOn(t, near), hostOn(t, far)
		listener, err := callee.Listen(q2931.Addr{})
		succeed(t, err)
		one, _ := aal5.AppendCells(nil, aal5.Frame{VC: cell.VC{VCI: 32}, SDU: []byte("one cell")})
		damaged := one[0]
		damaged.Payload()[0]++

		sent := [][]cell.Cell{{damaged}, {one[0], one[0]}, one}
		var calls []*q2931.Conn
		for _, cells := range sent {
			go func() {
				if out, err := caller.Dial(t.Context(), q2931.Addr{}, q2931.MustParseAddr("+1")); err == nil { // else Accept hangs
					time.Sleep(time.Minute) // until signalling leaves the line alone
					_ = errors.Join(near.WriteCells(cells), out.Close())
				}
			}()
			in, err := listener.Accept()
			succeed(t, err)
			calls = append(calls, in.(*q2931.Conn))
			<-in.(*q2931.Conn).Done()
			_, err = io.Copy(io.Discard, in)
			succeed(t, errors.Join(err, in.Close()))
		}
		for i, want := range []string{"1 damaged on the line, 0 not", "0 damaged on the line, 1 not", "<nil>"} {
			if err, cells := callee.Losses(calls[i]), callee.Arrived(calls[i]); !strings.Contains(fmt.Sprint(err), want) || int(cells) != len(sent[i]) {
				t.Errorf("call %d: %d cells and %v; want %s", i, cells, err, want)
			}
		}

		go func() { _, _ = listener.Accept() }()
		_, err = caller.Dial(t.Context(), q2931.Addr{}, q2931.MustParseAddr("+1"))
		succeed(t, err)
		near.SetDown(true)
		if err := caller.Close(); !errors.Is(err, q2931.ErrNoResponse) {
			t.Errorf("closing with the cable cut: %v", err)
		}
	})
}
