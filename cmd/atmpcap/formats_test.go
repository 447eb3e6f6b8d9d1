package main

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/testenv"
	"github.com/atmstack/atmstack/sscop"
)

func sampleFile(t *testing.T, name string) string { return testenv.Testdata(t, "imperfect/"+name) }

func TestWhatUsersHaveIsDecoded(t *testing.T) {
	const echo = "IPv4 192.0.2.1 > 192.0.2.2 ICMPv4 echo request"
	var loopbacks []string
	for tag := 7; tag <= 10; tag++ {
		loopbacks = append(loopbacks, fmt.Sprint("0/50         48  OAM F5 end-to-end loopback request tag=", tag))
	}
	messages := strings.Split("SETUP call 1,CALL PROCEEDING,CONNECT call,CONNECT ACKNOWLEDGE,RELEASE call,RELEASE COMPLETE,SETUP call 2,RELEASE COMPLETE", ",")
	for _, c := range []struct {
		args   string
		lines  []string
		stderr string
	}{
		{"filler-hec-ec.bin", slices.Repeat([]string{"8/35        228  LLC/SNAP  IPv4"}, 4), "20 cell headers were left unchecked, having the constant 0xec"},
		{"filler-hec-00.hex", loopbacks, "constant 0x00"},
		{"bare-q2931.hex", messages, ""},
		{"bare-q2931.hex --as 0/0=q2931", messages, ""},
		{"atmarp.pcap", []string{"ATMARP who has 192.0.2.2, tell 192.0.2.1", "ATMARP reply 192.0.2.2 is at 47.", "InATMARP reply 192.0.2.2"}, ""},
		{"unknown-first-record.erf", []string{"POLL N(S)=0 N(PS)=1", "POLL", "POLL"}, "1 packet was skipped"},
		{"oam-ids.erf -e", []string{"loopback", "location: 101112131415161718191a1b1c1d1e1f", "source: 202122232425262728292a2b2c2d2e2f",
			"AIS", "defect type: 00", "defect location: 303132333435363738393a3b3c3d3e3f"}, ""},
		{"oam-ids.erf --json", []string{`"location":"101112131415161718191a1b1c1d1e1f","source":"202122232425262728292a2b2c2d2e2f"`,
			`"defect_type":"00","defect_location":"303132333435363738393a3b3c3d3e3f"`}, ""},
		{"juniper-atm1.pcap", []string{echo}, ""},
		{"pnni.pcap", []string{"PNNI SETUP call 1", "PNNI CONNECT call 1"}, ""},
		{"pppoa-pfc.erf", append([]string{"PPP LCP", "PPP LCP"}, slices.Repeat([]string{"PPP  " + echo}, 8)...), ""},
		{"national-number.pcap", []string{"called number: 5550100, national"}, ""},
	} {
		args := strings.Fields(c.args)
		r := run(nil, append(args[1:], sampleFile(t, args[0]))...)
		lines := slices.Collect(strings.Lines(r.stdout))
		if r.status != 0 || !slices.EqualFunc(lines, c.lines, strings.Contains) || !strings.Contains(r.stderr, c.stderr) || c.stderr == "" && r.stderr != "" {
			t.Errorf("%s: status %d\n%s%s", c.args, r.status, r.stdout, r.stderr)
		}
	}
}

func TestAConstantHECLosesNothing(t *testing.T) {
	file := sampleFile(t, "filler-hec-ec-vci5.bin")
	frames := decodeJSON(t, file)
	if len(frames) != 7 || slices.ContainsFunc(frames, func(o object) bool { return o.Error != "" || o.VCI != 5 || o.SSCOP == nil }) {
		t.Errorf("%+v", frames)
	}
	if stats := atmpcap(t, "stats", file); strings.Contains(stats, "were lost") || strings.Contains(stats, "corrected") || !strings.Contains(stats, "constant 0xec") {
		t.Error(stats)
	}
}

func TestTheSameCallsInOtherContainers(t *testing.T) {
	want := decodeJSON(t, sampleFile(t, "control-two-ports.pcap"))
	for _, name := range []string{"nokia.pcap", "atm.snoop", "mpls-pseudowire.pcap"} {
		got := decodeJSON(t, sampleFile(t, name))
		for i := range min(len(got), len(want)) {
			if strings.HasPrefix(name, "mpls") {
				got[i].Time = want[i].Time // there, that of the last cell
			}
		}
		if len(got) != 14 || !reflect.DeepEqual(got, want) {
			t.Errorf("%s:\n got %+v\nwant %+v", name, got, want)
		}
		if stats := atmpcap(t, "stats", "--json", sampleFile(t, name)); !strings.Contains(stats, `"call_outcomes":{"completed":1,"refused":1}`) {
			t.Errorf("%s: %s", name, stats)
		}
	}
	for _, name := range []string{"nokia.pcap", "atm.snoop", "pnni.pcap"} {
		agreesWithTshark(t, decodeJSON(t, sampleFile(t, name)), sampleFile(t, name))
	}
}

func editcap(t *testing.T, format, file string) string {
	t.Helper()
	out := filepath.Join(t.TempDir(), "out")
	if output, err := exec.Command(testenv.Program(t, "editcap"), "-F", format, file, out).CombinedOutput(); err != nil {
		t.Fatalf("editcap -F %s: %v\n%s", format, err, output)
	}
	return out
}

func TestWhatEditcapWritesIsReadOrNamed(t *testing.T) {
	file := testenv.Testdata(t, "recorded/call-uni31.pcap")
	want := decodeJSON(t, file)
	for format, name := range map[string]string{"snoop": "snoop", "nokiapcap": "Nokia pcap", "rh6_1pcap": "Red Hat 6.1 pcap", "suse6_3pcap": "SuSE 6.3 pcap", "modpcap": "pcap"} {
		other := editcap(t, format, file)
		if got := decodeJSON(t, other); !reflect.DeepEqual(got, want) || !strings.Contains(atmpcap(t, "stats", "--json", other), `"format":"`+name+`"`) {
			t.Errorf("%s: %+v", format, got)
		}
	}
	netmon := editcap(t, "netmon2", file)
	if r := run(nil, netmon); r.status != 1 || !strings.Contains(r.stderr, "Network Monitor 2") || !strings.Contains(r.stderr, "editcap -F pcap FILE OUT.pcap") {
		t.Errorf("%+v", r)
	}
	if got := decodeJSON(t, editcap(t, "pcap", netmon)); len(got) != len(want) || got[8].Q2931["type"] != "SETUP" {
		t.Errorf("after the advice: %+v", got)
	}
	if testing.Short() {
		return
	}
	for format, name := range map[string]string{
		"netmon1": "Network Monitor 1", "ngsniffer": "Sniffer for DOS", "ngwsniffer_2_0": "Sniffer for Windows", "k12text": "K12 text",
		"nettl": "nettl", "observer": "Observer", "visual": "Visual Networks", "5views": "5View", "lanalyzer": "LANalyzer",
	} {
		if r := run(nil, editcap(t, format, sampleFile(t, "mpls-pseudowire.pcap"))); r.status != 1 || !strings.Contains(r.stderr, name) {
			t.Errorf("%s: %+v", format, r)
		}
	}
}

func TestTracesOfOtherLinesAreRefused(t *testing.T) {
	refused := func(t *testing.T, file, what string) {
		for _, command := range []string{"decode", "stats", "report", "convert"} {
			if r := run(nil, command, file); r.status != 1 || !strings.Contains(r.stderr, "no ATM") || !strings.Contains(r.stderr, what) {
				t.Errorf("%s %s: status %d, %s", command, file, r.status, r.stderr)
			}
		}
	}
	refused(t, sampleFile(t, "dag-pos.bin"), "50 packets of PPP or HDLC over SONET")
	t.Run("public", func(t *testing.T) {
		dir := os.Getenv("ATMSTACK_PUBLIC_CAPTURES")
		if dir == "" {
			t.Skip("ATMSTACK_PUBLIC_CAPTURES names no folder of captures")
		}
		refused(t, filepath.Join(dir, "libtrace-legacyeth.gz"), "100 packets of Ethernet")
		refused(t, filepath.Join(dir, "libtrace-legacypos.gz"), "100 packets of PPP or HDLC over SONET")
	})
}

// iubLine returns a capture in ERF, which has no labels, of NBAP on 1/40 and ALCAP on 1/41.
func iubLine(t *testing.T) string {
	var file bytes.Buffer
	w := capture.NewWriter(&file, capture.ERF)
	for n := range 3 {
		for vci, message := range []string{"00014804 03000000", "00000000 0500 020005 00000001 08 060004 00000007"} {
			data, _ := hex.DecodeString(strings.ReplaceAll(message, " ", ""))
			sd := sscop.PDU{Type: sscop.SD, NS: sscop.Seq(n), Data: data}
			if err := w.WriteFrame(&capture.Frame{Time: time.Unix(1e9, int64(n)), VC: cell.VC{VPI: 1, VCI: uint16(40 + vci)}, Data: sd.Append(nil)}); err != nil {
				t.Fatal(err)
			}
		}
	}
	if err := w.Flush(); err != nil {
		t.Fatal(err)
	}
	return fileOf(t, "iub.erf", file.Bytes())
}

func TestTsharkShowsWhatIsInsideSSCOP(t *testing.T) {
	if testing.Short() {
		t.Skip("runs tshark seven times")
	}
	iub := iubLine(t)
	fields := []string{"nbap.procedureCode", "alcap.msg_type", "q2931.message_type", "sscf-nni.status", "_ws.malformed"}
	for _, c := range []struct{ file, args, out, stderr, want string }{
		{iub, "--messages", "out.pcapng", "", strings.Repeat("1 5 ", 3)},
		{iub, "--messages --vc 1/41", "out.pcap", "", "5 5 5 "},
		{iub, "--vc 1/40", "out.pcap", "-o sscop.payload:NBAP", "1 1 1 "},
		{iub, "--vc 1/41", "out.erf", "-o atm.dissect_lane_as_sscop:TRUE -o sscop.payload:ALCAP", "5 5 5 "},
		{testenv.Testdata(t, "synthetic/sunatm-nni.pcap"), "--messages", "out.pcap", "", "0x04 0x03 "},
		{sampleFile(t, "bare-q2931.hex"), "--type SETUP,CONNECT", "out.pcap", "numbers are made up: 3", "0x05 0x07 0x05 "},
		{sampleFile(t, "bare-q2931.hex"), "--type SETUP,CONNECT --messages", "out.pcap", "", "0x05 0x07 0x05 "},
	} {
		out := filepath.Join(t.TempDir(), c.out)
		if r := run(nil, append([]string{"convert", c.file, out}, strings.Fields(c.args)...)...); r.status != 0 || !strings.Contains(r.stderr, c.stderr) || c.stderr == "" && r.stderr != "" {
			t.Fatalf("%s: %+v", c.args, r)
		}
		var options []string
		if strings.HasPrefix(c.stderr, "-o") {
			options = strings.Fields(c.stderr)
		}
		got := ""
		for _, row := range testenv.Tshark(t, out, options, fields...) {
			if values := strings.Join(row, ""); values != "" {
				got += values + " "
			}
		}
		if got != c.want {
			t.Errorf("%s %s: tshark shows %q, want %q", c.args, c.out, got, c.want)
		}
	}
	if r := run(nil, "convert", iub); !strings.Contains(r.stderr, "has several: convert with --messages") {
		t.Error(r.stderr)
	}
	if r := run(nil, "convert", sampleFile(t, "atmarp.pcap"), "--messages"); r.status != 1 || !strings.Contains(r.stderr, "no signalling messages") {
		t.Errorf("status %d: %s", r.status, r.stderr)
	}
}
