//go:build linux

package kerneltest

import (
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/atmstack/atmstack/atmdev"
)

const nsap = "47.0005.80FFE1000000F2151065.0020EA000757.00"

// fails runs a command that must exit with status 1 and say words.
func fails(t *testing.T, cmd *exec.Cmd, words ...string) {
	t.Helper()
	p := startCommand(t, cmd)
	if status := p.Wait(); status != 1 {
		t.Errorf("%v exited with status %d, want 1", cmd.Args, status)
	}
	for _, word := range words {
		if !strings.Contains(p.Stderr.String(), word) {
			t.Errorf("%v did not say %q", cmd.Args, word)
		}
	}
}

func atmlab(args ...string) *exec.Cmd { return exec.Command("atmlab", args...) }

func asNobody(cmd *exec.Cmd) *exec.Cmd {
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
	return cmd
}

func TestLinuxATMProgramsUseTheVirtualAdapter(t *testing.T) {
	endA, endB := udpCable()
	a, first := startAdapter(t, endA)
	b, second := startAdapter(t, endB)
	conn := dialPVC(t, pvc(b, 100), atmdev.QoS{})
	run(t, "awrite", pvc(a, 100).String(), "hello")
	expectMessage(t, conn, []byte("hello"))

	receiver := start(t, "ttcp_atm", "-r", "-a", "-l", "1000", pvc(b, 101).String())
	waitForVC(t, pvc(b, 101))
	sender := start(t, "ttcp_atm", "-t", "-a", "-l", "1000", pvc(a, 101).String())
	must(sender.Stdin.Write([]byte("from ttcp_atm")))(t)
	receiver.WaitFor("from ttcp_atm")

	dialPVC(t, pvc(a, 102), atmdev.QoS{})
	if status := first.Stop(os.Interrupt); status != 0 || adapterState(t, a).Driver != "" {
		t.Errorf("after Ctrl-C the status is %d and the adapter %+v", status, adapterState(t, a))
	}
	first.WaitFor("open VCs; what they have not sent is lost")
	first.WaitFor("2 cells sent, 0 received")
	read := blocked(t, reading(conn))
	second.Stop(os.Kill)
	expectError(t, read(), atmdev.ErrUnplugged, "")
}

func TestVirtualAdapterEndsWithEitherSide(t *testing.T) {
	near, _ := newCable(t, perfect)
	adapter := plug(t, near)
	read := blocked(t, reading(dialPVC(t, pvc(adapter.Number(), 40), atmdev.QoS{})))
	near.Close()
	expectError(t, read(), atmdev.ErrUnplugged, "")
	expectError(t, adapter.Err(), net.ErrClosed, "the cable failed")
	check(t, adapter.Close())

	end, _ := udpCable()
	_, p := startAdapter(t, end)
	check(t, os.WriteFile("/sys/devices/platform/vhci_hcd.0/detach", []byte("0"), 0))
	p.WaitFor("the kernel detached")
	if status := p.Wait(); status != 1 {
		t.Errorf("exit status %d, want 1", status)
	}
}

// hideModule unloads a module and takes its file away until the test ends.
func hideModule(t *testing.T, name string) {
	start(t, "modprobe", "-r", name).Wait()
	file := fmt.Sprintf("/lib/modules/%s/%s.ko", strings.TrimSpace(run(t, "uname", "-r")), name)
	check(t, os.Rename(file, file+".hidden"))
	t.Cleanup(func() { check(t, os.Rename(file+".hidden", file)) })
}

func TestSetUpErrorsSayWhatToDo(t *testing.T) {
	end, _ := udpCable()
	t.Run("permission", func(t *testing.T) {
		adapter, _ := plugPort(t)
		fails(t, asNobody(atmlab("adapter", end)), "no permission", "run as root")
		fails(t, asNobody(atmlab("link", "pvc:"+pvc(adapter, 5).String())), "no permission", "CAP_NET_BIND_SERVICE")
	})
	t.Run("namespace", func(t *testing.T) {
		fails(t, exec.Command("unshare", "-n", "atmlab", "devices"), "in this network namespace")
	})
	t.Run("parameters", func(t *testing.T) {
		start(t, "rmmod", "xusbatm").Wait()
		run(t, "modprobe", "xusbatm", "vendor=1", "product=2", "rx_endpoint=1", "tx_endpoint=2")
		fails(t, atmlab("adapter", end), "modprobe -r xusbatm")
		run(t, "rmmod", "xusbatm")
		run(t, "modprobe", "xusbatm", "vendor=1,0x1209", "product=2,1", "rx_endpoint=3,1", "tx_endpoint=4,2")
		plugPort(t)
	})
	t.Run("modules", func(t *testing.T) {
		hideModule(t, "xusbatm")
		hideModule(t, "vhci-hcd")
		fails(t, atmlab("adapter", end), "module is missing: vhci-hcd", "module is missing: xusbatm", "CONFIG_USB_XUSBATM")
		fails(t, asNobody(atmlab("adapter", end)), "no permission to load", "run as root")
		hideModule(t, "br2684")
		hideModule(t, "usbatm")
		hideModule(t, "atm")
		fails(t, atmlab("devices"), "no ATM sockets", "modprobe atm")
	})
	run(t, "modprobe", "atm")
}

func TestDevices(t *testing.T) {
	if got := run(t, "atmlab", "devices", "--json"); got != "[]\n" {
		t.Errorf("with no adapter: %s", got)
	}
	a, b := plugPair(t)
	run(t, "atmaddr", "-a", strconv.Itoa(b), "+4121693111")
	run(t, "atmaddr", "-a", strconv.Itoa(b), nsap) // the newest comes first
	from, to := dialPVC(t, pvc(a, 100), atmdev.QoS{}), dialPVC(t, pvc(b, 100), qos(t, "cbr:pcr=100,rx:none"))
	dialPVC(t, pvc(b, 33), atmdev.QoS{})
	pass(t, to, from, message(10))
	esi := strings.TrimSpace(string(must(os.ReadFile(fmt.Sprintf("/sys/class/atm/xusbatm%d/address", b)))(t)))

	want := fmt.Sprintf(`adapter %d: xusbatm, ESI %s, 301 cells/s, carrier
  address  %s
  address  +4121693111
  frames   1 sent (0 errors), 0 received (0 errors, 0 dropped)
  pvc      0/33  ubr,aal5
  pvc      0/100  cbr,aal5
`, b, esi, nsap)
	p := startCommand(t, asNobody(atmlab("devices")))
	if status := p.Wait(); status != 0 || !strings.HasSuffix(p.Stdout.String(), want) {
		t.Errorf("status %d, and want output that ends in\n%s", status, want)
	}

	var list []json.RawMessage
	check(t, json.Unmarshal([]byte(run(t, "atmlab", "devices", "--json")), &list))
	want = fmt.Sprintf(`{"number":%d,"driver":"xusbatm","esi":%q,"cells_per_second":301,"carrier":true,"addresses":[%q,"+4121693111"],`+
		`"aal5":{"sent":1,"send_errors":0,"received":0,"receive_errors":0,"dropped":0},`+
		`"aal0":{"sent":0,"send_errors":0,"received":0,"receive_errors":0,"dropped":0},`+
		`"vcs":[{"vpi":0,"vci":33,"switched":false,"aal":"aal5","class":"ubr"},{"vpi":0,"vci":100,"switched":false,"aal":"aal5","class":"cbr"}]}`,
		b, esi, nsap)
	if len(list) != 2 || string(list[1]) != want {
		t.Errorf("got %s\nwant the second to be %s", list, want)
	}
}

func TestCarrierChanges(t *testing.T) {
	dummy := plugDummy(t)
	signal := func(value string) {
		check(t, os.WriteFile(fmt.Sprintf("/sys/class/atm/adummy%d/signal", dummy), []byte(value), 0))
	}
	text, asJSON := start(t, "atmlab", "devices", "--watch"), start(t, "atmlab", "devices", "--watch", "--json")
	text.WaitFor("adapter 0 (adummy): added")
	asJSON.WaitFor(`"event":"added"`)
	signal("0")
	text.WaitFor("adapter 0 (adummy): carrier lost")
	asJSON.WaitFor(`"event":"carrier lost","number":0,"driver":"adummy","carrier":false}`)
	signal("2")
	text.WaitFor("adapter 0 (adummy): carrier found")
	near, _ := newCable(t, perfect)
	adapter := plug(t, near)
	text.WaitFor("adapter 1 (xusbatm): added")
	check(t, adapter.Close())
	text.WaitFor("adapter 1 (xusbatm): removed")
	if status, lines := text.Stop(os.Interrupt), strings.Count(text.Stdout.String(), "\n"); status != 0 || lines != 5 {
		t.Errorf("status %d after %d lines, want 0 after 5", status, lines)
	}
}
