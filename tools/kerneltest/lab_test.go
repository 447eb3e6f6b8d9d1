//go:build linux

package kerneltest

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// labWithPVC writes a lab that joins VC 0/40 of an adapter to 0/32 of a UDP
// port, and returns it with the bearer for the far end of that port.
func labWithPVC(t *testing.T, adapter int) (path, far string) {
	near, far := udpCable()
	path = filepath.Join(t.TempDir(), "lab.toml")
	check(t, os.WriteFile(path, fmt.Appendf(nil, `version = 1
[port.line]
bearer = "pvc:%v"
[port.host]
bearer = %q
[[connection]]
from = "host 0/32"
to = "line 0/40"
`, pvc(adapter, 40), near), 0o600))
	return path, far
}

func TestLabRefusesAPVCWithoutRawCells(t *testing.T) {
	adapter, _ := plugPort(t)
	lab, _ := labWithPVC(t, adapter)
	fails(t, atmlab("switch", lab), "lab.toml:3", "needs raw cells (AAL0)", "xusbatm, carries only AAL5")
}

func TestLabSendsCellsToAPVC(t *testing.T) {
	adapter := plugDummy(t)
	lab, far := labWithPVC(t, adapter)
	sw := start(t, "atmlab", "switch", lab)
	sw.WaitFor("switching")
	start(t, "atmlab", "ping", far, "--vc", "0/32", "--count", "5", "--timeout", "100ms").Wait() // the dummy never answers
	eventually(t, "the driver has the cells", func() bool { return adapterState(t, adapter).AAL0.Sent >= 5 })
	if status := sw.Stop(os.Interrupt); status != 0 || strings.Contains(sw.Stderr.String(), "cannot go") {
		t.Errorf("exit status %d, or the port failed", status)
	}
}
