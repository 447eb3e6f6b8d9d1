package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/internal/testenv"
)

// A switchLab is a lab file that joins 0/5 on port west to 0/100 on port east.
type switchLab struct {
	t          *testing.T
	path       string
	start      string // ten lines, which end in the table of port east
	west, east string // the bearers of the two hosts
}

func newSwitchLab(t *testing.T, more string) *switchLab {
	l := &switchLab{t: t, path: filepath.Join(t.TempDir(), "lab.toml")}
	var west, east string
	l.west, west = cable(t, "udp")
	l.east, east = cable(t, "udp")
	l.start = fmt.Sprintf(`version = 1
name = "middle"
[[connection]]
from = "west 0/5"
to = "east 0/100"
[port.west]
bearer = %q
capture = "west.pcap"
[port.east]
bearer = %q
`, west, east)
	l.write(more)
	return l
}

func (l *switchLab) write(more string) {
	if err := os.WriteFile(l.path, []byte(l.start+more), 0o600); err != nil {
		l.t.Fatal(err)
	}
}

func (l *switchLab) run(flags ...string) *process {
	p := atmlab(l.t, append([]string{"switch", l.path}, flags...)...)
	p.stderr.await(`switching`)
	return p
}

// switchCaller starts atmlab with a stdin that stays open.
func switchCaller(t *testing.T, args ...string) (*process, io.WriteCloser) {
	cmd := atmlabCommand(t, args...)
	stdin, err := cmd.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	return startProcess(t, cmd), stdin
}

func TestSwitchChecksAFile(t *testing.T) {
	t.Parallel()
	l := newSwitchLab(t, "")
	atmlab(t, "switch", "--check", l.path).exits(0).stdout.await(`2 ports, 1 connection$`)
	if _, err := os.Stat(filepath.Join(filepath.Dir(l.path), "west.pcap")); err == nil {
		t.Error("--check made the capture")
	}
	l.write("rate = 5\nqeue = 1")
	atmlab(t, "switch", l.path).exits(1).stderr.await(`lab.toml:11: rate: .*\n.*lab.toml:12: unknown key "qeue"`)
	atmlab(t, "switch").exits(2)
}

func TestSwitchReloadsUnderALink(t *testing.T) {
	t.Parallel()
	l := newSwitchLab(t, "")
	sw := l.run("--metrics", "0")
	atmlab(t, "switch", l.path).exits(1).stderr.await(`lab.toml:7: .* is taken`)
	listener := atmlab(t, "link", l.east, "--vc", "0/100", "--listen")
	listener.stderr.await(`waiting`)
	caller, stdin := switchCaller(t, "link", l.west)
	say := func(text string) {
		fmt.Fprintln(stdin, text)
		listener.stdout.await(text)
	}
	say("one")

	l.write("[[connection]]\nfrom = 'west 0/5'\nto = 'east 0/6'")
	sw.signal(syscall.SIGHUP).stderr.await(`lab.toml:12: VC 0/5 of port west is already in use: see line 4\n.*old lab carries on`)
	say("two")

	l.write("rate = 'e1'\n[[connection]]\nfrom = 'west 0/6'\nto = 'east 0/6'")
	sw.signal(syscall.SIGHUP).stderr.await(`reloaded: 2 ports, 2 connections`)
	say("three")
	if metrics := sw.metrics(); !strings.Contains(metrics, `atm_switch_vc_cells_total{direction="in",port="east",vc="0/6"} 0`) {
		t.Errorf("the new connection has no metrics:\n%s", metrics)
	}

	stdin.Close()
	caller.exits(0)
	sw.interrupt().exits(0).stdout.await(`^ *west +[1-9]\d* +[1-9]\d* +0 +0 `)
}

func TestSwitchAnswersPing(t *testing.T) {
	t.Parallel()
	l := newSwitchLab(t, "")
	l.run()
	atmlab(t, "ping", l.west, "--count", "1", "--timeout", "1m", "--segment").exits(0)
	atmlab(t, "ping", l.west, "--count", "1", "--timeout", "1m", "--location", "middle").exits(0)
}

// switchNNILink has timers that a busy machine cannot expire.
func switchNNILink(bearer string, more ...string) []string {
	return append([]string{"link", bearer, "--sscf", "nni", "--timer-no-response", "1m", "--max-cc", "300"}, more...)
}

func TestNNIGoesIntoServiceAcrossTheSwitch(t *testing.T) {
	t.Parallel()
	l := newSwitchLab(t, "capture = 'east.pcap'\ncapture_sscop = ['0/100']")
	sw := l.run()
	listener := atmlab(t, switchNNILink(l.east, "--vc", "0/100", "--listen", "--framing", "hex")...)
	listener.stderr.await(`waiting`)
	caller, stdin := switchCaller(t, switchNNILink(l.west, "--framing", "hex")...)
	const linkTest = "81018000001120abcd" // an SLTM from point code 2 to 1
	fmt.Fprintln(stdin, linkTest)
	stdin.Close()
	caller.exits(0)
	listener.exits(0).stdout.await("^" + linkTest + "$")
	sw.interrupt().exits(0)

	for _, port := range []string{"west", "east"} {
		// The SDs of each direction, one to a line: a status, or two point codes.
		var seen [2]strings.Builder
		file := filepath.Join(filepath.Dir(l.path), port+".pcap")
		packets := testenv.Tshark(t, file, []string{"-o", "sscop.payload:SSCF-NNI", "-Y", "sscop.type == 8 || _ws.malformed"},
			"atm.channel", "sscf-nni.status", "mtp3.opc", "mtp3.dpc", "_ws.malformed")
		for _, p := range packets {
			fmt.Fprintln(&seen[map[string]int{"0": 0, "1": 1}[p[0]]], strings.TrimSpace(strings.Join(p[1:], " ")))
		}
		proved := strings.Repeat("0x04\n", 1000) + "0x03\n" // normal, then in service
		got := map[string]bool{seen[0].String(): true, seen[1].String(): true}
		if !got[proved] || !got[proved+"2 1\n"] {
			t.Errorf("port %s: tshark found\n%s\nand\n%s", port, &seen[0], &seen[1])
		}
	}
}

func TestNNIFailsProvingOnANoisyPort(t *testing.T) {
	t.Parallel()
	l := newSwitchLab(t, "faults.ber = 1e-4")
	l.run()
	listener := atmlab(t, switchNNILink(l.east, "--vc", "0/100", "--listen")...)
	listener.stderr.await(`waiting`)
	caller, stdin := switchCaller(t, switchNNILink(l.west, "--t2", "4s")...)
	fmt.Fprintln(stdin, "never sent")
	stdin.Close()
	caller.exits(1).stderr.await(`cannot establish the link.*proving`)
	if out := listener.stdout.String() + listener.stderr.String(); strings.Contains(out, "never sent") || strings.Contains(out, "link established") {
		t.Errorf("the link went into service: %v", listener)
	}
}

func TestSwitchCheckRefusesWhatAStartWould(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "lab.toml")
	if err := os.WriteFile(path, []byte("version = 1\n[port.dsl]\nbearer = 'pvc:0.8.35'\nsignalling = 'user'\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	atmlab(t, "switch", "--check", path).exits(1).stderr.await(`lab.toml:4: signalling: calls need many VCs`)
}

func TestSwitchTableCountsPolicingOfCallsThatHaveEnded(t *testing.T) {
	var table strings.Builder
	err := printSwitchStats(&table, cellemu.SwitchStats{Ports: []cellemu.SwitchPortStats{{Name: "west", Policed: 3, Tagged: 7}}})
	if got := strings.Join(strings.Fields(table.String()), " "); err != nil || !strings.HasSuffix(got, "west 0 0 0 0 3 7 0 0 0") {
		t.Errorf("got %q, %v", got, err)
	}
}
