package udp

import (
	"fmt"
	"net"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/atmstack/atmstack/internal/testenv"
)

func TestOtherSendersAreCountedAndNamedOnce(t *testing.T) {
	port := testenv.FreePort(t)
	s, logged := open(t, testenv.FreePort(t), fmt.Sprint("127.0.0.1:", port))
	peer, wrongPort, wrongHost := sender(t, "127.0.0.1", port, s), sender(t, "127.0.0.1", 0, s), sender(t, "127.0.0.2", port, s)
	for range 3 {
		fmt.Fprint(wrongHost, "stray")
		fmt.Fprint(wrongPort, "stray")
	}
	fmt.Fprint(peer, "real")
	expect(t, s, "real")
	logged.expect(t, fmt.Sprintf("from %v, since the peer's HOST is 127.0.0.1", wrongHost.LocalAddr()))
	logged.expect(t, fmt.Sprintf("from %v, since RPORT is %d", wrongPort.LocalAddr(), port))
	for began := time.Now(); s.WrongSource() < 6 && time.Since(began) < 10*time.Second; {
		time.Sleep(time.Millisecond)
	}
	if s.WrongSource() != 6 || len(logged) > 0 {
		t.Errorf("%d were counted, and %d more lines logged", s.WrongSource(), len(logged))
	}
}

func TestAnotherHostIsNeverThePeer(t *testing.T) {
	s, logged := open(t, testenv.FreePort(t), "127.0.0.1:*")
	fmt.Fprint(sender(t, "127.0.0.2", 0, s), "stray")
	fmt.Fprint(sender(t, "127.0.0.1", 0, s), "real")
	expect(t, s, "real")
	logged.expect(t, "from 127.0.0.2:")
}

func TestThePortIsSharedWithNobody(t *testing.T) {
	s, _ := open(t, testenv.FreePort(t), fmt.Sprint("127.0.0.1:", testenv.FreePort(t)))
	sharing := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		setSharing(raw, 1)
		return nil
	}}
	if conn, err := sharing.ListenPacket(t.Context(), "udp", s.LocalAddr().String()); err == nil {
		conn.Close()
		t.Error("another socket was bound to the port")
	}
	s.Close()
	must(net.ListenPacket("udp", s.LocalAddr().String())).Close()
}

func TestNetworkErrorsOnlyLoseDatagrams(t *testing.T) {
	west, router, east := testenv.NewNamespace(t), testenv.NewNamespace(t), testenv.NewNamespace(t)
	west.Join(router, "west", "10.0.1.1/24", "10.0.1.2/24")
	east.Join(router, "east", "10.0.2.1/24", "10.0.2.2/24")
	west.Run("ip route add default via 10.0.1.2")
	east.Run("ip route add default via 10.0.2.2")
	router.Run("ip link set east mtu 1000")
	router.Do(func() { writeFile(t, "/proc/sys/net/ipv4/ip_forward", "1") })
	var from, to *Socket
	west.Do(func() { from, _ = open(t, 5000, "10.0.2.1:5000") })
	east.Do(func() { to, _ = open(t, 5000, "10.0.1.1:5000") })
	send := func(text string) {
		t.Helper()
		if err := Send(from, []byte(text)); err != nil {
			t.Fatal(err)
		}
	}

	long := strings.Repeat("x", 1400)
	send(long)
	if _, err := from.Read(make([]byte, 1)); !IsLoss(err) || !IsTooLong(err) {
		t.Fatalf(`after "fragmentation needed", a read gave %v`, err)
	}
	send(long)
	expect(t, to, long)

	router.Run("ip link set east mtu 600") // this time, the next write meets the error
	send(long[:900])
	send("short")
	expect(t, to, "short")

	for _, route := range []string{"blackhole", "unreachable", "prohibit"} {
		west.Run("ip route add %s 10.0.2.1", route)
		send("lost")
		west.Run("ip route delete %s 10.0.2.1", route)
		send(route)
		expect(t, to, route)
	}
	if err := Send(from, make([]byte, 65508)); !IsTooLong(err) {
		t.Errorf("a datagram that cannot fit gave %v", err)
	}
}

func writeFile(t *testing.T, path, text string) {
	if err := os.WriteFile(path, []byte(text), 0); err != nil {
		t.Fatal(err)
	}
}
