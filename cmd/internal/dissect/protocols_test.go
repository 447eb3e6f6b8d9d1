package dissect

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
)

// The first and third are from linux-atm's ilmid.
var ilmiMessages = []struct{ hex, want string }{
	{"30340201000404494c4d49a42906082b06010401030101400400000000020100020100430100300e300c06082b060102010103000500", "ILMI Trap coldStart; sysUpTime"},
	{"303d0201000404494c4d49a3320202038402010002010030263024061f2b0601040182610207010103000d4700058100817f81610000008172151065020101",
		"ILMI Set id=900; prefix 47000580FFE1000000F2151065: valid (1)"},
	{"30440201000404494c4d49a339020105020100020100302e302c06272b060104018261020601010300144700058100817f816100000081721510650020816a00075700020101",
		"ILMI Set id=5; address 47.0005.80FFE1000000F2151065.0020EA000757.00: valid (1)"},
	{"302a0201000404494c4d49a21f020107020100020100 3014 3012 060d2b06010401826102020101 0900 020104", "ILMI Response id=7; UNI version: 4.0 (4)"},
	{"302a0201000404494c4d49a21f020107020102020101 3014 3012 060d2b06010401826102020101 0900 020100", "ILMI Response id=7 noSuchName at 1; UNI version"},
	{"3082001f 020100 04021b5b a116020108020100020100 300b 3009 06032b0601 04026162", `ILMI GetNext id=8 community="\x1b["; 1.3.6.1`},
}

func TestILMI(t *testing.T) {
	var frames []capture.Frame
	for _, m := range ilmiMessages {
		f := capture.Frame{VC: cell.VC{VCI: 16}, Protocol: capture.ILMI, Data: unhex(m.hex)}
		if got, _ := describe(f); !strings.HasSuffix(got, "  "+m.want+"\n") {
			t.Errorf(" got %swant %s", got, m.want)
		}
		frames = append(frames, f)
		f.Data = f.Data[:len(f.Data)-3]
		if got, object := describe(f); !strings.Contains(got, "not readable") || strings.Contains(object, `"ilmi":`) {
			t.Errorf("cut short: %s", got)
		}
	}
	for i, theirs := range tshark(t, frames, "snmp.data", "snmp.request_id", "snmp.error_index", "snmp.enterprise", "snmp.name") {
		var ours struct{ ILMI ilmiMessage }
		if _, object := describe(frames[i]); json.Unmarshal([]byte(object), &ours) != nil {
			t.Fatal(object)
		}
		m, numbers := ours.ILMI, "|"
		if m.RequestID != nil {
			numbers = fmt.Sprint(*m.RequestID, "|", m.ErrorIndex)
		}
		kind := map[string]int{"Get": 0, "GetNext": 1, "Response": 2, "Set": 3, "Trap": 4}[m.Type]
		if got, want := fmt.Sprintf("%d|%s|%s|%s", kind, numbers, m.Enterprise, m.Bindings[0].OID), strings.Join(theirs, "|"); got != want {
			t.Errorf("we have %s, and tshark has %s", got, want)
		}
	}
}

const (
	llcARP   = "aaaa03 000000 0806"
	someNSAP = "47000580ffe1000000f21510650020ea00075700"
)

var atmarpPackets = []struct{ hex, want string }{
	{"0013 0800 0000 0008 04 000000 c0000201", "InATMARP request who is on this VC, tell 192.0.2.1"},
	{"0013 0800 0000 0009 04 000004 c0000202 c0000201", "InATMARP reply 192.0.2.2 is on this VC, for 192.0.2.1"},
	{"0013 0800 1400 0001 04 000004" + someNSAP + "c0000201 c0000202", "ATMARP who has 192.0.2.2, tell 192.0.2.1 at 47.0005.80FFE1000000F2151065.0020EA000757.00"},
	{"0013 0800 4314 0002 04 140004 313233" + someNSAP + "c0000202" + someNSAP + "c0000201",
		"ATMARP reply 192.0.2.2 is at +123 subaddress 47.0005.80FFE1000000F2151065.0020EA000757.00, for 192.0.2.1"},
	{"0013 0800 0000 000a 04 000004 c0000201 c0000203", "ATMARP NAK no entry for 192.0.2.3, tell 192.0.2.1"},
}

func TestATMARP(t *testing.T) {
	var frames []capture.Frame
	for _, p := range atmarpPackets {
		f := capture.Frame{VC: cell.VC{VCI: 32}, Protocol: capture.LLC, Data: unhex(llcARP + p.hex)}
		if got, _ := describe(f); !strings.HasSuffix(got, "LLC/SNAP  "+p.want+"\n") {
			t.Errorf(" got %swant %s", got, p.want)
		}
		frames = append(frames, f)
		f.Data = f.Data[:len(f.Data)-1]
		if got, _ := describe(f); !strings.Contains(got, "malformed or cut short") {
			t.Errorf("cut short: %s", got)
		}
	}
	for i, theirs := range tshark(t, frames, "arp.opcode", "arp.src.proto_ipv4", "arp.dst.proto_ipv4", "arp.src.atm_num_e164", "arp.src.atm_num_nsap", "arp.src.atm_subaddr", "arp.dst.atm_num_nsap") {
		var ours struct{ ARP map[string]any }
		if _, object := describe(frames[i]); json.Unmarshal([]byte(object), &ours) != nil {
			t.Fatal(object)
		}
		a, digits := ours.ARP, strings.NewReplacer(".", "", "+", "", "<nil>", "", "<MISSING>", "")
		got := fmt.Sprintf("%v|%v|%v|", a["operation"], a["src_ip"], a["dst_ip"]) + digits.Replace(fmt.Sprintf("%v|%v|%v", a["src_number"], a["src_subaddress"], a["dst_number"]))
		want := strings.Join(theirs[:3], "|") + digits.Replace("|"+theirs[3]+theirs[4]+"|"+theirs[5]+"|"+theirs[6])
		if got = strings.ReplaceAll(got, "<nil>", ""); !strings.EqualFold(got, want) {
			t.Errorf("we have %s, and tshark has %s", got, want)
		}
	}
}
