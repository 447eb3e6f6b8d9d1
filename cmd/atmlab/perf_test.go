package main

import (
	"encoding/binary"
	"encoding/json"
	"hash/crc32"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/bearer"
)

func perfResult(t *testing.T, p *process) (r perfReport) {
	t.Helper()
	if err := json.Unmarshal([]byte(p.exits(0).stdout.String()), &r); err != nil {
		t.Fatalf("%v: %v", err, p)
	}
	return r
}

func TestPerfEndsAgree(t *testing.T) {
	for name, flags := range map[string][]string{
		"uni":  nil,
		"nni":  {"--sscf", "nni", "--emergency", "--timer-no-response", "30s"},
		"arq":  {"--protocol", "selective-repeat", "--window", "32"},
		"bare": {"--sscf", "none"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			a, b := cable(t, map[bool]string{true: "sscop-udp", false: "udp"}[name == "bare"])
			listener := atmlab(t, append([]string{"perf", b, "--listen", "--json"}, flags...)...)
			listener.stderr.await("waiting for the sender")
			sent := perfResult(t, atmlab(t, append([]string{"perf", a, "--json", "-t", "200ms", "--size", "1000", "--bitrate", "8Mbps"}, flags...)...))
			got := perfResult(t, listener)
			if sent.Messages == 0 || sent.Bytes != 1000*sent.Messages || got.Bytes != sent.Bytes || sent.Delay == nil || got.Role != "receiver" {
				t.Errorf("the sender says %+v, the receiver %+v", sent, got)
			}
		})
	}
}

func TestPerfOverALossyWireUntilInterrupted(t *testing.T) {
	_, a, b := startWire(t, "--loss", "1%", "--rate", "2Mbps")
	flags := []string{"--rate", "2Mbps", "--max-cc", "30"}
	if runtime.GOOS == "linux" {
		flags = append(flags, "--capture", "/dev/full")
	}
	listener := atmlab(t, append([]string{"perf", b, "--listen"}, flags...)...)
	listener.stderr.await("waiting for the sender")
	sender := atmlab(t, append([]string{"perf", a, "-t", "1h", "-i", "100ms", "--size", "400", "--metrics", "0"}, flags...)...)
	sender.stdout.await(`bit/s +\d+ +[1-9]\d* +\S+ ms$`) // something was resent
	if page := sender.metrics(); !strings.Contains(page, `atm_sscop_pdus_total{direction="out",port="`+a+`",type="BGN"}`) {
		t.Errorf("metrics:\n%s", page)
	}
	arrived := sender.interrupt().exits(0).stdout.await(`^\d+ messages arrived in order`)[0]
	listener.exits(0).stdout.await("^" + arrived)
	if runtime.GOOS == "linux" && strings.Count(sender.stderr.String(), "no space left") != 1 {
		t.Errorf("a full disk: %v", sender)
	}
}

func TestPerfFailsAtBothEndsWhenTheListenerIsInterrupted(t *testing.T) {
	a, b := cable(t, "udp")
	listener := atmlab(t, "perf", b, "--listen", "-i", "50ms")
	listener.stderr.await("waiting for the sender")
	sender := atmlab(t, "perf", a, "-t", "1h", "--bitrate", "1Mbit/s")
	listener.stdout.await("bit/s")
	listener.interrupt().exits(1).stderr.await("interrupted before the test was over")
	listener.stdout.await("messages arrived before the test failed")
	sender.exits(1)
}

func TestPerfAgainstAPlainLink(t *testing.T) {
	t.Parallel()
	a, b := cable(t, "udp")
	link := atmlab(t, "link", b, "--listen")
	atmlab(t, "perf", a, "-t", "1h", "--size", "100", "--bitrate", "100kbps").exits(1).stderr.await("takes messages but reports none")
	link.exits(1)
}

func TestDynamipsCRCIsNamedAndAccepted(t *testing.T) {
	bgn := []byte{0, 0, 0, 1, 0x01, 0, 0, 30}
	cells, _ := aal5.AppendCells(nil, aal5.Frame{VC: cell.SignallingVC(), SDU: bgn})
	payload := cells[0].Payload()
	binary.BigEndian.PutUint32(payload[44:], crc32.ChecksumIEEE(payload[:44]))

	a, b := cable(t, "udp")
	spec, _ := bearer.Parse(a)
	dynamips, err := bearer.Bearer{Spec: spec}.OpenPort()
	if err != nil {
		t.Fatal(err)
	}
	defer dynamips.Close()
	listen := func(flags ...string) *process {
		p := atmlab(t, append([]string{"perf", b, "--listen"}, flags...)...)
		p.stderr.await("waiting for the sender")
		if err := dynamips.WriteCells(cells); err != nil {
			t.Fatal(err)
		}
		return p
	}
	strict := listen()
	strict.stderr.await(`Dynamips.*--accept-dynamips-crc`)
	strict.interrupt().exits(0)

	listen("--accept-dynamips-crc")
	defer time.AfterFunc(patience, func() { dynamips.Close() }).Stop()
	answer := make([]cell.Cell, 1)
	if _, err := dynamips.ReadCells(answer); err != nil || answer[0].Payload()[4] != 0x02 {
		t.Errorf("want a BGAK, got % x, %v", answer[0], err)
	}
}

func TestPerfMistakes(t *testing.T) {
	a, _ := cable(t, "udp")
	for want, flags := range map[string][]string{
		"raise --max-sdu":        {"--size", "5000"},
		"must be from 16":        {"--size", "3"},
		"go-back-n.*or sscop":    {"--protocol", "tcp"},
		"needs --protocol sscop": {"--protocol", "go-back-n", "--max-pd", "5"},
		"needs a FILE":           {"--capture", "--listen"},
		"FILE, not -:":           {"--capture", "-"},
		"want bits per second":   {"--bitrate", "fast"},
	} {
		atmlab(t, append([]string{"perf", a}, flags...)...).exits(2).stderr.await(want)
	}
	atmlab(t, "perf", a, "--timer-cc", "10ms").exits(1).stderr.await("no answer from the peer")
}
