package main

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/atmstack/atmstack/internal/testenv"
	"github.com/atmstack/atmstack/internal/udp"
)

func bridgeIn(t *testing.T, host *testenv.Namespace, format string, args ...any) (p *process) {
	host.Do(func() { p = atmlab(t, strings.Fields("bridge "+fmt.Sprintf(format, args...))...) })
	return p
}

const bridgeLab = `version = 1
[port.west]
bearer = "udp:5001:10.0.1.1:5000"
[port.east]
bearer = "udp:5002:10.0.2.1:5000"
[[connection]]
from = "west 0/32"
to = "east 8/35"
`

func TestBridgeThroughTheSwitch(t *testing.T) {
	west, middle, east := testenv.NewNamespace(t), testenv.NewNamespace(t), testenv.NewNamespace(t)
	west.Join(middle, "west", "10.0.1.1/24", "10.0.1.2/24")
	east.Join(middle, "east", "10.0.2.1/24", "10.0.2.2/24")
	lab := filepath.Join(t.TempDir(), "lab.toml")
	if err := os.WriteFile(lab, []byte(bridgeLab), 0o600); err != nil {
		t.Fatal(err)
	}
	middle.Do(func() { atmlab(t, "switch", lab).stderr.await(`switching`) })

	for _, flags := range []string{"", "--vc-mux", "--routed --mtu 9180", "--routed --vc-mux"} {
		a := bridgeIn(t, west, "udp:5000:10.0.1.2:5001 --vc 0/32 --address 192.0.2.1/24,2001:db8::1/64 %s", flags)
		b := bridgeIn(t, east, "udp:5000:10.0.2.2:5002 --vc 8/35 --address 192.0.2.2/24,2001:db8::2/64 %s", flags)
		a.stdout.await(`^nas0$`)
		b.stdout.await(`^nas0$`)
		west.Run("ping -c 1 -w 60 -s 12000 192.0.2.2")
		east.Run("ping -c 1 -w 60 2001:db8::1")
		bridgeTransfer(t, west, east, "192.0.2.2:7")

		a.interrupt().exits(0).stderr.await(`sent [1-9]\d* \(and 0 dropped\), received [1-9]\d* \(and 0 dropped\)`)
		b.kill()
		if links := west.Run("ip link") + east.Run("ip link"); strings.Contains(links, "nas0") {
			t.Fatalf("an interface was left behind:\n%s", links)
		}
	}
}

func bridgeTransfer(t *testing.T, from, to *testenv.Namespace, address string) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	var listener net.Listener
	var sender net.Conn
	var err error
	to.Do(func() { listener, err = net.Listen("tcp", address) })
	check(err)
	defer listener.Close()
	from.Do(func() { sender, err = net.DialTimeout("tcp", address, patience) })
	check(err)
	data := make([]byte, 1<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	go func() {
		defer sender.Close()
		_, _ = sender.Write(data) // a failure shows as a short read
	}()
	receiver, err := listener.Accept()
	check(err)
	defer receiver.Close()
	check(receiver.SetDeadline(time.Now().Add(patience)))
	got, err := io.ReadAll(receiver)
	if err != nil || !bytes.Equal(got, data) {
		t.Fatalf("%d of %d bytes came, or they differ: %v", len(got), len(data), err)
	}
}

func TestBridgeInterface(t *testing.T) {
	host := testenv.NewNamespace(t)
	first := bridgeIn(t, host, "udp:5000:127.0.0.1:5001 --mtu 1400 --mac 02:00:00:00:00:07")
	first.stdout.await(`^nas0$`)
	link := host.Run("ip link show nas0")
	for _, want := range []string{",UP", "mtu 1400", "02:00:00:00:00:07"} {
		if !strings.Contains(link, want) {
			t.Errorf("no %q in %s", want, link)
		}
	}
	bridgeIn(t, host, "udp:5002:127.0.0.1:5003 --name nas0").exits(1).stderr.await(`already an interface named nas0`)

	bridgeIn(t, host, "udp:5001:127.0.0.1:5000 --routed --address 192.0.2.1/24").stdout.await(`^nas1$`)
	bridgeSendTo(t, host, "192.0.2.2:9")
	first.stderr.await(`dropping frames that are routed LLC; to take them, use --routed=true --vc-mux=false`)

	host.Run("ip link delete nas0")
	first.exits(1).stderr.await(`the interface nas0 has gone`)
}

func bridgeSendTo(t *testing.T, host *testenv.Namespace, address string) {
	host.Do(func() {
		conn, err := net.Dial("udp", address)
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		if _, err := conn.Write([]byte("x")); err != nil {
			t.Fatal(err)
		}
	})
}

func TestTsharkReadsBridgedTraffic(t *testing.T) {
	host, file := testenv.NewNamespace(t), filepath.Join(t.TempDir(), "bridge.pcap")
	far := bridgeIn(t, host, "udp:5001:127.0.0.1:5000 --vc 0/32 --routed")
	far.stdout.await(`nas0`)
	// IPv6 is off at this MTU, so the first frame is the ARP request.
	near := bridgeIn(t, host, "udp:5000:127.0.0.1:5001 --vc 0/32 --mtu 1000 --address 192.0.2.1/24 --capture %s", file)
	near.stdout.await(`nas1`)
	bridgeSendTo(t, host, "192.0.2.2:9")
	far.stderr.await(`bridged LLC`)
	near.interrupt().exits(0)
	rows := testenv.Tshark(t, file, nil, "arp.dst.proto_ipv4")
	if !slices.ContainsFunc(rows, func(row []string) bool { return row[0] == "192.0.2.2" }) {
		t.Errorf("tshark found no ARP request: %q", rows)
	}
}

func TestBridgeSaysWhatItsQueueDropped(t *testing.T) {
	host := testenv.NewNamespace(t)
	p := bridgeIn(t, host, "udp:5000:127.0.0.1:5001 --routed --address 192.0.2.1/24 --rate 2000cps")
	p.stdout.await(`nas0`)
	host.Run("ip link set nas0 txqueuelen 2")
	for range 1000 {
		bridgeSendTo(t, host, "192.0.2.2:9")
	}
	p.interrupt().exits(0).stderr.await(`[1-9]\d* more packets were dropped in the interface's queue`)
}

func TestBridgeFailsIfItsNameCannotBeWritten(t *testing.T) {
	testenv.NewNamespace(t).Do(func() { toFullDisk(t, "bridge", "udp:5000:127.0.0.1:5001").exits(1).stderr.await("no space left") })
}

// The interface gets its address late, and in another namespace.
func TestBridgeAnswersInATMARP(t *testing.T) {
	host, far, file := testenv.NewNamespace(t), testenv.NewNamespace(t), filepath.Join(t.TempDir(), "arp.pcap")
	p := bridgeIn(t, host, "sscop-udp:5000:127.0.0.1:5001 --routed --mtu 1000 --capture %s", file)
	p.stdout.await(`nas0`)
	var peer net.Conn
	var err error
	host.Do(func() { peer, err = udp.Dial(5001, "127.0.0.1:5000") })
	if err != nil {
		t.Fatal(err)
	}
	defer peer.Close()
	request, _ := hex.DecodeString("aaaa030000000806" + "001308000000000804000000" + "c0000201")
	_, _ = peer.Write(request)
	p.stderr.await(`asks for this end's address.*give --address \(peer 192.0.2.1\)`)

	var neighbour *process
	far.Do(func() { neighbour = atmlab(t, "ping", "udp:5000:127.0.0.1:5001", "--listen") })
	host.Run("ip link set nas0 netns %d", neighbour.cmd.Process.Pid)
	far.Run("ip address add 192.0.2.2 peer 192.0.2.1 dev nas0")
	_, _ = peer.Write(request)
	_ = peer.SetReadDeadline(time.Now().Add(patience))
	if _, err := peer.Read(make([]byte, 100)); err != nil {
		t.Fatal(err)
	}
	p.interrupt().exits(0)
	if got := fmt.Sprint(testenv.Tshark(t, file, nil, "arp.opcode", "arp.src.proto_ipv4", "arp.dst.proto_ipv4")[2]); got != "[9 192.0.2.2 192.0.2.1]" {
		t.Errorf("tshark read %s", got)
	}
}

func TestBridgeUsage(t *testing.T) {
	host := testenv.NewNamespace(t)
	for flags, want := range map[string]string{
		"--address 192.0.2.1": "prefix length",
		"--mac 1234":          "six bytes",
		"--mtu 70000":         "from 68 to 65507",
	} {
		bridgeIn(t, host, "udp:5000:127.0.0.1:5001 %s", flags).exits(2).stderr.await(want)
	}
}
