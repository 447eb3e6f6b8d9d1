package hextext

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"unicode"
	"unicode/utf8"
)

const (
	endOfText = 0x1a // the Ctrl-Z with which DOS tools end a file
	escape    = 0x1b // begins a colour code

	bufferSize = 64 << 10
)

// IsText reports whether the first bytes of a file are text in UTF-8, UTF-16 or
// a code page. Unless the sample is final, too few bytes are not.
func IsText(b []byte, final bool) bool {
	if order := utf16Order(b); order != nil {
		narrow := make([]byte, 0, len(b)/2)
		for ; len(b) >= 2; b = b[2:] {
			narrow = append(narrow, byte(min(order.Uint16(b), 0xff)))
		}
		b = narrow
	}
	const enough, plenty = 16, 128
	if len(b) == 0 || !final && len(b) < enough && !bytes.Contains(bytes.TrimLeft(b, "\r\n"), []byte("\n")) {
		return false
	}
	// A stray byte further on is better reported by its line.
	for _, c := range b[:min(len(b), plenty)] {
		if c < ' ' && (c < '\t' || c > '\r') && c != endOfText && c != escape {
			return false
		}
	}
	return true
}

// utf16Order returns nil unless b begins as UTF-16 does, with a mark or without.
func utf16Order(b []byte) binary.ByteOrder {
	switch {
	case len(b) < 4:
	case b[0] == 0xff && b[1] == 0xfe, b[1] == 0 && b[3] == 0:
		return binary.LittleEndian
	case b[0] == 0xfe && b[1] == 0xff, b[0] == 0 && b[2] == 0:
		return binary.BigEndian
	}
	return nil
}

// isBlank includes the invisible characters that text picks up in editors and
// on web pages.
func isBlank(r rune) bool { return unicode.IsSpace(r) || r == endOfText || unicode.Is(unicode.Cf, r) }

// A utf16Reader turns UTF-16 into ASCII, which is all that hex needs.
type utf16Reader struct {
	in    *bufio.Reader
	order binary.ByteOrder
}

func (u utf16Reader) Read(p []byte) (int, error) {
	if _, err := u.in.Peek(2); err != nil {
		return 0, err
	}
	n := min(len(p), u.in.Buffered()/2)
	wide, _ := u.in.Peek(2 * n)
	for i := range n {
		switch r := rune(u.order.Uint16(wide[2*i:])); {
		case r < utf8.RuneSelf:
			p[i] = byte(r)
		case isBlank(r):
			p[i] = ' '
		default:
			p[i] = '?'
		}
	}
	_, err := u.in.Discard(2 * n)
	return n, err
}

// A stickyReader repeats its first error, which a bufio.Reader gives only once.
type stickyReader struct {
	in  io.Reader
	err error
}

func (s *stickyReader) Read(p []byte) (n int, err error) {
	if s.err == nil {
		n, s.err = s.in.Read(p)
	}
	return n, s.err
}

// A lineReader reads lines that end in LF, CR or both. It never waits for a
// byte beyond the end of a line.
type lineReader struct {
	in    *bufio.Reader
	limit int
	text  []byte

	number   int   // of the latest line
	start    int64 // its offset, counted in ASCII if the text is UTF-16
	unended  bool  // the text ended within it
	position int64
	afterCR  bool
}

func (l *lineReader) detectUTF16() {
	// Only what could be UTF-16 is worth waiting for four bytes of.
	if b, _ := l.in.Peek(2); len(b) == 2 && (b[0] == 0 || b[1] == 0 || b[0] >= 0xfe) {
		b, _ = l.in.Peek(4)
		if order := utf16Order(b); order != nil {
			l.in = bufio.NewReaderSize(utf16Reader{l.in, order}, bufferSize)
		}
	}
}

var errLongLine = errors.New("longer than the limit")

// line returns the next line, which is valid until the next call.
func (l *lineReader) line() ([]byte, error) {
	if l.number++; l.number == 1 {
		l.detectUTF16()
	}
	if l.afterCR {
		if b, _ := l.in.Peek(1); len(b) == 1 && b[0] == '\n' {
			l.discard(1)
		}
	}
	l.text, l.start, l.afterCR = l.text[:0], l.position, false
	for ended := false; !ended; {
		if _, err := l.in.Peek(1); err != nil {
			if l.unended = len(l.text) > 0 && errors.Is(err, io.EOF); l.unended {
				break
			}
			return nil, err
		}
		b := l.buffered()
		size := len(b)
		if end := bytes.IndexAny(b, "\r\n"); end >= 0 {
			b, size, ended, l.afterCR = b[:end], end+1, true, b[end] == '\r'
		}
		l.text = append(l.text, b[:min(len(b), l.limit+1-len(l.text))]...)
		l.discard(size)
	}
	if len(l.text) > l.limit {
		return l.text, fmt.Errorf("it is %w of %d bytes", errLongLine, l.limit)
	}
	return l.text, nil
}

func (l *lineReader) buffered() []byte {
	b, _ := l.in.Peek(l.in.Buffered())
	return b
}

func (l *lineReader) discard(n int) {
	n, _ = l.in.Discard(n)
	l.position += int64(n)
}

// ready reports whether a line can be had without waiting.
func (l *lineReader) ready() bool {
	b := l.buffered()
	if l.afterCR {
		b = bytes.TrimPrefix(b, []byte("\n"))
	}
	return bytes.ContainsAny(b, "\r\n")
}
