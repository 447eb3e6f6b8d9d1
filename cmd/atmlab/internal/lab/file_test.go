package lab

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/router"
)

// twoPorts takes five lines.
const twoPorts = `version = 1
[port.west]
bearer = "udp:5001:127.0.0.1:5000"
[port.east]
bearer = "udp:5002:127.0.0.1:5003"
`

// joined takes eight.
const joined = twoPorts + "[[connection]]\nfrom = \"west 0/32\"\nto = \"east 0/32\"\n"

var wrongFiles = []struct{ text, want string }{
	{"", "1: the file has no version"},
	{"\nversion = 2\nnovelty = 1", "2: version: 2 needs a newer atmlab"},
	{`version = "1"`, "1: version: want a whole number"},
	{"version = 1", "1: the file has no ports"},
	{"name = \"seventeen-letters\"\n" + twoPorts, "1: name: \"seventeen-letters\" is longer than the 16 bytes"},
	{"version = 1\n[[port]]\nname = \"a\"", "2: port: write each port as [port.NAME]"},
	{"version = 1\n[port]\nbearer = \"x\"", "3: bearer: a port's keys go in a table with its name"},
	{"version = 1\n[ports.a]", `2: unknown key "ports" in the file: did you mean "port"?`},
	{twoPorts + `[port."a b"]`, `6: port name "a b"`},
	{twoPorts + "[port.north]", `6: port north needs the key "bearer"`},
	{twoPorts + "[port.north]\nbarer = 1", `7: unknown key "barer" in port north: did you mean "bearer"?`},
	{twoPorts + "[port.west]", "6: table west already exists"},
	{twoPorts + "[port.north]\nbearer = \"udp:1\"", `7: bearer "udp:1": a part is missing`},
	{twoPorts + "[port.north]\nbearer = \"sscop-udp:1:localhost:2\"", "7: bearer sscop-udp:1:localhost:2 carries no cells"},
	{twoPorts + "[port.north]\nbearer = \"udp:5001:127.0.0.1:9\"", "7: bearer udp:5001:127.0.0.1:9 has the same local end as port west, on line 3"},
	{twoPorts + "colour = 1", `6: unknown key "colour" in port east: the keys are bearer, `},
	{twoPorts + "rate = e1", "need quotes"},
	{twoPorts + "rate = “e1”", "use straight quotes"},
	{twoPorts + "rate\u00a0= \"e1\"", "no-break space"},
	{twoPorts + `rate = "fast"`, `6: rate: "fast": want a number with its unit`},
	{twoPorts + `format = "atm"`, `6: format: "atm": want one of nni, uni`},
	{twoPorts + "queue = 0", "6: queue: 0: must be from 1 to"},
	{twoPorts + "queue = 2000000", "6: queue: a queue of 2000000 cells"},
	{twoPorts + `silence = "5ms"`, "6: silence: a silence of 5ms: must be at least 1s"},
	{twoPorts + `down = "yes"`, `6: down: want true or false, not the text "yes"`},
	{twoPorts + `qos = "ubr"`, "6: qos is for a pvc: bearer"},
	{twoPorts + "[port.east.faults]\ndelay = \"1ms\"\nloss = nan", "8: loss: NaN: want a probability"},
	{twoPorts + `faults.loss = "101%"`, `6: loss: the text "101%": want a probability from 0 to 1 or a percentage`},
	{twoPorts + `faults.loss = "0,5%"`, `6: loss: the text "0,5%": want`},
	{twoPorts + `faults.loss = "5"`, `6: loss: the text "5": want`},
	{twoPorts + `faults.loss = 5`, `6: loss: 5: want`},
	{twoPorts + `faults = { delay = "5ms", loss = 1% }`, "a percentage needs quotes"},
	{twoPorts + "loss = 0.01", "6: loss is a fault: in port east, write it as faults.loss"},
	{twoPorts + `delay = "5ms"`, "6: delay is a fault"},
	{twoPorts + "reserve = true", `6: reserve has no effect without the key "signalling"`},
	{twoPorts + "signalling = 'network'\nreserve = 80", "7: reserve: 80: want true, or a part"},
	{twoPorts + "signalling = 'network'\nreserve = '0%'", "7: reserve: must be more than zero"},
	{twoPorts + "signalling = 'network'\nreserve = true\nrate = 'max'", "7: reserve: the port needs a rate"},
	{twoPorts + "signalling = 'network'\ncall_cdvt = '5ms'", `7: call_cdvt has no effect without the key "police_calls"`},
	{twoPorts + "signalling = 'network'\npolice_calls = true\ncall_cdvt = '5s'", "8: call_cdvt: a CDVT of 5s"},
	{joined + "class = 'gold'", `9: class: "gold": want one of cbr, signalling, ubr, vbr`},
	{twoPorts + `faults.delay = "5"`, `6: delay: "5": want a time with its unit`},
	{twoPorts + `faults = { delay = "2h" }`, "6: faults: delay 2h0m0s: must be from 0 to 1h"},
	{twoPorts + "outages = [\n{ at = \"1s\" },\n{ at = \"1s\", for = \"2s\", every = \"1s\" }]", "8: outages: an outage that comes every 1s"},
	{twoPorts + "[[port.east.outages]]\nat = \"1s\"\n[[port.east.outages]]\nat = \"1s\"\nfor = \"0s\"", "10: for: must be more than zero"},
	{twoPorts + `capture = "C:\labs\a.pcap"`, "single quotes"},
	{twoPorts + `capture = "C:\temp\new.pcap"`, "6: capture: \"C:\\temp\\new.pcap\" has a control character"},
	{twoPorts + "capture = \"caf\xe9.pcap\"", "save the file as UTF-8"},
	{twoPorts + `capture = "./lab.toml"`, "6: capture: that would overwrite this lab file"},
	{twoPorts + "capture_cells = true", `6: capture_cells has no effect without the key "capture"`},
	{twoPorts + "capture = \"a\"\n[port.n]\nbearer = \"udp:1:localhost:2\"\ncapture = \"./a\"", "9: capture: port east already writes that file, on line 6"},
	{twoPorts + "signalling = 'network'\ncall_vpi = 1\n" + connection("west 1/*", "east 1/*"), "10: to: port east puts its calls on path 1"},
	{twoPorts + `prefixes = ["47"]`, `6: prefixes has no effect without the key "signalling"`},
	{twoPorts + "signalling = 'network'\nprefixes = ['47',\n'4x']", "8: prefixes: "},
	{twoPorts + "signalling = 'network'\nuni = 3.1", `7: uni: want text in quotes, such as "3.1", not 3.1`},
	{twoPorts + "signalling = 'network'\ncall_vpi = 300", "7: call_vpi: VPI 300 does not fit in a UNI header"},
	{twoPorts + "signalling = 'network'\nsignalling_vc = '300/5'", "7: signalling_vc: VPI 300 does not fit in a UNI header"},
	{twoPorts + "signalling = 'network'\ncall_vcis = '99-50'", `7: call_vcis: "99-50": want the first and the last VCI`},
	{twoPorts + "signalling = 'network'\n" + connection("west 0/5", "east 0/5"), "9: VC 0/5 of port east is already in use for signalling: see line 6"},
	{twoPorts + "[[connection]]\nfrom = \"west 0/5\"", `6: connection needs the key "to"`},
	{twoPorts + "[[connection]]\nfrom = \"west\"\nto = \"east 0/5\"", `7: from: "west": want a port and a VC`},
	{twoPorts + "[[connection]]\nfrom = \"west 0/5\"\nto = \"eats 0/5\"", `8: to: there is no port "eats": did you mean "east"?`},
	{twoPorts + "[[connection]]\nfrom = \"west 0/5\"\nto = \"east 0/70000\"", "8: to: VC \"0/70000\": the VCI must be"},
	{twoPorts + "[[connection]]\nfrom = \"west 0/4\"\nto = \"east 0/5\"", "7: from: VC 0/4 carries its path's OAM cells"},
	{twoPorts + "[[connection]]\nfrom = \"west 0/5\"\nto = \"east 256/5\"", `8: to: VPI 256 does not fit in a UNI header: the limit is 255; give port east format = "nni"`},
	{twoPorts + "[[connection]]\nfrom = \"west 1/*\"\nto = \"east 0/5\"", "8: to: a whole path (VPI/*) can be joined only to another path"},
	{twoPorts + "[[connection]]\nfrom = \"west 0/5\"\nto = []", "8: to: the list is empty"},
	{twoPorts + "[[connection]]\nfrom = \"west 0/5\"\nto = [\"east 0/5\"]\none_way = false", "9: one_way: a connection to a list is always one-way"},
	{twoPorts + "[[connection]]\nfrom = \"west 0/5\"\nto = [\"east 0/5\",\n\"east 0/5\"]", "9: VC 0/5 of port east is already in use: see line 8"},
	{twoPorts + "[[connection]]\nfrom = \"west 1/*\"\nto = [\"east 1/*\", \"east 2/*\"]\ndiscard = \"early\"", "6: connection: packet discard works on a channel"},
	{joined + "[[connection]]\nfrom = \"west 0/33\"\nto = \"east 0/32\"", "11: VC 0/32 of port east is already in use: see line 8"},
	{joined + "[[connection]]\nfrom = \"east 0/32\"\nto = \"west 0/32\"", "10: VC 0/32 of port east is already in use: see line 8"},
	{joined + "[[connection]]\nfrom = \"west 0/*\"\nto = \"east 1/*\"", "10: path 0 of port west is already in use: see line 7"},
	{joined + `police = { scr = "e1" }`, "9: police: an SCR needs an MBS"},
	{joined + "police = { tag = true }", "9: police: needs a pcr or an scr"},
	{joined + `shape = { pcr = "e1", tag = true }`, `9: unknown key "tag" in shape`},
	{joined + "one_way = true\nshape_back.pcr = \"e1\"", "6: connection: a one-way connection has no backward traffic"},
}

func TestEachMistakeNamesItsLineAndCause(t *testing.T) {
	for _, test := range wrongFiles {
		for _, text := range []string{test.text, strings.ReplaceAll(test.text, "\n", "\r\n")} {
			_, err := Parse("lab.toml", []byte(text))
			start := "lab.toml:" + test.want
			if test.want[0] > '9' { // a hint at the end of a message about line 6
				start = "lab.toml:6: "
			}
			if got := fmt.Sprint(err); !strings.HasPrefix(got, start) || !strings.Contains(got, test.want) || strings.Contains(got, "\n") {
				t.Errorf("%s\ngave %v\nwant %s", text, err, test.want)
			}
		}
	}
}

func TestPercentages(t *testing.T) {
	got := must(Parse("lab.toml", []byte(twoPorts+`faults = { loss = "0.07%", ber = " 1 % ", reorder = "100%" }`)))(t).port("east").Cable.In
	if got.Loss != 0.0007 || got.BER != 0.01 || got.Reorder != 1 {
		t.Errorf("got %+v", got)
	}
}

func TestCallsGetWhatConnectionsLeave(t *testing.T) {
	text := twoPorts + "signalling = 'network'\nrate = '1000cps'\nreserve = true\npolice_calls = true\ncall_cdvt = '50ms'\ncall_discard = 'early'\n" +
		connection("west 0/32", "east 0/32") + "class = 'cbr'\nshape.pcr = '100cps'\nshape_back.pcr = '7cps'\n" +
		connection("east 0/33", "west 0/33") + "class = 'vbr'\npolice_back = { pcr = 'e1', scr = '30cps', mbs = 5 }\n" +
		connection("west 0/34", "east 0/34") + "shape.pcr = '500cps'"
	got := must(Parse("lab.toml", []byte(text)))(t).limits()
	want := map[string]router.Limits{"west": {CDVT: router.CDVTAt(cell.OC3)}, "east": {Reserve: true, Capacity: 950 - 100 - 30, Police: true, CDVT: 50 * time.Millisecond, Discard: cellemu.EarlyPacketDiscard}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
}

func TestAKernelPortHasOneVC(t *testing.T) {
	const ports = twoPorts + "[port.dsl]\nbearer = 'pvc:0.8.35'\n"
	for text, want := range map[string]string{
		ports + connection("west 0/32", "dsl 8/36"): "lab.toml:10: dsl 8/36: port dsl has only VC 8/35",
		ports + connection("dsl 8/*", "west 1/*"):   "lab.toml:9: dsl 8/*: port dsl has only VC 8/35",
		ports + "signalling = 'user'":               "lab.toml:8: signalling: calls need many VCs",
	} {
		if _, err := Start(must(Parse("lab.toml", []byte(text)))(t), nil, nil); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestMistakesComeTogetherAndInOrder(t *testing.T) {
	text := "connection = [{ from = 'a 0/5', to = 'west 0/5' }]\n" + twoPorts
	for i := range 100 {
		text += fmt.Sprintf("key%d = 1\n", i)
	}
	_, err := Parse("lab.toml", []byte(text))
	lines := strings.Split(fmt.Sprint(err), "\n")
	if len(lines) != maxMistakes+1 || !strings.HasPrefix(lines[0], "lab.toml:1: ") || !strings.HasPrefix(lines[1], "lab.toml:7: ") {
		t.Error(err)
	}
}

func TestLimits(t *testing.T) {
	ports := "version = 1\n"
	for i := range maxPorts + 1 {
		ports += fmt.Sprintf("port.p%d.bearer = 'udp:%d:localhost:1'\n", i, 1000+i)
	}
	keys := twoPorts
	for i := range maxKeys {
		keys += fmt.Sprintf("key%d = 1\n", i)
	}
	for text, want := range map[string]string{
		keys:  "lab.toml:1029: a table has at most 1024 keys",
		ports: "lab.toml:258: p256: a switch has at most 256 ports",
		twoPorts + strings.Repeat("\n", maxFileSize):                                  "over the limit of 1 MiB",
		twoPorts + "outages = [" + strings.Repeat("{at = '1s'},", maxOutages+1) + "]": "lab.toml:6: outages: a port has at most 256",
		twoPorts + "x = " + strings.Repeat("[", 100_000):                              "lab.toml:6: ",
	} {
		if _, err := Parse("lab.toml", []byte(text)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func inUTF16(text string, order binary.ByteOrder) []byte {
	data, _ := binary.Append(nil, order, utf16.Encode([]rune(text))) // fails only for types of no fixed size
	return data
}

func TestFilesSavedOnWindows(t *testing.T) {
	text := joined + "# café\n[port.\"süd\"]\nbearer = 'udp:1:localhost:2'\n"
	want, err := Parse("lab.toml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	crlf := strings.ReplaceAll(text, "\n", "\r\n")
	for name, data := range map[string][]byte{
		"CRLF":                   []byte(crlf),
		"CR":                     []byte(strings.ReplaceAll(text, "\n", "\r")),
		"UTF-8 with a mark":      []byte("\ufeff" + crlf),
		"UTF-16LE":               inUTF16("\ufeff"+crlf, binary.LittleEndian),
		"UTF-16BE":               inUTF16("\ufeff"+crlf, binary.BigEndian),
		"UTF-16LE without mark":  inUTF16(crlf, binary.LittleEndian),
		"Ctrl-Z":                 []byte(crlf + "\x1a"),
		"code page in a comment": []byte(strings.Replace(crlf, "é", "\xe9", 1)),
	} {
		if got, err := Parse("lab.toml", data); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %+v, %v", name, got, err)
		}
	}
}

func examples(t testing.TB) (paths []string) {
	err := filepath.WalkDir("../../../../examples/labs", func(path string, _ fs.DirEntry, err error) error {
		if filepath.Ext(path) == ".toml" {
			paths = append(paths, path)
		}
		return err
	})
	if err != nil || len(paths) == 0 {
		t.Fatalf("no examples: %v", err)
	}
	return paths
}

func TestExamples(t *testing.T) {
	for _, path := range examples(t) {
		if _, err := Load(path); err != nil {
			t.Error(err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, path := range append(examples(f), frozenFile) {
		data, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(data)
	}
	for _, wrong := range wrongFiles {
		f.Add([]byte(wrong.text))
	}
	f.Add(inUTF16("\ufeff"+joined, binary.LittleEndian))
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := Parse("lab.toml", data)
		if err == nil {
			for _, p := range file.Ports {
				if err := errors.Join(p.Cable.In.Validate(), p.Cable.Out.Validate(), p.Cable.Bearer.CheckCells(), p.Signalling.Validate()); err != nil {
					t.Errorf("port %s was accepted, but: %v", p.Name, err)
				}
			}
		} else if m, ok := errors.AsType[*Mistake](err); len(data) <= maxFileSize && (!ok || m.Line < 1 || m.Line > 1+bytes.Count(normalize(data), []byte("\n"))) {
			t.Errorf("the error names no line of the file: %v", err)
		}
	})
}
