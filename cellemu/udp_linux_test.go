package cellemu

import (
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/testenv"
)

func TestUDPFallsBackWithoutOffload(t *testing.T) {
	a, b := udpPair(t, "offload", "offload")
	// The kernel refuses to segment for a socket that sends no checksums.
	if !a.socket.(*batchSocket).setOption(unix.SOL_SOCKET, unix.SO_NO_CHECK, 1) {
		t.Fatal("cannot set SO_NO_CHECK")
	}
	sent := serialCells(200)
	if putCells(t, a, sent...); !slices.Equal(takeCells(t, b, 200), sent) || a.socket.(*batchSocket).train != 1 {
		t.Errorf("%+v", a.Stats())
	}
}

func TestUDPTrainsOfOtherSizes(t *testing.T) {
	a, b := udpPair(t, "offload", "offload")
	s, cells := a.socket.(*batchSocket), serialCells(3)
	if s.train == 1 || len(b.socket.(*batchSocket).buffers[0]) == 1 {
		t.Skip("the kernel has no UDP offload")
	}
	send := func(segment int, train []byte) {
		s.setOption(unix.SOL_UDP, unix.UDP_SEGMENT, segment)
		ok(a.conn.Write(train))
	}
	send(2*cell.Size, make([]byte, 4*cell.Size))
	send(100, append(make([]byte, 200), cells[0][:]...))
	send(cell.Size, slices.Concat(cells[1][:], cells[2][:], []byte("rest")))
	if got := takeCells(t, b, 3); !slices.Equal(got, cells) || b.Stats().WrongSize != 5 {
		t.Errorf("%+v", b.Stats())
	}
}

func TestUDPCountsOverruns(t *testing.T) {
	a, b := udpPair(t, "batched", "batched")
	if !b.socket.(*batchSocket).setOption(unix.SOL_SOCKET, unix.SO_RXQ_OVFL, 1) {
		t.Skip("this system does not count a socket's drops")
	}
	var log strings.Builder
	b.log = slog.New(slog.NewTextHandler(&log, nil))
	_ = b.conn.SetReadBuffer(1)
	cells := serialCells(101)
	putCells(t, a, cells[:100]...)
	kept := ok(b.ReadCells(make([]cell.Cell, 100)))
	putCells(t, a, cells[100])
	for takeCells(t, b, 1)[0] != cells[100] {
		kept++
	}
	if b.Stats().Overruns != uint64(100-kept) || kept == 100 || strings.Count(log.String(), "overflowed") != 1 {
		t.Errorf("%d cells fitted; %+v", kept, b.Stats())
	}
}

func TestUDPOutlivesNetworkErrors(t *testing.T) {
	west, router, east := testenv.NewNamespace(t), testenv.NewNamespace(t), testenv.NewNamespace(t)
	west.Join(router, "west", "10.0.1.1/24", "10.0.1.2/24")
	east.Join(router, "east", "10.0.2.1/24", "10.0.2.2/24")
	west.Run("ip route add default via 10.0.1.2")
	east.Run("ip route add default via 10.0.2.2")
	router.Run("ip route add 10.0.2.1 dev east mtu lock 68") // too little for a cell
	router.Do(func() { ok(0, os.WriteFile("/proc/sys/net/ipv4/ip_forward", []byte("1"), 0)) })
	for i, mode := range udpModes {
		var a, b *UDPPort
		west.Run("ip route flush cache")
		west.Do(func() { a = udpPortOn(t, mode, uint16(5000+i), fmt.Sprint("10.0.2.1:", 5000+i)) })
		east.Do(func() { b = udpPortOn(t, mode, uint16(5000+i), fmt.Sprint("10.0.1.1:", 5000+i)) })
		cells := serialCells(4)
		putCells(t, b, cells[0])
		takeCells(t, a, 1)       // the neighbours are now known
		putCells(t, a, cells[0]) // brings "fragmentation needed", which the next read meets
		if route := west.Run("ip route get 10.0.2.1"); !strings.Contains(route, "mtu") {
			t.Fatalf("%s: no ICMP message came: %s", mode, route)
		}
		putCells(t, b, cells[1])
		takeCells(t, a, 1)
		if stats := a.Stats(); stats != (UDPStats{CellsSent: 1, CellsReceived: 2}) {
			t.Errorf("%s: %+v", mode, stats)
		}

		west.Run("ip route add blackhole 10.0.2.1")
		putCells(t, a, cells[:2]...)
		west.Run("ip route delete blackhole 10.0.2.1")
		router.Run("ip route delete 10.0.2.1")
		putCells(t, a, cells[3])
		if takeCells(t, b, 1)[0] != cells[3] || a.Stats().Unsent != 2 {
			t.Errorf("%s, after a blackhole: %+v", mode, a.Stats())
		}
		if s, _ := a.socket.(*batchSocket); mode == "offload" && s.train != b.socket.(*batchSocket).train {
			t.Error("the blackhole turned offload off")
		}
		router.Run("ip route add 10.0.2.1 dev east mtu lock 68")
	}
}
