package capture_test

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/testenv"
)

func utf16Text(order binary.AppendByteOrder, s string) (b []byte) {
	for _, unit := range utf16.Encode([]rune(s)) {
		b = order.AppendUint16(b, unit)
	}
	return b
}

func TestHexTextInEveryLayout(t *testing.T) {
	cells := segment(cell.SignallingVC(), poll, make([]byte, 200), poll, poll, poll)
	raw := joined(cells)
	want := mustRead(t, raw)
	lines := func(format string) string {
		return string(joined(each(cells, func(p packet) []byte { return fmt.Appendf(nil, format, p.data) })))
	}
	rows := func(format func(offset int, row []byte) string) (text string) {
		for i := 0; i < len(raw); i += 16 {
			text += format(i, raw[i:min(i+16, len(raw))])
		}
		return text
	}
	od := exec.Command(testenv.Program(t, "od"), "-t", "x1")
	od.Stdin = bytes.NewReader(raw)
	octal, err := od.Output()
	if err != nil {
		t.Fatal(err)
	}
	for name, text := range map[string]string{
		"cell per line":    lines("%x\n"),
		"spaced, CRLF":     lines("% X \r\n"),
		"CR alone":         lines("%x\r"),
		"comments":         "# caf\xe9\n\n" + lines("%x // a cell\n"),
		"C array":          strings.ReplaceAll(lines("% #x \n"), " ", ", "),
		"colons":           strings.ReplaceAll(lines("% x\n"), " ", ":"),
		"no-break spaces":  strings.ReplaceAll(lines("% x\n"), " ", "\u00a0"),
		"colours":          lines("\x1b[1;32m%x\x1b[0m\n"),
		"from mid-cell":    "c0ffee" + lines("%x"),
		"one line":         lines("%x"),
		"byte-order mark":  "\ufeff" + lines("%x\n"),
		"UTF-16":           string(utf16Text(le, "\ufeff"+lines("%x\r\n"))),
		"unmarked UTF-16":  string(utf16Text(be, lines("%x\n"))),
		"wrapped":          rows(func(_ int, row []byte) string { return fmt.Sprintf("%x\n", row) }),
		"wrapped, spaced":  rows(func(_ int, row []byte) string { return fmt.Sprintf("% x\n", row) }),
		"xxd":              rows(func(at int, row []byte) string { return fmt.Sprintf("%08x: %x  beef\n", at, row) }),
		"Wireshark":        rows(func(at int, row []byte) string { return fmt.Sprintf("%04x   % x   ab cd\n", at, row) }),
		"hexdump -C":       hex.Dump(raw),
		"od, with repeats": string(octal),
		"without HEC":      string(joined(each(cells, func(p packet) []byte { return fmt.Appendf(nil, "%x\n", withoutHEC(p)) }))),
		"a dump per cell":  string(joined(each(cells, func(p packet) []byte { return []byte(hex.Dump(p.data)) }))),
	} {
		t.Run(name, func(t *testing.T) { sameFrames(t, mustRead(t, []byte(text)), want, false) })
	}
}

func TestHexTextOfFrames(t *testing.T) {
	sd := append(bytes.Repeat([]byte("abcd"), 9), 8, 0, 0, 0)
	want := []capture.Frame{{Protocol: capture.SSCOP, Data: sd}, {Protocol: capture.SSCOP, Data: poll}}
	for _, text := range []string{fmt.Sprintf("%x\n%x\n", sd, poll), hex.Dump(sd) + hex.Dump(poll)} {
		sameFrames(t, mustRead(t, []byte(text)), want, false)
	}
}

func TestMistakesInHexTextNameTheLine(t *testing.T) {
	c := hex.EncodeToString(segment(cell.SignallingVC(), poll)[0].data) + "\n"
	for _, test := range []struct {
		text, want string
		frames     int
	}{
		{"Dear diary\n", `line 1 of the text: "Dear" is not hex`, 0},
		{c + c + "oops\n" + c, `line 3 of the text: "oops" is not hex`, 2},
		{c + c + "\x00" + c, "line 3 of the text", 2},
		{c + c[1:] + c, "line 2 of the text: \"0000052", 1},
		{c + c + c[2:] + c, "line 3 of the text: 52 bytes", 2},
		{"0000: 00 00\n0010: 00 00\n", "line 2 of the text: the offset is 0010", 0},
		{"0000000 0000 5200\n", "swap the bytes", 0},
		{"# nothing\n", "holds no hex", 0},
		{strings.Repeat("00", 1<<20), "longer than the limit", 0},
	} {
		frames, _, err := read(strings.NewReader(test.text), capture.Config{})
		if err == nil || !strings.Contains(err.Error(), test.want) || len(frames) != test.frames {
			t.Errorf("got %d frames and %v; want %d and %s", len(frames), err, test.frames, test.want)
		}
	}
	for _, keep := range []int{40, 41} {
		frames, _, err := read(strings.NewReader(c+c+c[:keep]), capture.Config{})
		if !errors.Is(err, capture.ErrCut) || len(frames) != 2 || slices.ContainsFunc(frames, func(f capture.Frame) bool { return f.Err != nil }) {
			t.Errorf("a last line of %d digits: %d frames and %v", keep, len(frames), err)
		}
	}
}
