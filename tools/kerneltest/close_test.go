//go:build linux

package kerneltest

import (
	"context"
	"net"
	"os"
	"testing"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/atmdev"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
)

func TestCloseWaitsForA64kLine(t *testing.T) {
	near, far := newCable(t, cellemu.LineConfig{Rate: must(cell.ParseRate("64kbit/s"))(t)})
	adapter, endpoint := plug(t, near).Number(), newEndpoint(t, far)
	busy, behind := dialPVC(t, pvc(adapter, 40), atmdev.QoS{}), dialPVC(t, pvc(adapter, 41), atmdev.QoS{})
	to := must(endpoint.Open(behind.PVCAddr().VC))(t)
	for range 3 {
		must(busy.Write(message(aal5.MaxSDU)))(t) // 9 seconds each
	}
	must(behind.Write(message(9180)))(t)
	closeBusy := blocked(t, busy.Close)
	check(t, behind.Close())
	check(t, closeBusy())
	check(t, to.SetDeadline(time.Now().Add(patience)))
	expectMessage(t, to, message(9180))
}

// stuckVC has messages that will never leave.
func stuckVC(t *testing.T, adapter *atmdev.VirtualAdapter, vci uint16) *atmdev.Conn {
	conn := dialPVC(t, pvc(adapter.Number(), vci), atmdev.QoS{})
	check(t, conn.SetWriteDeadline(time.Now().Add(time.Second)))
	expectError(t, flooding(conn)(), os.ErrDeadlineExceeded, "")
	return conn
}

func TestShutdownHonoursItsContext(t *testing.T) {
	adapter := plugStuck(t)
	conn := stuckVC(t, adapter, 40)
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	expectError(t, blocked(t, func() error { return conn.Shutdown(ctx) })(), context.DeadlineExceeded, "last messages were dropped")

	conn = stuckVC(t, adapter, 40)
	closing := blocked(t, conn.Close)
	expectError(t, conn.Shutdown(ctx), net.ErrClosed, "")
	expectError(t, closing(), context.DeadlineExceeded, "last messages were dropped")
}

func TestCloseReportsAnUnplugging(t *testing.T) {
	adapter := plugStuck(t)
	idle, later := dialPVC(t, pvc(adapter.Number(), 40), atmdev.QoS{}), stuckVC(t, adapter, 41)
	closing := blocked(t, stuckVC(t, adapter, 42).Close)
	expectError(t, adapter.Close(), nil, "not sent")
	expectError(t, closing(), atmdev.ErrUnplugged, "were dropped")
	expectError(t, later.Close(), atmdev.ErrUnplugged, "may not have left")
	check(t, idle.Close())
}

func TestRequestReplyCloseIsNoLoss(t *testing.T) {
	a, b := plugPair(t)
	client, server := dialPVC(t, pvc(a, 40), atmdev.QoS{}), dialPVC(t, pvc(b, 40), atmdev.QoS{})
	pass(t, client, server, message(10))
	must(server.Write(message(60_000)))(t)
	check(t, server.Close())
	expectMessage(t, client, message(60_000))
	check(t, client.Close())
}

// The kernel's default buffer would hold three of these.
func TestABurstWaitsForALateReader(t *testing.T) {
	a, b := plugPair(t)
	from, to := dialPVC(t, pvc(a, 40), atmdev.QoS{}), dialPVC(t, pvc(b, 40), atmdev.QoS{})
	for range 10 {
		must(from.Write(message(60_000)))(t)
	}
	eventually(t, "all have come", func() bool { return adapterState(t, b).AAL5.Received+adapterState(t, b).AAL5.Dropped == 10 })
	if dropped := adapterState(t, b).AAL5.Dropped; dropped > 0 {
		t.Fatalf("%d were dropped", dropped)
	}
	expectMessage(t, to, message(60_000))
}
