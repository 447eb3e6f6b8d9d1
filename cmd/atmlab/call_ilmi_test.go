package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestCallWithILMI(t *testing.T) {
	t.Parallel()
	alice, portA := cable(t, "udp")
	bob, portB := cable(t, "udp")
	startSwitch := func(prefix, uni string) *process {
		file := filepath.Join(t.TempDir(), "lab.toml")
		lab := fmt.Appendf(nil, `version = 1
port.a = { bearer = %[1]q, signalling = "network", ilmi_prefix = %[3]q }
port.b = { bearer = %[2]q, signalling = "network", ilmi_prefix = %[3]q, uni = %[4]q, call_vcis = "100-255" }
`, portA, portB, prefix, uni)
		if err := os.WriteFile(file, lab, 0o600); err != nil {
			t.Fatal(err)
		}
		sw := atmlab(t, "switch", file, "--metrics", "0")
		sw.stderr.await("switching")
		return sw
	}
	atmlab(t, "call", alice, callBob, "--ilmi", "--wait", "100ms").exits(1).stderr.await(`no answer to ILMI(.|\n)*ilmi_prefix`)
	atmlab(t, "answer", bob, "--esi", "0020ea000757").exits(2).stderr.await("needs --ilmi")

	answer := atmlab(t, "answer", bob, "--ilmi", "--esi", "00:20:ea:00:07:57", "--stay")
	for _, c := range [][2]string{{"47.0005.80FFE1000000F2151066", "3.1"}, {"39.0001.00000000000000000002", "4.0"}} {
		sw, addr := startSwitch(c[0], c[1]), c[0]+".0020EA000757.00"
		answer.stderr.await("registered " + addr + ` \(UNI ` + c[1] + `, VPI 0-0, VCI 100-255\)`)
		atmlab(t, "call", alice, addr, "--ilmi", "--wait", "1m", "--esi", "0020ea000757").exits(1).stderr.await(`refused the address(.|\n)*--esi`)

		call := callWithInput(t, strings.NewReader(c[1]+"\n"), alice, addr, "--ilmi", "--wait", "1m").exits(0)
		answer.stdout.await("^" + c[1] + "$")
		answer.stderr.await("answered " + call.stderr.await(`registered (\S+)`)[1])
		if page := sw.metrics(); !strings.Contains(page, `atm_ilmi_addresses{port="b"} 1`) {
			t.Errorf("the metrics:\n%s", page)
		}
		sw.kill()
	}
}
