//go:build linux

package kerneltest

import (
	"bytes"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
)

// bridgeToTAP joins the kernel's end, 192.0.2.1 on an adapter, to ours, which is
// 192.0.2.2 in the namespace "far". It returns the processes once both are up.
func bridgeToTAP(t *testing.T, flags ...string) (adapter, kernel, ours *process) {
	near, far := udpCable()
	number, adapter := startAdapter(t, near)
	kernel = start(t, "atmlab", slices.Concat([]string{"bridge", "pvc:" + pvc(number, 35).String(), "--name", "near", "--address", "192.0.2.1/24"}, flags)...)
	ours = start(t, "atmlab", slices.Concat([]string{"bridge", far, "--vc", "0/35", "--name", "far"}, flags)...)
	kernel.WaitFor("near is up")
	ours.WaitFor("far is up")
	moveToFar(t)
	return adapter, kernel, ours
}

// moveToFar makes the interface "far" 192.0.2.2, in a namespace of that name.
func moveToFar(t *testing.T) {
	run(t, "ip", "netns", "add", "far")
	t.Cleanup(func() { run(t, "ip", "netns", "delete", "far") })
	run(t, "ip", "link", "set", "far", "netns", "far")
	run(t, "ip", "-n", "far", "address", "add", "192.0.2.2/24", "dev", "far")
	run(t, "ip", "-n", "far", "link", "set", "far", "up")
}

// bridgeEcho sends data over TCP to the far namespace and back.
func bridgeEcho(t *testing.T) {
	data := make([]byte, 60_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	listener := must(net.Listen("tcp", "192.0.2.1:0"))(t)
	defer listener.Close()
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	start(t, "ip", "netns", "exec", "far", "nc", "192.0.2.1", port, "-e", "cat")
	check(t, listener.(*net.TCPListener).SetDeadline(time.Now().Add(patience)))
	conn := must(listener.Accept())(t)
	defer conn.Close()
	check(t, conn.SetDeadline(time.Now().Add(patience)))
	go conn.Write(data) //nolint:errcheck // a failure shows as a short read
	got := make([]byte, len(data))
	must(io.ReadFull(conn, got))(t)
	if !bytes.Equal(got, data) {
		t.Error("the data came back changed")
	}
}

func bridgeHasGone(t *testing.T) {
	t.Helper()
	if _, err := net.InterfaceByName("near"); err == nil {
		t.Error("the interface is still there")
	}
}

func TestBridgeAgainstBR2684(t *testing.T) {
	for _, flags := range []string{"--mtu=1500", "--vc-mux", "--routed --mtu=9180 --br2684", "--routed --vc-mux"} {
		t.Run(flags, func(t *testing.T) {
			_, kernel, _ := bridgeToTAP(t, strings.Fields(flags)...)
			kernel.WaitFor("through br2684")
			run(t, "ping", "-c", "1", "-s", "4000", "192.0.2.2")
			bridgeEcho(t)
			if status := kernel.Stop(os.Interrupt); status != 0 || strings.Contains(kernel.Stderr.String(), "received 0 ") {
				t.Errorf("exit status %d, or no packets were counted", status)
			}
			bridgeHasGone(t)
		})
	}
}

func TestBridgeUsesTAPForAnMTUThatBR2684Refuses(t *testing.T) {
	_, kernel, _ := bridgeToTAP(t, "--mtu=9000")
	kernel.WaitFor("through TAP")
	run(t, "ping", "-c", "1", "-s", "8972", "192.0.2.2")
}

func TestBridgeEndsWhenTheAdapterIsUnplugged(t *testing.T) {
	adapter, kernel, _ := bridgeToTAP(t)
	adapter.Stop(os.Interrupt)
	kernel.WaitFor("unplugged")
	if status := kernel.Wait(); status != 1 {
		t.Errorf("exit status %d", status)
	}
	bridgeHasGone(t)
}

// startAtmarpd gives the kernel a Classical IP interface, 192.0.2.1, which has VC
// 0/35 of an adapter and no idea who is at its far end.
func startAtmarpd(t *testing.T, adapter int) {
	run(t, "modprobe", "clip")
	daemon := start(t, "atmarpd", "-l", "stderr", "-d")
	eventually(t, "atmarpd is ready", func() bool { return start(t, "atmarp", "-a").Wait() == 0 || daemon.Exited() })
	start(t, "atmarp", "-c", "atm0").Wait() // an earlier test may have made it: it cannot be deleted
	run(t, "ip", "address", "add", "192.0.2.1/24", "dev", "atm0")
	t.Cleanup(func() {
		run(t, "ip", "link", "set", "atm0", "down")
		run(t, "ip", "address", "flush", "dev", "atm0")
	})
	run(t, "ip", "link", "set", "atm0", "up")
	run(t, "atmarp", "-s", "192.0.2.99", pvc(adapter, 35).String(), "temp")
}

func TestAtmarpdLearnsTheBridgesAddress(t *testing.T) {
	a, b := plugPair(t)
	ours := start(t, "atmlab", "bridge", "pvc:"+pvc(b, 35).String(), "--routed", "--name", "far")
	ours.WaitFor("far is up")
	moveToFar(t)
	startAtmarpd(t, a)
	time.Sleep(11 * time.Minute) // the entry expires, and atmarpd asks
	eventually(t, "atmarpd has our address", func() bool { return strings.Contains(run(t, "atmarp", "-a"), "IP 192.0.2.2, state VALID") })
	run(t, "ping", "-c", "1", "192.0.2.2")
}
