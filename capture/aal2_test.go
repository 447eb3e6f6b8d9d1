package capture_test

import (
	"bytes"
	"errors"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/testenv"
)

var voiceVC = cell.VC{VPI: 1, VCI: 50}

// aal2Packet works the HEC out as a shift register would.
func aal2Packet(cid, uui byte, data []byte) []byte {
	header, crc := uint32(cid)<<11|uint32(len(data)-1)<<5|uint32(uui), uint32(0)
	for bit := 18; bit >= 0; bit-- {
		crc = crc<<1&31 ^ (crc>>4^header>>bit&1)*5
	}
	return append(be.AppendUint32(nil, header<<5|crc)[1:], data...)
}

// aal2Cells packs packets end to end. A nil packet pads the cell in hand.
func aal2Cells(packets ...[]byte) (cells []packet) {
	var stream []byte
	var starts []int
	for _, p := range append(packets, nil) {
		if starts = append(starts, len(stream)); p == nil {
			p = make([]byte, (47-len(stream)%47)%47)
		}
		stream = append(stream, p...)
	}
	for n := range len(stream) / 47 {
		next, _ := slices.BinarySearch(starts, 47*n)
		start := byte(min(starts[next]-47*n, 47))<<2 | byte(n&1)<<1
		var c cell.Cell
		c.SetHeader(cell.Header{VC: voiceVC})
		copy(c.Payload()[:], append([]byte{start | byte(1-bits.OnesCount8(start)%2)}, stream[47*n:][:47]...))
		cells = append(cells, packet{time: epoch.Add(time.Duration(n) * time.Millisecond), data: c[:]})
	}
	return cells
}

func someVoice(n int) (packets [][]byte, want []string) {
	r := rand.New(rand.NewPCG(2, 2))
	for i := range n {
		cid, uui, data := byte(8+i%5), byte(r.IntN(32)), bytes.Repeat([]byte{byte(i)}, 1+r.IntN(64))
		packets, want = append(packets, aal2Packet(cid, uui, data)), append(want, fmt.Sprintf("%d %d %x", cid, uui, data))
		if r.IntN(8) == 0 {
			packets = append(packets, nil)
		}
	}
	return packets, want
}

func listAAL2(t *testing.T, file []byte) (whole []string, others []capture.Frame) {
	t.Helper()
	for f, err := range capture.NewReader(bytes.NewReader(file), capture.Config{}).Frames() {
		switch {
		case err != nil || f.Protocol != capture.AAL2 || f.VC != voiceVC:
			t.Fatalf("%+v, %v", f, err)
		case f.Err == nil:
			whole = append(whole, fmt.Sprintf("%d %d %x", f.AAL2.CID, f.AAL2.UUI, f.Data))
		default:
			others = append(others, *f)
		}
	}
	return whole, others
}

func TestAAL2PacketsAreListed(t *testing.T) {
	// Published in comp.dcom.cell-relay, 28 January 1999.
	if a, b := aal2Packet(255, 31, make([]byte, 64)), aal2Packet(26, 0, make([]byte, 7)); fmt.Sprintf("%x %x", a[:3], b[:3]) != "ffffe9 1a1810" {
		t.Fatalf("the test's own headers are %x and %x", a[:3], b[:3])
	}
	packets, want := someVoice(2000)
	cells := aal2Cells(packets...)
	for name, file := range map[string][]byte{
		"dump": joined(cells), "ERF": joined(erf(3, nil, each(cells, withoutHEC))), "pseudowire": onEthernet(onWire(mpls, 100, "", 3, cells)),
	} {
		if got, others := listAAL2(t, file); !slices.Equal(got, want) || len(others) > 0 {
			t.Errorf("%s: %d packets of %d, and %+v", name, len(got), len(want), others)
		}
	}
	if got, _ := listAAL2(t, joined(aal2Cells(aal2Packet(8, 26, []byte("a"))))); fmt.Sprint(got) != "[8 26 61]" {
		t.Errorf("a single cell: %v", got)
	}
}

func TestAAL2FaultsAreToldFromGaps(t *testing.T) {
	packets, all := someVoice(60)
	cells := aal2Cells(packets...)
	check := func(name string, file []byte, damage error, least int) {
		got, others := listAAL2(t, file)
		damaged := slices.DeleteFunc(others, func(f capture.Frame) bool { return !f.Damaged() })
		if len(got) < least || slices.ContainsFunc(got, func(p string) bool { return !slices.Contains(all, p) }) ||
			damage == nil && len(damaged) > 0 || damage != nil && (len(damaged) != 1 || !errors.Is(damaged[0].Err, damage)) {
			t.Errorf("%s: %d whole packets, and %+v", name, len(got), damaged)
		}
	}
	for i := 1; i < len(cells)-1; i++ {
		check(fmt.Sprint("cell lost ", i), joined(slices.Delete(slices.Clone(cells), i, i+1)), capture.ErrAAL2Sequence, 50)
		spoilt := joined(cells)
		spoilt[i*cell.Size+cell.HeaderSize] ^= 0x10
		check(fmt.Sprint("start field ", i), spoilt, capture.ErrAAL2Header, 50)
		check(fmt.Sprint("cut at ", i), joined(cells[min(i, len(cells)-9):][:9]), nil, 3)
		records := erf(3, nil, each(cells, withoutHEC))
		records[i+1].data[13] = 1 // the card's count of what it lost
		check(fmt.Sprint("not captured ", i), joined(slices.Delete(records, i, i+1)), nil, 50)
	}
	var both []packet
	for _, c := range cells {
		both = append(both, c, c)
	}
	check("two directions on one port", joined(both), nil, 20)
}

func TestAAL2InERFAgreesWithTshark(t *testing.T) {
	packets, _ := someVoice(10)
	var file bytes.Buffer
	var want [][]string
	w := capture.NewWriter(&file, capture.ERF)
	for f, err := range capture.NewReader(bytes.NewReader(pcap(le, time.Microsecond, 100, aal2Cells(packets...))), capture.Config{}).Frames() {
		if err != nil || w.WriteFrame(f) != nil || w.Flush() != nil || !errors.Is(capture.NewWriter(&file, capture.Pcap).WriteFrame(f), capture.ErrNoRoom) {
			t.Fatal(f, err)
		}
		want = append(want, []string{"2", "50", fmt.Sprint(f.AAL2.CID), fmt.Sprint(len(f.Data))})
	}
	file.Write(erf(12, unhex("2a000003"), []packet{{time: epoch, data: unhex("00100320 616263")}})[0].data)
	want = append(want, []string{"2", "50", "42", "3"})
	if got := testenv.Tshark(t, tempFile(t, file.Bytes()), nil, "atm.aal", "atm.vci", "atm.cid"); !slices.EqualFunc(got, want, func(a, b []string) bool { return slices.Equal(a, b[:3]) }) {
		t.Errorf("tshark has %v, want %v", got, want)
	}
	got, _ := listAAL2(t, file.Bytes())
	if !slices.EqualFunc(got, want, func(p string, w []string) bool {
		fields := strings.Fields(p)
		return fields[0] == w[2] && fmt.Sprint(len(fields[2])/2) == w[3]
	}) {
		t.Errorf("read back as %v, want %v", got, want)
	}
}

// FuzzCellStreams covers AAL2, a constant for the HEC, and wrapped messages in hex.
func FuzzCellStreams(f *testing.F) {
	packets, _ := someVoice(8)
	cells := aal2Cells(packets...)
	fuzzFiles(f, joined(cells), joined(erf(3, nil, each(cells, withoutHEC))), joined(erf(18, unhex("00000008"), slices.Repeat([]packet{{data: unhex("00100320 61")}}, 4))),
		sample(f, "imperfect/filler-hec-ec-vci5.bin"), sample(f, "imperfect/filler-hec-00.hex"), sample(f, "imperfect/unknown-first-record.erf"), []byte(wrappedMessages))
}
