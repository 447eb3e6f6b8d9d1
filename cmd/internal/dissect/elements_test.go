package dissect

import (
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/testenv"
	"github.com/atmstack/atmstack/sscop"
)

func unhex(s string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

type namedMessage struct {
	name string
	data []byte
}

func ngatmMessages(t testing.TB) (messages []namedMessage) {
	text, err := os.ReadFile("testdata/ngatm-messages.txt")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(text)) {
		if fields := strings.Fields(line); len(fields) == 2 {
			messages = append(messages, namedMessage{fields[0], unhex(fields[1])})
		}
	}
	return messages
}

func messageOf(elements []byte) []byte {
	return append(binary.BigEndian.AppendUint16(unhex("0903000001 0580"), uint16(len(elements))), elements...)
}

// describe returns a frame as text with its elements, and as JSON.
func describe(f capture.Frame) (text, object string) {
	var d Dissector
	d.Dissect(&f)
	return string((&Printer{Elements: true}).AppendFrame(nil, &d)), string((&Printer{JSON: true}).AppendFrame(nil, &d))
}

// tshark returns the fields that tshark finds in frames.
func tshark(t *testing.T, frames []capture.Frame, fields ...string) [][]string {
	t.Helper()
	var file strings.Builder
	w := capture.NewWriter(&file, capture.Pcapng)
	for _, f := range frames {
		if err := w.WriteFrame(&f); err != nil {
			t.Fatal(err)
		}
	}
	name := filepath.Join(t.TempDir(), "frames.pcapng")
	if w.Flush() != nil || os.WriteFile(name, []byte(file.String()), 0o600) != nil {
		t.Fatal("cannot write", name)
	}
	rows := testenv.Tshark(t, name, nil, fields...)
	if len(rows) != len(frames) {
		t.Fatalf("tshark has %d frames of %d", len(rows), len(frames))
	}
	return rows
}

const (
	someNode  = "38a0 47000580ffe1000000f21510650020ea00075700"
	nodeWords = "node 56:160:47.0005.80FFE1000000F2151065.0020EA000757.00"
)

var moreElements = []struct{ hex, want string }{
	{"7080 0008 a1 35353530313030", "called number: 5550100, national"},
	{"6c80 0005 49 a3 313233", "calling number: 123, subscriber, private plan, restricted, set by the network"},
	{"7080 0003 81 3132", "called number: 12, type unknown"},
	{"7080 0003 91 1b5b", "called number: malformed, 911b5b"},
	{"70c0 0003 91 3132", "called number: national coding, 913132"},
	{"08a0 0002 8090", "cause: ISO/IEC coding, 8090"},
	{"0880 0004 81e0 59e2", "cause: mandatory element is missing (cause 96): traffic descriptor, designated transit list, from the private network"},
	{"0880 0006 81d2 00010020", "(cause 82): VC 1/32"},
	{"0880 0004 8095 8570", "call rejected (cause 21): an element is missing (called number), permanent"},
	{"5c80 0002 0101", "QoS: class 1 forward, class 1 backward, in ITU-T coding, which has only class 0"},
	{"5880 0009 05 8c0030 810030 8301", "AAL5, frames up to 48 bytes forward and 48 backward, message mode"},
	{"5480 0003 008003", "endpoint reference: party 3, numbered by the receiver"},
	{"4280 0003 03ffff", "end-to-end transit delay: any total"},
	{"e4e0 000a c2 98008000 c3 00000000", "forward Nrm code 4, ADTF code 64, backward defaults"},
	{"e2e0 001d 0000 01" + someNode + "00000007", "designated transit list: at hop 1 of 1, " + nodeWords + " port 7"},
	{"e1e0 0019 3803" + someNode + "80", "crankback: to level 56, blocked at " + nodeWords + ", next node unreachable (cause 128)"},
	{"e1e0 0033 3804" + someNode + "00000002" + someNode + "25", "the link from " + nodeWords + " port 2 to " + nodeWords + ", user cell rate not available"},
	{"6180 0001 86 0880 0002 8090 1480 0001 0a", "element 0x08 of codeset 6: 8090" + indent + "call state: active"},
	{"6080 0001 86 0880 0002 8090 1480 0001 0a", "element 0x14 of codeset 6: 0a"},
	{"e0e0 0007 02 810001 820064", "called soft PVC: required, VPI 1, VCI 100"},
}

func TestElementsInWords(t *testing.T) {
	for _, e := range moreElements {
		if got, _ := describe(capture.Frame{Protocol: capture.BareQ2931, Data: messageOf(unhex(e.hex))}); !strings.Contains(got, e.want) {
			t.Errorf("want %s in\n%s", e.want, got)
		}
	}
}

func TestEveryElementFromNgATMHasWords(t *testing.T) {
	// The meanings are those of NgATM's headers.
	wanted := map[string]string{
		"release.itu23": "redirection to a new destination (cause 23)", "release.net23": "withheld number are rejected (cause 23)",
		"release.22number": "called number 47.0005.", "release.37": "forward peak rate, backward peak rate",
		"setup.aal1.rate40": "AAL1, circuit transport, n x 64 kbit/s, n = 4, SRTS clock recovery, no error correction, blocks of 4 bytes, 40 bytes used in each cell",
		"setup.act.clear":   "point to point (if not understood, clear the call)", "setup.bearer.vp": "transparent VP",
		"setup.traffic.pcr0-zero-tag": "forward peak 0 cells/s at CLP 0, peak 2000 cells/s, tagging",
		"setup.abr":                   "backward initial rate 501 cells/s, forward buffer exposure 4096 cells, backward buffer exposure 4096 cells, fixed round trip 100 us, forward increase factor 1/16",
		"setup.exqos":                 "forward delay variation at most 1000 us", "setup.mdcr": "forward 100 cells/s, backward 100 cells/s",
		"setup.lij": "call 7, numbered by the root", "setup.called.anycast": "within the site (scope 5)", "setup.uu": `text "uuuu"`,
		"setup.git": "DSM-CC, session 47000580ffe100000000, resource 00000000", "setup.report": "end-to-end completion is available",
	}
	unworded := regexp.MustCompile(`(?m): [0-9a-f]+$|malformed|element 0x|diagnostic|options|(type|state|mode|rate|identifier) 0x`)
	messages := ngatmMessages(t)
	for _, m := range messages {
		got, _ := describe(capture.Frame{Protocol: capture.BareQ2931, Data: m.data})
		if unworded.MatchString(got) || !strings.Contains(got, wanted[m.name]) {
			t.Errorf("%s:\n%s", m.name, got)
		}
		delete(wanted, m.name)
	}
	if len(messages) != 195 || len(wanted) > 0 {
		t.Errorf("%d messages, and none for %v", len(messages), wanted)
	}
}

func TestElementsAgreeWithTshark(t *testing.T) {
	// Each value that tshark finds must be in our words for the message.
	fields := []struct {
		name, format string
		words        map[uint64]string
	}{
		{name: "information_element", format: `"id":%d,`},
		{name: "cause.value", format: "(cause %d)"},
		{name: "atm_identifier_value", format: " %d cells"},
		{name: "aal1.forward_max_cpcs_sdu_size", format: "up to %d bytes forward"},
		{name: "aal1.backward_max_cpcs_sdu_size", format: "and %d backward"},
		{name: "aal1.multiplier", format: "n = %d"},
		{name: "aal1.structured_data_transfer_block_size", format: "blocks of %d bytes"},
		{name: "aal1.partially_filled_cells_method", format: "%d bytes used"},
		{name: "aal1.cbr_rate", words: map[uint64]string{1: " 64 k", 4: "1544", 5: "6312", 6: "32064", 7: "44736", 8: "97728", 16: "2048", 17: "8448", 19: "139264", 64: "n x 64", 65: "n x 8"}},
		{name: "qos_class_forward", format: "class %d forward"},
		{name: "conn_id.vci", words: map[uint64]string{0: "all of path", 32: "0/32", 900: "0/900", 901: "0/901"}},
		{name: "e2e_transit_delay.cumulative", format: "%d ms so far"},
		{name: "e2e_transit_delay.maximum_end_to_end", format: "at most %d ms"},
		{name: "endpoint_reference.identifier_value", format: "party %d"},
		{name: "endpoint_state", words: map[uint64]string{10: `"endpoint state","value":"active"`}},
		{name: "bband_low_layer_info.window_size", format: "window %d"},
		{name: "bband_low_layer_info.packet_window_size", format: "window %d"},
		{name: "bband_low_layer_info.default_packet_size", words: map[uint64]string{7: "packets of 128 bytes"}},
		{name: "number.presentation_indicator", words: map[uint64]string{0: "number", 1: "restricted", 2: "not available"}},
		{name: "number.screening_indicator", words: map[uint64]string{0: "number", 1: "verified", 2: "failed verification", 3: "set by the network"}},
		{name: "number.type", words: map[uint64]string{0: "number", 1: `"+`}},
		{name: "number.string", format: `"+%d`},
		{name: "transit_network_sel.network_identification", format: `carrier \"%04d`},
	}
	var names []string
	for _, f := range fields {
		names = append(names, "q2931."+f.name)
	}
	var frames []capture.Frame
	// tshark reads no element in network coding, which NgATM uses for the delay,
	// and loses its place after the first field of one.
	for _, m := range append(ngatmMessages(t), namedMessage{data: messageOf(unhex("4280 0003 010005"))}, namedMessage{data: messageOf(unhex("4280 0003 030064"))}) {
		sd := sscop.PDU{Type: sscop.SD, Data: m.data}
		frames = append(frames, capture.Frame{VC: cell.SignallingVC(), Protocol: capture.Q2931, Data: sd.Append(nil)})
	}
	compared := map[string]int{}
	for i, row := range tshark(t, frames, names...) {
		_, ours := describe(frames[i])
		if !json.Valid([]byte(ours)) {
			t.Fatal(ours)
		}
		ours = strings.ReplaceAll(ours, "(cause 22): called number", `(cause 22) "id":112,`) // tshark lists an element within a cause too
		for j, f := range fields {
			for value := range strings.FieldsFuncSeq(row[j], func(c rune) bool { return c == ',' }) {
				n, err := strconv.ParseUint(value, 10, 64)
				if err != nil {
					n, err = strconv.ParseUint(value, 0, 64)
				}
				want, ok := f.words[n]
				if f.format != "" {
					want, ok = fmt.Sprintf(f.format, n), true
				}
				if compared[f.name]++; err != nil || !ok || !strings.Contains(ours, want) {
					t.Errorf("tshark has %s = %s, and we have %s", f.name, value, ours)
				}
			}
		}
	}
	for _, f := range fields {
		if compared[f.name] == 0 {
			t.Errorf("tshark never gave %s", f.name)
		}
	}
}
