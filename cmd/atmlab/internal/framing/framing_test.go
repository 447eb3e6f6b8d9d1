package framing

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
)

// readAll joins the messages with |, and shows a refusal as <its text>.
func readAll(t testing.TB, r *Reader) string {
	var got []string
	for {
		switch msg, err := r.Next(); {
		case errors.Is(err, io.EOF):
			return strings.Join(got, "|")
		case errors.Is(err, ErrRefused):
			got = append(got, "<"+err.Error()+">")
		case err != nil:
			t.Fatal(err)
		default:
			got = append(got, string(msg))
		}
	}
}

func TestReader(t *testing.T) {
	for _, c := range []struct {
		mode     Mode
		min      int
		in, want string
	}{
		{Line, 0, "a\n\nb\r\nlast", "a||b\r|last"},
		{Line, 0, "123456789012\n1234567890123\nc\n", "123456789012|<input line 2 refused: a message of 13 bytes is too long: the limit is 12>|c"},
		{Line, 0, strings.Repeat("x", 200_000) + "\nc", "<input line 1 refused: it is too long: the limit for a message is 12 bytes>|c"},
		{Line, 5, "hi", "<input line 1 refused: a message of 2 bytes is too short: the least on this link is 5>"},
		{Hex, 0, "6162\n\n61 62:63, 0x4A # note\r\n", "ab|abcJ"},
		{Hex, 0, "\ufeff61\r\n", "a"},
		{Hex, 0, "\xff\xfe6\x001\x00\r\x00\n\x006\x002\x00\r\x00\n\x00", "a|b"},
		{Hex, 0, "6 1\nzz\n62", `<input line 1 refused: "6" has an odd number of digits>|<input line 2 refused: "zz" is not hex; start a comment with #>|b`},
		{Hex, 0, "# test\r0903\r8000\r", "\x09\x03|\x80\x00"},
		{Hex, 0, "0000   61 62 63 64 65 66 67 68\n0008   69 6a\n6b\n", "abcdefghij|k"},
		{Hex, 0, "61\n0000: 6162 6364 6566 6768\n0008: 6162 6364 65\n", "a|<input line 2 refused: a message of 13 bytes is too long: the limit is 12>"},
		{Raw, 0, "123456789012\n4", "123456789012|\n4"},
		{Raw, 5, "12345678901234", "1234567|8901234"},
		{Raw, 5, "12", "<the end of the input refused: a message of 2 bytes is too short: the least on this link is 5>"},
	} {
		if got := readAll(t, NewReader(strings.NewReader(c.in), c.mode, Limits{c.min, 12})); got != c.want {
			t.Errorf("%v %.40q: got %q", c.mode, c.in, got)
		}
	}
}

func TestRawFileNeverEndsInAShortPiece(t *testing.T) {
	for size := 64<<10 - 6; size < 64<<10+6; size++ {
		in := strings.Repeat("x", size)
		if got := readAll(t, NewReader(strings.NewReader(in), Raw, Limits{5, 4096})); strings.ReplaceAll(got, "|", "") != in {
			t.Errorf("%d bytes end in %s", size, got[len(got)-90:])
		}
	}
}

func TestRawStreamHoldsNothingBack(t *testing.T) {
	// Where a pipe would wait for more, this fails.
	in := io.MultiReader(strings.NewReader(strings.Repeat("x", 10_000)), iotest.ErrReader(io.ErrNoProgress))
	r := NewReader(in, Raw, Limits{5, 4096})
	for _, want := range []int{4096, 4096, 1808} {
		if msg, err := r.Next(); len(msg) != want {
			t.Fatalf("got %d bytes, %v; want %d", len(msg), err, want)
		}
	}
}

func TestTypedHexGoesAtOnce(t *testing.T) {
	for _, typed := range []string{"6162\n", "0000   61 62\n"} {
		in := io.MultiReader(strings.NewReader(typed), iotest.ErrReader(io.ErrNoProgress))
		if msg, err := NewReader(in, Hex, Limits{Max: 9}).Next(); string(msg) != "ab" {
			t.Errorf("%q: got %q, %v", typed, msg, err)
		}
	}
}

func TestReadErrorIsNotTheEnd(t *testing.T) {
	for _, mode := range []Mode{Line, Hex, Raw} {
		if _, err := NewReader(iotest.ErrReader(io.ErrClosedPipe), mode, Limits{Max: 9}).Next(); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("%v: got %v", mode, err)
		}
	}
}

func TestWriter(t *testing.T) {
	for _, c := range []struct {
		w    Writer
		want string
	}{
		{Writer{mode: Line}, "a\x1b\n\xff\n"},
		{Writer{mode: Hex}, "611b0aff\n"},
		{Writer{mode: Raw}, "a\x1b\n\xff"},
		{Writer{mode: Line, terminal: true}, "a\\x1b\n\\xff\n"},
		{Writer{mode: Raw, terminal: true}, "a\\x1b\n\\xff"},
	} {
		var out bytes.Buffer
		c.w.out = &out
		if err := c.w.WriteMessage([]byte("a\x1b\n\xff")); err != nil || out.String() != c.want {
			t.Errorf("%v: got %q, %v", c.w.mode, &out, err)
		}
	}
}
