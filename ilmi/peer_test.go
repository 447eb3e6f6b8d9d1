package ilmi

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gosnmp/gosnmp"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/internal/snmp"
	"github.com/atmstack/atmstack/internal/testenv"
)

// Two messages from linux-atm's ilmid.
var (
	ilmidColdStart = unhex("30340201000404494c4d49a42906082b06010401030101400400000000020100020100430100300e300c06082b060102010103000500")
	ilmidAddress   = unhex("30440201000404494c4d49a339020105020100020100302e302c06272b060104018261020601010300144700058100817f816100000081721510650020816a00075700020101")
)

func TestHostMeetsOtherSwitches(t *testing.T) {
	for name, c := range map[string]struct {
		objects   []binding
		firstOnly bool
		obstacle  string
	}{
		"3.1 with few objects":   {objects: []binding{integer(uniVersion, uni31), integer(vciBits, 10)}},
		"answers one binding":    {objects: []binding{integer(upTime, 5), integer(uniVersion, uni31), integer(vciBits, 10)}, firstOnly: true},
		"3.0":                    {objects: []binding{integer(uniVersion, uni30)}, obstacle: "offers only UNI 3.0"},
		"no version":             {obstacle: "gives no UNI version"},
		"no registration at all": {objects: []binding{integer(uniVersion, uni40), integer(registration, notSupported)}, obstacle: "does not register"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScript(hostConfig)
			s.serveObjects(c.firstOnly, c.objects...)
			s.ask(gosnmp.SetRequest, integer(row(prefixStatus, testPrefix[:]), valid))
			s.serveObjects(c.firstOnly)
			if events := drain(s.Machine); c.obstacle != "" {
				if wantOnce(t, events, ErrUnsupported, c.obstacle); s.Addresses() != nil {
					t.Error("it registered all the same")
				}
			} else if e := events[len(events)-1]; e.Addr != testAddr || e.Terms.Version.String() != "3.1" || e.Terms.VCs.LastVCI != 1023 {
				t.Errorf("got %+v", events)
			}
		})
	}
}

func TestHostRefusesPrefixesItCannotUse(t *testing.T) {
	s := newScript(hostConfig)
	if r := s.ask(gosnmp.SetRequest, integer(row(prefixStatus, make([]byte, 8)), valid)); r.Error != gosnmp.BadValue {
		t.Errorf("an E.164 prefix: %v", r.Error)
	}
	wantOnce(t, drain(s.Machine), ErrUnsupported, "E.164")
	for i := range maxPrefixes + 1 {
		r := s.ask(gosnmp.SetRequest, integer(row(prefixStatus, []byte{0x47, 12: byte(i)}), valid))
		if (r.Error == gosnmp.NoError) != (i < maxPrefixes) {
			t.Errorf("prefix %d: %v", i, r.Error)
		}
	}
}

func TestSwitchTable(t *testing.T) {
	s := newScript(switchConfig)
	if s.HandlePDU(s.now, ilmidAddress); !slices.Contains(s.Addresses(), testAddr) {
		t.Fatal("ilmid's address was not taken")
	}
	if s.HandlePDU(s.now, ilmidColdStart); len(s.Addresses()) != 0 {
		t.Fatal("an address outlived a coldStart")
	}
	good := addressRow(testAddr, valid)
	for status, bad := range map[gosnmp.SNMPError][]binding{
		gosnmp.BadValue:   {addressRow(Prefix{0x39}.Addr(testESI), valid), addressRow(testAddr, 3), octets(good.Name, "1")},
		gosnmp.NoSuchName: {integer(addressStatus+".20", valid), integer(good.Name+".0", valid), integer(upTime, 1)},
	} {
		for _, b := range bad {
			if r := s.ask(gosnmp.SetRequest, good, b); r.Error != status || r.ErrorIndex != 2 || len(s.Addresses()) != 0 {
				t.Errorf("%v: %v at %d, and the table has %v", b, r.Error, r.ErrorIndex, s.Addresses())
			}
		}
	}
	for i := range MaxAddresses + 1 {
		r := s.ask(gosnmp.SetRequest, addressRow(testPrefix.Addr(ESI{byte(200 - i)}), valid))
		if (r.Error == gosnmp.NoError) != (i < MaxAddresses) {
			t.Errorf("address %d: %v", i, r.Error)
		}
	}
	wantOnce(t, drain(s.Machine), ErrRefused, "limit of 64")

	var walked []string
	for r := s.ask(gosnmp.GetNextRequest, null(".1.3")); r.Error == gosnmp.NoError; r = s.ask(gosnmp.GetNextRequest, r.Variables...) {
		walked = append(walked, r.Variables[0].Name)
	}
	if want := len(s.objects(s.now)); len(walked) != want || !slices.IsSortedFunc(walked, func(a, b string) int { return slices.Compare(arcs(a), arcs(b)) }) {
		t.Errorf("a walk of %d objects gave %v", want, walked)
	}
	if r := s.ask(gosnmp.GetNextRequest, slices.Repeat([]binding{null(addressStatus)}, 15)...); r.Error != gosnmp.TooBig {
		t.Errorf("a Response over the limit: %v", r.Error)
	}
}

func TestSwitchStartsOverForAHostThatMissedItsPrefix(t *testing.T) {
	s := newScript(switchConfig)
	s.serveObjects(false, integer(upTime, 1))
	s.ask(gosnmp.SetRequest, integer(addressStatus+".20", valid)) // as ilmid does
	s.HandleTimeout(s.Deadline())
	s.HandlePDU(s.now, encode(gosnmp.SnmpPacket{PDUType: gosnmp.GetResponse, RequestID: s.hear()[0].RequestID}))
	if sent := s.hear(); len(sent) == 0 || sent[0].PDUType != gosnmp.Trap {
		t.Errorf("no coldStart in %v", sent)
	}
}

func TestDropsAndTheirExplanation(t *testing.T) {
	for words, pdu := range map[string][]byte{
		"over the limit of 484": encode(gosnmp.SnmpPacket{PDUType: gosnmp.GetRequest, Variables: slices.Repeat([]binding{null(upTime)}, 40)}),
		`community is "ilmi"`:   bytes.Replace(ilmidAddress, []byte("ILMI"), []byte("ilmi"), 1),
		"not well-formed":       ilmidAddress[:40],
	} {
		s := newScript(switchConfig)
		s.hear()
		if s.HandlePDU(s.now, pdu); s.hear() != nil || s.Stats().Malformed != 1 {
			t.Errorf("%s: it was not dropped", words)
		}
		s.HandleTimeout(s.now.Add(silenceLimit))
		wantOnce(t, drain(s.Machine), ErrSilent, words)
	}
	s := newScript(switchConfig)
	for range 100 {
		s.HandlePDU(s.now, ilmidAddress)
	}
	if n := len(s.hear()); n != maxQueued || s.Stats().SendDrops == 0 {
		t.Errorf("%d messages waited for the VC", n)
	}
}

func exchange(t *testing.T) [][]byte {
	p := newPair(t, lines["fast"], 0, hostConfig, switchConfig)
	p.pass(2 * pollInterval)
	p.ends[host].Stop(p.Now)
	p.pass(retryInterval)
	return p.sent
}

func TestTsharkReadsOurMessages(t *testing.T) {
	var file bytes.Buffer
	w, sent := capture.NewWriter(&file, capture.Pcap), exchange(t)
	for _, pdu := range sent {
		must(0, w.WriteFrame(&capture.Frame{Time: newScript(hostConfig).now, VC: VC(), Protocol: capture.ILMI, Data: pdu}))
	}
	path := filepath.Join(t.TempDir(), "ilmi.pcap")
	must(0, w.Flush())
	must(0, os.WriteFile(path, file.Bytes(), 0o600))
	packets := testenv.Tshark(t, path, nil, "snmp.community", "snmp.name", "_ws.expert.message")
	if len(packets) != len(sent) {
		t.Fatalf("tshark finds %d messages of %d", len(packets), len(sent))
	}
	for i, got := range packets {
		var names []string
		for _, b := range must(snmp.Decode(sent[i], MaxMessage)).Variables {
			names = append(names, b.Name[1:])
		}
		if want := []string{community, strings.Join(names, ","), ""}; !slices.Equal(got, want) {
			t.Errorf("message %d: got %q, want %q", i, got, want)
		}
	}
}

func FuzzMachine(f *testing.F) {
	for _, pdu := range exchange(nil) {
		f.Add(pdu, ilmidAddress)
		f.Add(ilmidColdStart, pdu)
	}
	f.Add(encode(gosnmp.SnmpPacket{PDUType: gosnmp.GetNextRequest, Variables: []binding{null(addressStatus)}}), []byte{})
	f.Fuzz(func(t *testing.T, first, second []byte) {
		for _, cfg := range []Config{hostConfig, switchConfig} {
			s := newScript(cfg)
			for _, pdu := range [][]byte{first, second} {
				s.HandlePDU(s.now, pdu)
				s.now = s.Deadline()
				s.HandleTimeout(s.now)
				s.hear() // panics on what cannot be read back
			}
			for _, addr := range s.Addresses() {
				if nsap, _ := addr.NSAP(); cfg.isSwitch() && Prefix(nsap[:]) != testPrefix {
					t.Errorf("registered %v", addr)
				}
			}
		}
	})
}
