package cellemu

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/testenv"
	"github.com/atmstack/atmstack/internal/udp"
)

// udpModes are the ways in which a port may use its socket.
var udpModes = []string{"offload", "batched", "plain"}

func loopback(port uint16) string { return fmt.Sprint("127.0.0.1:", port) }

// udpPortOn opens a port that is closed if a test waits for it too long.
func udpPortOn(t testing.TB, mode string, local uint16, remote string) *UDPPort {
	t.Helper()
	p := ok(DialUDP(local, remote, UDPConfig{NoOffload: mode != "offload"}))
	if mode == "plain" {
		p.socket = &plainSocket{conn: p.conn, counts: &p.counts}
	}
	watchdog := time.AfterFunc(time.Minute, func() { p.Close() })
	t.Cleanup(func() {
		watchdog.Stop()
		p.Close()
	})
	return p
}

func udpPair(t testing.TB, from, to string) (a, b *UDPPort) {
	p, q := testenv.FreePort(t), testenv.FreePort(t)
	return udpPortOn(t, from, p, loopback(q)), udpPortOn(t, to, q, loopback(p))
}

// udpPortAndSocket returns a port, and its peer as an ordinary socket.
func udpPortAndSocket(t *testing.T, mode string) (*UDPPort, *net.UDPConn) {
	p, q := testenv.FreePort(t), testenv.FreePort(t)
	peer := ok(udp.Dial(q, loopback(p)))
	_ = peer.SetDeadline(time.Now().Add(time.Minute))
	t.Cleanup(func() { peer.Close() })
	return udpPortOn(t, mode, p, loopback(q)), peer
}

func TestUDPModesAgree(t *testing.T) {
	for _, from := range udpModes {
		for _, to := range udpModes {
			a, b := udpPair(t, from, to)
			total := 0
			for _, n := range []int{1, 2, 63, 64, 65, 127, 128, 129, 200} {
				sent := serialCells(n)
				putCells(t, a, sent...)
				if total += n; !slices.Equal(takeCells(t, b, n), sent) {
					t.Errorf("%s to %s: %d cells changed", from, to, n)
				}
			}
			if out, in := a.Stats(), b.Stats(); out != (UDPStats{CellsSent: uint64(total)}) || in != (UDPStats{CellsReceived: uint64(total)}) {
				t.Errorf("%s to %s: %+v, %+v", from, to, out, in)
			}
		}
	}
}

func TestUDPSendsOneCellPerDatagram(t *testing.T) {
	for _, mode := range udpModes {
		p, peer := udpPortAndSocket(t, mode)
		sent, buf := serialCells(150), make([]byte, 1000)
		putCells(t, p, sent...)
		for i, want := range sent {
			if n := ok(peer.Read(buf)); !slices.Equal(buf[:n], want[:]) {
				t.Fatalf("%s: datagram %d is % x", mode, i, buf[:n])
			}
		}
	}
}

func TestUDPDropsOtherSizesAndSenders(t *testing.T) {
	for _, mode := range udpModes {
		p, peer := udpPortAndSocket(t, mode)
		stranger, cells := ok(net.Dial("udp", p.LocalAddr().String())), serialCells(2)
		ok(stranger.Write(cells[0][:]))
		stranger.Close()
		for _, size := range []int{0, 52, 54, 2 * cell.Size, 128 * cell.Size, 9000} {
			ok(peer.Write(make([]byte, size)))
		}
		ok(peer.Write(cells[1][:]))
		got, stats := takeCells(t, p, 1), p.Stats()
		if stats.WrongSource = 0; got[0] != cells[1] || stats != (UDPStats{CellsReceived: 1, WrongSize: 6}) { // that count may lag
			t.Errorf("%s: got % x; %+v", mode, got[0], p.Stats())
		}
	}
}

func TestUDPAnyPort(t *testing.T) {
	hosts := []string{"127.0.0.1"}
	if probe, err := net.ListenPacket("udp", "[::1]:0"); err == nil {
		probe.Close()
		hosts = append(hosts, "[::1]")
	}
	for _, mode := range udpModes {
		for _, host := range hosts {
			port, cells := testenv.FreePort(t), serialCells(200)
			p, address := udpPortOn(t, mode, port, host+":*"), fmt.Sprint(host, ":", port)
			first, second := udpPortOn(t, mode, 0, address), udpPortOn(t, mode, 0, address)
			putCells(t, p, cells[:3]...)
			putCells(t, first, cells[:100]...)
			putCells(t, second, cells[:20]...)
			putCells(t, first, cells[100:]...)
			got := takeCells(t, p, 200)
			putCells(t, p, got...)
			if !slices.Equal(takeCells(t, first, 200), cells) || p.Stats() != (UDPStats{CellsSent: 200, CellsReceived: 200, Unsent: 3, WrongSource: 20}) {
				t.Errorf("%s on %s: %+v", mode, host, p.Stats())
			}
		}
	}
}

func TestUDPEitherEndMayStartFirst(t *testing.T) {
	for _, mode := range udpModes {
		p, q := testenv.FreePort(t), testenv.FreePort(t)
		first, cells := udpPortOn(t, mode, p, loopback(q)), serialCells(300)
		putCells(t, first, cells...)
		second := udpPortOn(t, mode, q, loopback(p))
		putCells(t, first, cells[7]) // the refusal that waits on the socket must not cost this one
		putCells(t, second, cells[8])
		if takeCells(t, second, 1)[0] != cells[7] || takeCells(t, first, 1)[0] != cells[8] || first.Stats().Refused == 0 {
			t.Errorf("%s: %+v", mode, first.Stats())
		}
	}
}

func TestUDPCloseEndsWaits(t *testing.T) {
	p := ok(DialUDP(testenv.FreePort(t), loopback(testenv.FreePort(t)), UDPConfig{Rate: 1}))
	errs := make(chan error)
	go func() { errs <- p.WriteCells(serialCells(1000)) }()
	go func() {
		_, err := p.ReadCells(make([]cell.Cell, 1))
		errs <- err
	}()
	time.AfterFunc(10*time.Millisecond, func() { p.Close() })
	for range 2 {
		if err := <-errs; !errors.Is(err, net.ErrClosed) {
			t.Errorf("got %v", err)
		}
	}
}

func TestUDPBinding(t *testing.T) {
	port := testenv.FreePort(t)
	remote := loopback(testenv.FreePort(t))
	if addr := udpPortOn(t, "offload", port, remote).LocalAddr().String(); addr != loopback(port) {
		t.Errorf("bound to %s", addr)
	}
	if _, err := DialUDP(port, remote, UDPConfig{}); err == nil || !strings.Contains(err.Error(), "is taken") {
		t.Errorf("a port in use: %v", err)
	}
}

func TestUDPOverIPv6(t *testing.T) {
	probe, err := net.ListenPacket("udp", "[::1]:0")
	if err != nil {
		t.Skip("no IPv6 loopback")
	}
	probe.Close()
	p, q := testenv.FreePort(t), testenv.FreePort(t)
	a, b := udpPortOn(t, "offload", p, fmt.Sprint("[::1]:", q)), udpPortOn(t, "offload", q, fmt.Sprint("[::1]:", p))
	sent := serialCells(200)
	if putCells(t, a, sent...); !slices.Equal(takeCells(t, b, 200), sent) {
		t.Error("the cells changed")
	}
}

// BenchmarkUDPPort sends and receives one cell per operation, in one goroutine.
func BenchmarkUDPPort(b *testing.B) {
	for _, mode := range udpModes {
		b.Run(mode, func(b *testing.B) {
			from, to := udpPair(b, mode, mode)
			cells := serialCells(256)
			b.ReportAllocs()
			b.ResetTimer()
			for sent := 0; sent < b.N; sent += len(cells) {
				putCells(b, from, cells...)
				for got := 0; got < len(cells); {
					got += ok(to.ReadCells(cells[got:]))
				}
			}
		})
	}
}
