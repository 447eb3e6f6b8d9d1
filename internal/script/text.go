package script

import (
	"bytes"
	"encoding/binary"
	"errors"
	"strings"
	"unicode"
	"unicode/utf16"
)

// MaxFileSize bounds the text of a script.
const MaxFileSize = 1 << 20

// A line is a line of a script that is not blank, without its comment.
type line struct {
	Place
	verb, rest string // the verb is in lower case
}

func newLine(at Place, text string) line {
	verb, rest := cutWord(text)
	return line{at, strings.ToLower(verb), rest}
}

func (l line) text() string { return strings.TrimSpace(l.verb + " " + l.rest) }

func (l line) mistake(err error) error {
	if _, placed := errors.AsType[*Mistake](err); placed || err == nil {
		return err
	}
	return &Mistake{l.Place, err}
}

func cutWord(s string) (word, rest string) {
	word, rest, _ = strings.Cut(strings.TrimSpace(s), " ")
	return word, strings.TrimSpace(rest)
}

func splitLines(file string, content []byte) (lines []line) {
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n", "“", `"`, "”", `"`, "‘", "'", "’", "'").Replace(fromUTF16(content))
	for i, s := range strings.Split(text, "\n") {
		if s = tidy(s); s != "" {
			lines = append(lines, newLine(Place{file, i + 1}, s))
		}
	}
	return lines
}

// fromUTF16 converts what Windows calls Unicode, and leaves other text alone.
func fromUTF16(b []byte) string {
	var order binary.ByteOrder
	switch {
	case len(b) < 2:
		return string(b)
	case bytes.HasPrefix(b, []byte{0xff, 0xfe}), b[0] != 0 && b[1] == 0:
		order = binary.LittleEndian
	case bytes.HasPrefix(b, []byte{0xfe, 0xff}), b[0] == 0 && b[1] != 0:
		order = binary.BigEndian
	default:
		return string(b)
	}
	units := make([]uint16, len(b)/2)
	for i := range units {
		units[i] = order.Uint16(b[2*i:])
	}
	return string(utf16.Decode(units))
}

// tidy drops the comment and invisible characters, and leaves single spaces
// between words. Quoted text stays as it is.
func tidy(s string) string {
	const endOfText = 0x1a // with which DOS tools end a file
	var out []rune
	var quote rune
	for _, r := range s {
		startsWord := len(out) == 0 || out[len(out)-1] == ' '
		switch {
		case quote != 0:
			if r == quote {
				quote = 0
			}
		case r == '#':
			return strings.TrimSpace(string(out))
		case startsWord && (r == '"' || r == '\''):
			quote = r
		case r == endOfText || unicode.Is(unicode.Cf, r), startsWord && unicode.IsSpace(r):
			continue
		case unicode.IsSpace(r):
			r = ' '
		}
		out = append(out, r)
	}
	return strings.TrimSpace(string(out))
}
