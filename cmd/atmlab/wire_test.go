package main

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/atmstack/atmstack/internal/testenv"
)

// startWire returns a running wire, and the bearers to plug into its two ends.
func startWire(t *testing.T, flags ...string) (wire *process, a, b string) {
	a, toA := cable(t, "udp")
	b, toB := cable(t, "udp")
	wire = atmlab(t, append([]string{"wire", toA, toB}, flags...)...)
	wire.stderr.await("carrying cells")
	return wire, a, b
}

func TestPingAcrossAWire(t *testing.T) {
	file := filepath.Join(t.TempDir(), "wire.erf")
	wire, a, b := startWire(t, "--delay", "20ms", "--one-way", "--duplicate", "100%", "--capture", file, "--metrics", "0")
	listener := atmlab(t, "ping", b, "--listen", "--vc", "300/40", "--nni-header")
	listener.stderr.await("answering")
	for _, flow := range []string{"--path", "--segment"} {
		ping := atmlab(t, "ping", a, "--vc", "300/40", "--nni-header", "-c", "2", "-i", "0", "-W", "1m", flow).exits(0)
		ping.stdout.await(`^2 sent, 2 answered, 0% lost; round trip min/avg/max = ([2-9]\d|\d{3,})\.`)
	}
	if page := wire.metrics(); !strings.Contains(page, `atm_line_faults_total{direction="in",fault="duplicated",port="udp:`) {
		t.Errorf("metrics:\n%s", page)
	}
	listener.interrupt().exits(0)
	wire.interrupt().exits(0).stdout.await(`^from udp:\S+: 4 cells in, 8 out, 4 duplicated\nfrom udp:\S+: \d cells in, \d out$`)

	// tshark is the outside judge of our OAM cells.
	cells := testenv.Tshark(t, file, []string{"-c", "2"}, "atm.vci", "atm.aal_oamcell.type", "atm.aal_oamcell.type.fm")
	if got := fmt.Sprint(cells); got != "[[4 1 8] [4 1 8]]" {
		t.Errorf("tshark read %s", got)
	}
}

func TestPingWithNoAnswer(t *testing.T) {
	wire, a, _ := startWire(t, "--outage", "0s")
	ping := atmlab(t, "ping", a, "-c", "2", "-i", "0", "-W", "20ms").exits(1)
	ping.stdout.await(`^no answer on 0/5: seq=2\n2 sent, 0 answered, 100% lost$`)
	ping.stderr.await("check that the far end is running")
	wire.interrupt().exits(0).stdout.await(`cells in, 0 out`)
}

func TestWireCountsTheCellsThatItStillHeld(t *testing.T) {
	wire, a, _ := startWire(t, "--delay", "1h", "--metrics", "0")
	atmlab(t, "ping", a, "-c", "2", "-i", "0", "-W", "20ms").exits(1)
	for began := time.Now(); !strings.Contains(wire.metrics(), "} 2\n") && time.Since(began) < patience; {
		time.Sleep(10 * time.Millisecond)
	}
	wire.interrupt().exits(0).stdout.await(`2 cells in, 0 out, 2 dropped on their way`)
}

func TestMismatchedBearersAreExplained(t *testing.T) {
	a, b := cable(t, "udp")
	listener := atmlab(t, "ping", b, "--listen", "--qos", "ubr")
	listener.stderr.await("--qos has no effect on udp: bearers\n.*answering")
	atmlab(t, "ping", a, "--vc", "1/32", "-c", "1", "-W", "10ms").exits(1)
	listener.stderr.await(`not open here \(vc 1/32\)`)
	atmlab(t, "perf", "sscop-"+a)
	listener.stderr.await("not 53-byte cells")
}

func TestBearerFlagMistakes(t *testing.T) {
	a, b := cable(t, "udp")
	bare, _ := cable(t, "sscop-udp")
	for want, args := range map[string][]string{
		"missing the second BEARER": {"wire", a},
		"carries no cells":          {"wire", a, bare},
		"want a probability":        {"wire", a, b, "--loss", "5"},
		"must last less":            {"wire", a, b, "--outage", "1s,5s,2s"},
		"a number with its unit":    {"wire", a, b, "--rate", "100"},
		"want udp:LPORT:HOST:RPORT": {"ping", "udp:5000"},
		"add --nni-header":          {"ping", a, "--vc", "256/5"},
		"marks idle cells":          {"ping", a, "--vc", "0/0"},
		"at most 16 bytes":          {"ping", a, "--location", "a name that is too long"},
		"want PORT or HOST:PORT":    {"ping", a, "--metrics", "localhost"},
		"needs --capture":           {"ping", a, "--capture-cells"},
	} {
		atmlab(t, args...).exits(2).stderr.await(want)
	}
	atmlab(t, "wire", a, a).exits(1).stderr.await("is taken")
	atmlab(t, "ping", a, "--capture", filepath.Join(t.TempDir(), "no", "folder")).exits(1).stderr.await("cannot capture")
}

func TestALinkMendsAimedFaults(t *testing.T) {
	t.Parallel()
	wire, a, b := startWire(t, "--one-way", "--aim", "drop SD N(S)=1", "--aim", "corrupt SD N(S)=3", "--aim", "drop RS")
	listener := atmlab(t, "link", b, "--listen")
	listener.stderr.await("waiting for the peer")
	caller := atmlabCommand(t, "link", a)
	caller.Stdin = strings.NewReader("0\n1\n2\n3\n4\n")
	startProcess(t, caller).exits(0)
	listener.exits(0).stdout.await("^0\n1\n2\n3\n4$")
	wire.interrupt().exits(0).stderr.await(`(?s)hit SD N\(S\)=1 "1".*hit SD N\(S\)=3.*"drop RS" never hit`)
	atmlab(t, "wire", a, b, "--aim", "drop 3rd STATE").exits(2).stderr.await(`"STATE" is no PDU`)
}
