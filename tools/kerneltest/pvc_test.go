//go:build linux

package kerneltest

import (
	"errors"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/atmstack/atmstack/atmdev"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
)

// expectError wants err to wrap target, unless that is nil, and to say words.
func expectError(t *testing.T, err, target error, words string) {
	t.Helper()
	if err == nil || target != nil && !errors.Is(err, target) || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v; want %v, saying %q", err, target, words)
	}
}

func errOf[T any](_ T, err error) error { return err }

// blocked starts f, checks that it waits, and returns what waits for its result.
func blocked(t *testing.T, f func() error) func() error {
	t.Helper()
	result := make(chan error, 1)
	go func() { result <- f() }()
	select {
	case err := <-result:
		t.Fatalf("returned at once: %v", err)
	case <-time.After(500 * time.Millisecond):
	}
	return func() error {
		t.Helper()
		select {
		case err := <-result:
			return err
		case <-time.After(5 * time.Second):
			t.Fatal("still waiting")
			return nil
		}
	}
}

func reading(conn net.Conn) func() error {
	return func() error { return errOf(conn.Read(make([]byte, 100))) }
}

// flooding writes until that fails.
func flooding(conn net.Conn) func() error {
	return func() error {
		for b := message(9180); ; {
			if _, err := conn.Write(b); err != nil {
				return err
			}
		}
	}
}

func qos(t *testing.T, text string) atmdev.QoS { return must(atmdev.ParseQoS(text))(t) }

func TestMessageLimits(t *testing.T) {
	a, b := plugPair(t)
	from, to := dialPVC(t, pvc(a, 40), qos(t, "ubr:sdu=100")), dialPVC(t, pvc(b, 40), qos(t, "ubr:tx:none"))
	if got, want := from.QoS().String()+" "+to.QoS().String(), "ubr,aal5:sdu=100 ubr,aal5:tx:none,rx:sdu=65535"; got != want {
		t.Errorf("the kernel has QoS %s, want %s", got, want)
	}
	if from.LocalAddr() != pvc(a, 40) || to.RemoteAddr() != pvc(b, 40) {
		t.Errorf("addresses are %v and %v", from.LocalAddr(), to.RemoteAddr())
	}
	expectError(t, errOf(from.Write(message(101))), atmdev.ErrMessageSize, "limit of 100")
	expectError(t, errOf(from.Write(nil)), atmdev.ErrMessageSize, "empty")
	expectError(t, errOf(to.Write(message(1))), nil, "tx:none")

	must(from.Write(message(100)))(t)
	if n, err := to.Read(make([]byte, 99)); n != 99 || !errors.Is(err, io.ErrShortBuffer) {
		t.Errorf("a short buffer gave %d, %v", n, err)
	}
	pass(t, from, to, message(7))
}

// A stuckPort sends nothing, as an adapter without a line may.
type stuckPort struct{ cell.Port }

func (p stuckPort) WriteCells([]cell.Cell) error { return errOf(p.ReadCells(make([]cell.Cell, 1))) }

func plugStuck(t *testing.T) *atmdev.VirtualAdapter {
	near, _ := newCable(t, perfect)
	adapter := must(atmdev.Plug(patient(t), stuckPort{near}))(t)
	t.Cleanup(func() { adapter.Close() }) // which reports the frames that are stuck
	return adapter
}

func TestDeadlinesAndCloseInterrupt(t *testing.T) {
	conn := dialPVC(t, pvc(plugStuck(t).Number(), 40), atmdev.QoS{})
	read, write := blocked(t, reading(conn)), blocked(t, flooding(conn))
	check(t, conn.SetDeadline(time.Now().Add(time.Second)))
	for _, err := range []error{read(), write()} {
		if netErr, ok := errors.AsType[net.Error](err); !ok || !netErr.Timeout() || !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("got %v, want a timeout", err)
		}
	}

	check(t, conn.SetDeadline(time.Time{}))
	read, write = blocked(t, reading(conn)), blocked(t, flooding(conn))
	expectError(t, conn.Close(), nil, "last messages were dropped")
	for _, err := range []error{read(), write(), conn.Close(), conn.SetDeadline(time.Time{})} {
		expectError(t, err, net.ErrClosed, "")
	}
	dialPVC(t, conn.PVCAddr(), atmdev.QoS{}) // the VC is free again
}

// The driver drops what is queued when a VC closes, and here that is most of it.
func TestSlowCableHoldsBackTheSenderAndLosesNothing(t *testing.T) {
	for _, buffer := range []string{"8192", "212992"} { // smaller than one message, and the default
		check(t, os.WriteFile("/proc/sys/net/core/wmem_default", []byte(buffer), 0))
		near, far := newCable(t, cellemu.LineConfig{Rate: cell.E1})
		addr := pvc(plug(t, near).Number(), 40)
		from, to := dialPVC(t, addr, atmdev.QoS{}), must(newEndpoint(t, far).Open(addr.VC))(t)
		const count = 30
		for i := range count {
			must(from.Write(message(9180 + i)))(t)
		}
		check(t, from.Close())
		check(t, to.SetDeadline(time.Now().Add(patience)))
		for i := range count {
			expectMessage(t, to, message(9180+i))
		}
	}
}

func TestUnpluggingFailsCalls(t *testing.T) {
	adapter := plugStuck(t)
	addr := pvc(adapter.Number(), 40)
	conn := dialPVC(t, addr, atmdev.QoS{})
	read, write := blocked(t, reading(conn)), blocked(t, flooding(conn))
	expectError(t, adapter.Close(), nil, "not sent")
	for _, err := range []error{read(), write(), reading(conn)(), flooding(conn)()} {
		expectError(t, err, atmdev.ErrUnplugged, "plug it in again")
	}
	check(t, conn.Close())
	expectError(t, errOf(atmdev.DialPVC(addr, atmdev.QoS{})), atmdev.ErrNoAdapter, `"atmlab adapter"`)
}

func TestOpenErrorsSayWhatToDo(t *testing.T) {
	adapter, _ := plugPort(t)
	dialPVC(t, pvc(adapter, 5), atmdev.QoS{})
	open := func(addr atmdev.PVCAddr) error { return errOf(atmdev.DialPVC(addr, atmdev.QoS{})) }
	expectError(t, open(pvc(adapter, 5)), atmdev.ErrVCInUse, "atmsigd")
	expectError(t, open(pvc(7, 5)), atmdev.ErrNoAdapter, "has only 0")
	expectError(t, open(atmdev.PVCAddr{Adapter: adapter, VC: cell.VC{VPI: 256, VCI: 40}}), nil, "VPIs up to 255")
	expectError(t, errOf(atmdev.OpenCells(pvc(adapter, 40), atmdev.QoS{})), nil, "only AAL5")
}

// plugDummy loads the kernel's dummy driver, which takes any VC, counts what is
// sent, and receives nothing.
func plugDummy(t *testing.T) (adapter int) {
	run(t, "modprobe", "adummy")
	t.Cleanup(func() { run(t, "rmmod", "adummy") })
	adapters := must(atmdev.Adapters())(t)
	if len(adapters) != 1 || adapters[0].Driver != "adummy" {
		t.Fatalf("adapters are %+v", adapters)
	}
	return adapters[0].Number
}

func TestRawCellsReachTheDriver(t *testing.T) {
	addr := pvc(plugDummy(t), 40)
	port := must(atmdev.OpenCells(addr, qos(t, "cbr:pcr=64kbps")))(t)
	defer port.Close()
	cells := make([]cell.Cell, 3)
	for i := range cells {
		cells[i].SetHeader(cell.Header{VC: addr.VC})
	}
	check(t, port.WriteCells(cells))
	state := adapterState(t, addr.Adapter)
	if want := (atmdev.OpenVC{VC: addr.VC, AAL: "aal0", Class: "cbr"}); state.AAL0.Sent != 3 || len(state.VCs) != 1 || state.VCs[0] != want {
		t.Errorf("the adapter is %+v", state)
	}
	read := blocked(t, func() error { return errOf(port.ReadCells(cells)) })
	check(t, port.Close())
	expectError(t, read(), net.ErrClosed, "")
}
