//go:build linux

package kerneltest

import (
	"strings"
	"testing"
)

func TestSuiteAndRawOnAPVC(t *testing.T) {
	adapter, far := plugUDP(t)
	near := "pvc:" + pvc(adapter, 5).String()
	start(t, "atmlab", "link", far, "--listen", "--echo", "--stay").WaitFor("waiting for the peer")

	got := run(t, "atmlab", "test", near, "--run", "^sscop/(gap/|receive/|malformed/ready/)", "--qos", "ubr:sdu=1000")
	if !strings.Contains(got, " 0 failed, 2 inconclusive") || !strings.Contains(got, "the line does not take a PDU of 4100 bytes") {
		t.Errorf("got %s", got)
	}
	// END draws ENDAK.
	if got := run(t, "sh", "-c", "echo 00000000 03000000 | atmlab raw --framing hex --linger 3s "+near); got != "0000000004000000\n" {
		t.Errorf("got %q", got)
	}
}
