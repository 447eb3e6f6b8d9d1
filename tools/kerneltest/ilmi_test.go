//go:build linux

package kerneltest

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/atmstack/atmstack/ilmi"
	"github.com/atmstack/atmstack/q2931"
)

// ilmiSwitch starts a switch with two ports that hand out prefix, and no routes.
func ilmiSwitch(t *testing.T, prefix ilmi.Prefix, a, b string) *process {
	lab := filepath.Join(t.TempDir(), "lab.toml")
	check(t, os.WriteFile(lab, fmt.Appendf(nil, `version = 1
port.a = { bearer = %[1]q, signalling = "network", ilmi_prefix = "%[3]v" }
port.b = { bearer = %[2]q, signalling = "network", ilmi_prefix = "%[3]v" }
`, a, b, prefix), 0o666))
	sw := start(t, "atmlab", "switch", lab)
	sw.WaitFor("switching")
	return sw
}

// The port offers 4.0, and must learn from ilmid that atmsigd speaks 3.1.
func TestRebuiltILMIDRegistersAndIsCalled(t *testing.T) {
	prefix := ilmi.Prefix{0x47, 0x00, 0x05, 0x80, 0xff, 0xe1, 12: 0x65}
	adapter, linux := plugUDP(t)
	us, port := udpCable()
	sw := ilmiSwitch(t, prefix, linux, port)
	atmsigd{Adapter: adapter, UNI: q2931.UNI31.String(), Kernel: true}.start(t)
	start(t, "ilmid", "-l", "stderr", "-u", "3.1", strconv.Itoa(adapter))

	addr := prefix.Addr(ilmi.ESI(adapterState(t, adapter).ESI))
	sw.WaitFor(addr.String())
	sw.WaitFor("uni 3.1")
	eventually(t, "the kernel has the address", func() bool {
		return strings.Contains(run(t, "atmaddr", strconv.Itoa(adapter)), addr.String())
	})

	receiver := callsReceiver(t)
	call := start(t, "atmlab", "call", us, addr.String(), "--ilmi", "--wait", "1m",
		"--bhli", "vendor:0060d701000003", "--sdu", "1000", "--one-way", "--framing", "raw")
	must(io.WriteString(call.Stdin, callsData))(t)
	call.Stdin.Close()
	if receiver.WaitFor(callsData); call.Wait() != 0 {
		t.Error("the call to the registered address failed")
	}

	sw.Stop(os.Kill)
	prefix[12]++
	ilmiSwitch(t, prefix, linux, port).WaitFor(prefix.Addr(ilmi.ESI(adapterState(t, adapter).ESI)).String())
}

func TestILMIOnAKernelAdapterUsesItsESI(t *testing.T) {
	prefix := ilmi.Prefix{0x39, 12: 1}
	adapter, linux := plugUDP(t)
	_, port := udpCable()
	ilmiSwitch(t, prefix, linux, port)
	answer := start(t, "atmlab", "answer", fmt.Sprint("pvc:", pvc(adapter, 5)), "--ilmi")
	answer.WaitFor("registered " + prefix.Addr(ilmi.ESI(adapterState(t, adapter).ESI)).String())
}
