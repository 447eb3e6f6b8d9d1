package hextext

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
)

// packets joins the packets with |, and shows a mistake as <its line>.
func packets(r *Reader) (string, error) {
	var got []string
	for {
		packet, err := r.Packet()
		if mistake, ok := errors.AsType[*Error](err); ok {
			got = append(got, fmt.Sprintf("<%d>", mistake.Line))
		} else if err != nil {
			return strings.Join(got, "|"), err
		} else {
			got = append(got, hex.EncodeToString(packet.Data))
		}
	}
}

const (
	fullRow = "09 03 80 00 02 5a 80 00 06 08 80 00 02 80 d8 01"
	full    = "09038000025a8000060880000280d801"
)

func TestPackets(t *testing.T) {
	for _, c := range []struct{ text, want string }{
		{"# test\r0903\r8000\r", "0903|8000"},
		{"0000 0001 0a00 0006\n00000000 02000001\n81 01800000 11 20 abcd\n0903 80 00\n0000  0001  0002", "000000010a000006|0000000002000001|81018000001120abcd|09038000|000000010002"},
		{"0000   " + fullRow + "\n0010   02 03 04 05\n", full + "02030405"},
		{"0000 " + fullRow + "\n\n0010 02\n\n0000 01 02\n0903 8000\n", full + "02|0102|09038000"},
		{"0010   02 03 04 05\n", "02030405"},
		{"0010 " + fullRow + "\n0020 01", full + "01"},
		{"0000   09\n", "09"},
		{"00000000  0903 8000\n", "09038000"},
		{"\t0x0000:  0903 8000  ....\n\t0x0004:  61  a\n", "0903800061"},
		{"61\n" + hex.Dump([]byte("cafe 12")) + "00000007\n00000001 0a000006\n", "61|63616665203132|000000010a000006"},
		{"0000000 " + fullRow + "\n*\n0000060\n", full + full + full},
		{"0000  09 03 80 00  02 5a 80 00  06 08\n", "09038000025a80000608"},
		{"0000: 0903 8000  025a 8000  .....Z..\n0008: 0608  80\n", "09038000025a8000060880"},
		{"0000  20 33 33 20 34 34   33 44\n0000: 6162  ab\n", "203333203434|6162"},
		{"fff0 " + fullRow + "\n10000 01\n", full + "01"},

		// Nothing of a dump with a mistake is given, and what follows it is.
		{"0000 " + fullRow + "\n0020 " + fullRow + "\n0030 01\n61\n", "<2>|61"},
		{"0000 " + fullRow + "\n00l0 " + fullRow + "\n0020 01\n0000 01 02\n", "<2>|0102"},
		{"0000: " + fullRow + "\n01 02\n", "<2>"},
		{"0000 01 02\n0000 01 zz\n0002 03 04\n61", "0102|<2>|61"},
		{"0000 01 02\noops\n0002 03 04\n", "0102|<2>|<3>"},
		{"0000000 0309 0080\n0000004\n61\n", "<1>|61"},
		{"00000000  " + fullRow + "\n00000014\n", "<2>"},
		{"00000000  " + fullRow + "\n*\n", "<1>"},
		{"00000000  " + fullRow + "\n*\nffffff00\n61", "<3>|61"},
		{hex.Dump(make([]byte, 300)) + "61", "<1>|61"},
		{strings.Repeat("00", 100_000) + "\n61", "<1>|61"},
	} {
		for _, in := range []io.Reader{strings.NewReader(c.text), iotest.OneByteReader(strings.NewReader(c.text))} {
			if got, err := packets(NewReader(in, 200)); got != c.want || !errors.Is(err, io.EOF) {
				t.Errorf("%.80q:\n got %s, %v\nwant %s", c.text, got, err, c.want)
			}
		}
	}
}

// Where a terminal would wait for more, these inputs fail.
func TestLiveInputIsNotHeldBack(t *testing.T) {
	for text, want := range map[string]string{
		"61\n": "61", "61\r": "61", "\xff\xfe6\x001\x00\n\x00": "61", "0000 01 02\n": "0102",
		"0000 " + fullRow + "\n":            "",
		"0000 " + fullRow + "\r\n\r\n":      full,
		"0000 " + fullRow + "\n0010 01\n":   full + "01",
		"0000 " + fullRow + "\n0010 01\n00": full + "01",
	} {
		r := NewReader(io.MultiReader(strings.NewReader(text), iotest.ErrReader(io.ErrNoProgress)), 200)
		r.Live = true
		if packet, _ := r.Packet(); hex.EncodeToString(packet.Data) != want || r.lines.in.Buffered() > len("00") {
			t.Errorf("%q: got %x", text, packet.Data)
		}
	}
	late := NewReader(iotest.OneByteReader(strings.NewReader("00000000  01 02\n00000002\n0000 01 02\n0002 03 04\n")), 200)
	late.Live = true
	if got, _ := packets(late); got != "0102|0102|<4>" {
		t.Errorf("lines that come after a dump has gone: %s", got)
	}
}

// FuzzPackets reads any text to its end, and any bytes back from their dump.
func FuzzPackets(f *testing.F) {
	f.Add([]byte("0000000 " + fullRow + "\r*\r0000060\r\n0x61, 0x2 # a\n0x0000: 0102  ..\n"))
	f.Add([]byte("\xff\xfe6\x001\x00\n\x00"))
	f.Fuzz(func(t *testing.T, b []byte) {
		const limit = 4096
		whole, err := packets(NewReader(bytes.NewReader(b), limit))
		if slow, _ := packets(NewReader(iotest.OneByteReader(bytes.NewReader(b)), limit)); !errors.Is(err, io.EOF) || slow != whole {
			t.Fatalf("%s, %v; byte by byte, %s", whole, err, slow)
		}
		b = b[:min(len(b), limit)]
		if got, _ := packets(NewReader(strings.NewReader(hex.Dump(b)), limit)); got != hex.EncodeToString(b) {
			t.Fatalf("a dump of %x came back as %s", b, got)
		}
	})
}
