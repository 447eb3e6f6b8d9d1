package lab

import (
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/q2931"
)

func must[T any](v T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

func (b *bench) host(port string) *q2931.Endpoint {
	cells := must(cellemu.NewEndpoint(b.far[port], cellemu.EndpointConfig{}))(b.t)
	open := func(vc cell.VC) (net.Conn, error) { return cells.Open(vc) }
	host := must(q2931.NewEndpoint(must(open(cell.SignallingVC()))(b.t), open, q2931.Config{Side: q2931.User}))(b.t)
	b.t.Cleanup(func() { host.Close(); cells.Close() })
	return host
}

func TestCallsOutliveReloads(t *testing.T) {
	const calls = `version = 1
port.a = { bearer = '$a', signalling = 'network', call_vcis = '100-199', prefixes = ['47.01'] }
port.b = { bearer = '$b', signalling = 'network', prefixes = ['47.02'] }
port.c = { bearer = '$c' }
`
	address := func(start string) q2931.Addr { return q2931.MustParseAddr(start + strings.Repeat("0", 36)) }
	b := newBench(t, calls)
	caller, listener := b.host("a"), must(b.host("b").Listen(address("4703")))(t)
	if _, err := caller.Dial(t.Context(), address("4701"), address("4703")); !strings.Contains(fmt.Sprint(err), q2931.CauseNoRoute.Error()) {
		t.Fatalf("with no route: %v", err)
	}

	rerouted := strings.Replace(calls, "47.02", "47.03", 1)
	b.reload(rerouted)
	answered := make(chan net.Conn, 1)
	go func() {
		conn, _ := listener.Accept() // if it fails, so does Dial
		answered <- conn
	}()
	near := must(caller.Dial(t.Context(), address("4701"), address("4703")))(t)
	far := <-answered

	used := "a " + near.VC().String()
	if err := b.lab.Reload(b.parse(calls + connection("c 0/100", used))); !strings.Contains(fmt.Sprint(err), "lab.toml:7: a call is using "+used) {
		t.Errorf("a connection on the call's VC: %v", err)
	}
	b.reload(calls + connection("c 0/100", "a 0/150"))
	must(near.Write([]byte("still up")))(t)
	buf := make([]byte, 100)
	must(0, far.SetReadDeadline(time.Now().Add(patience)))(t)
	if got := string(buf[:must(far.Read(buf))(t)]); got != "still up" {
		t.Errorf("got %q", got)
	}

	b.reload(strings.Replace(calls, "100-199", "200-299", 1) + connection("c 0/100", used))
	if _, err := far.Read(buf); !strings.Contains(fmt.Sprint(err), q2931.CauseDestinationOutOfOrder.Error()) {
		t.Errorf("after the port's signalling changed: %v", err)
	}
}
