package main

import (
	"encoding/json"
	"encoding/xml"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// verdictsOf reads the output of test --json.
func verdictsOf(t *testing.T, p *process) map[string]string {
	t.Helper()
	verdicts := map[string]string{}
	for line := range strings.Lines(p.stdout.String()) {
		var r struct{ Name, Verdict string }
		if err := json.Unmarshal([]byte(line), &r); err != nil {
			t.Fatalf("%v: %v", err, p)
		}
		verdicts[r.Name] = r.Verdict
	}
	return verdicts
}

func countVerdict(verdicts map[string]string, want string) (n int) {
	for _, v := range verdicts {
		if v == want {
			n++
		}
	}
	return n
}

func echoDevice(t *testing.T) (bearer string) {
	a, b := cable(t, "udp")
	atmlab(t, "link", a, "--listen", "--echo", "--stay").stderr.await("waiting for the peer")
	return b
}

func scriptFile(t *testing.T, text string) string {
	name := filepath.Join(t.TempDir(), "mine.script")
	if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return name
}

func TestSuitePassesLink(t *testing.T) {
	t.Parallel()
	chosen := "^sscop"
	if testing.Short() {
		chosen = "^sscop/(malformed|idle|gap)/"
	}
	verdicts := verdictsOf(t, atmlab(t, "test", echoDevice(t), "--json", "--run", chosen, "--skip", "timers|dialling|resyncing").exits(0))
	if countVerdict(verdicts, "pass") < 100 || countVerdict(verdicts, "inconclusive") > 0 || countVerdict(verdicts, "skipped") == 0 {
		t.Errorf("got %v", verdicts)
	}
}

func TestSuitePassesAnswerAndSwitch(t *testing.T) {
	t.Parallel()
	const address = "47.0005.80.ffe100.0000.0007.0000.0020ea000757.00"
	direct, toAnswer := cable(t, "udp")
	atmlab(t, "answer", direct, "--stay", "--address", address)
	near, toSwitch := cable(t, "udp")
	far, behind := cable(t, "udp")
	atmlab(t, "switch", scriptFile(t, "version = 1\n[port.near]\nbearer = '"+near+"'\nsignalling = 'network'\n"+
		"[port.far]\nbearer = '"+far+"'\nsignalling = 'network'\nprefixes = ['47.0005.80.ffe100.0000.0007']\n"))
	atmlab(t, "answer", behind, "--stay").stderr.await("waiting for a call")
	for _, bearer := range []string{toAnswer, toSwitch} {
		verdicts := verdictsOf(t, atmlab(t, "test", bearer, "--json", "--run", "^q2931", "--skip", "timers", "--address", address).exits(0))
		if countVerdict(verdicts, "pass") < 40 {
			t.Errorf("got %v", verdicts)
		}
	}
}

func TestScriptOfTheManual(t *testing.T) {
	t.Parallel()
	atmlab(t, "test", echoDevice(t), "../../examples/scripts/gap.script").exits(0).stdout.await(`^pass +lost-sd\n +note: +the next SD that it would refuse is \d+`)
}

func TestAFailureIsShownAndFiled(t *testing.T) {
	t.Parallel()
	junit, pcap := filepath.Join(t.TempDir(), "results.xml"), filepath.Join(t.TempDir(), "run.pcap")
	file := scriptFile(t, "version 1\r\nrule It counts from 1.\r\nconnect\r\nsend SD 1b5b41\r\nexpect SD N(S)=$received+1\r\n")
	p := atmlab(t, "test", echoDevice(t), file, "--junit", junit, "--capture", pcap).exits(1)
	p.stdout.await(`^FAIL +mine\n +rule: +It counts from 1.\n +expected: SD N\(S\)=1\n +got: +SD N\(S\)=0 1b5b41\n +at: .*mine.script:5,`)
	p.stdout.await(`\|<-+\|  BGAK N\(MR\)=128`)
	var report struct {
		Failure struct {
			Message string `xml:"message,attr"`
		} `xml:"testsuite>testcase>failure"`
	}
	content, _ := os.ReadFile(junit)
	if err := xml.Unmarshal(content, &report); err != nil || !strings.HasPrefix(report.Failure.Message, "expected SD N(S)=1, got") {
		t.Errorf("%v: %s", err, content)
	}
	if info, err := os.Stat(pcap); err != nil || info.Size() < 200 {
		t.Errorf("the capture: %v, %v", info, err)
	}
}

func TestNoVerdictIsNoSuccess(t *testing.T) {
	t.Parallel()
	_, nobody := cable(t, "udp")
	silent := atmlab(t, "test", nobody)
	atmlab(t, "test", echoDevice(t), "--run", "q2931/restart").exits(1).stderr.await("no case reached a verdict")
	interrupted := atmlab(t, "test", echoDevice(t))
	interrupted.stdout.await("^pass")
	interrupted.interrupt().exits(1).stderr.await(`\d+ cases were not run`)
	silent.exits(1).stderr.await("the device does not answer")
}

func TestTestUsage(t *testing.T) {
	t.Parallel()
	_, bearer := cable(t, "udp")
	atmlab(t, "test", "--list", "--run", "timers").exits(0).stdout.await("^sscop/timers/poll$")
	atmlab(t, "test", bearer, "--run", "nothing is called this").exits(2)
	atmlab(t, "test", bearer, scriptFile(t, "version 1\n\nsend POLL N(R)=1")).exits(2).stderr.await(`mine.script:3: POLL has no field "N\(R\)"`)
}
