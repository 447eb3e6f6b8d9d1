package framing

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"unicode"
)

// ErrRefused marks an error that spoils one message only. Reading may go on.
var ErrRefused = errors.New("refused")

// Limits are the least and the greatest length of a message, in bytes.
type Limits struct{ Min, Max int }

// A Reader cuts a stream into messages.
type Reader struct {
	in     *bufio.Reader
	mode   Mode
	limits Limits
	line   int
	file   bool // reading ahead never waits
	utf16  bool
}

// NewReader returns a reader whose memory is a fixed multiple of limits.Max.
func NewReader(in io.Reader, mode Mode, limits Limits) *Reader {
	// The widest hex takes 12 bytes for one: "0xff, " in UTF-16.
	r := &Reader{in: bufio.NewReaderSize(in, max(16*limits.Max, 64<<10)), mode: mode, limits: limits}
	if seeker, ok := in.(io.Seeker); ok {
		_, err := seeker.Seek(0, io.SeekCurrent)
		r.file = err == nil
	}
	return r
}

// Next returns the next message in a new slice, or [io.EOF].
func (r *Reader) Next() ([]byte, error) {
	if r.mode == Raw {
		return r.nextRaw()
	}
	for {
		msg, err := r.nextLine()
		if err != nil {
			return nil, err
		}
		if r.mode == Line {
			msg = bytes.Clone(msg)
		} else if msg, err = r.decodeHex(msg); err != nil {
			return nil, r.refuse("%w", err)
		} else if len(msg) == 0 {
			continue
		}
		return r.check(msg)
	}
}

func (r *Reader) nextLine() ([]byte, error) {
	r.line++
	line, err := r.in.ReadSlice('\n')
	if errors.Is(err, bufio.ErrBufferFull) {
		for errors.Is(err, bufio.ErrBufferFull) {
			_, err = r.in.ReadSlice('\n')
		}
		if err == nil || errors.Is(err, io.EOF) {
			err = r.refuse("it is too long: the limit for a message is %d bytes", r.limits.Max)
		}
		return nil, err
	}
	if errors.Is(err, io.EOF) && len(line) > 0 {
		err = nil
	}
	return bytes.TrimSuffix(line, []byte("\n")), err
}

// decodeHex reads digits as people and Windows write them: in groups, with 0x,
// with a # comment, after a byte-order mark.
func (r *Reader) decodeHex(line []byte) ([]byte, error) {
	if r.line == 1 {
		line = bytes.TrimPrefix(line, []byte("\ufeff"))
		if r.utf16 = bytes.HasPrefix(line, []byte("\xff\xfe")) || bytes.HasPrefix(line, []byte("\xfe\xff")); r.utf16 {
			line = line[2:]
		}
	}
	if r.utf16 {
		line = bytes.ReplaceAll(line, []byte{0}, nil)
	}
	line, _, _ = bytes.Cut(line, []byte("#"))
	var msg []byte
	for group := range bytes.FieldsFuncSeq(line, func(c rune) bool { return unicode.IsSpace(c) || c == ':' || c == ',' }) {
		var err error
		if msg, err = hex.AppendDecode(msg, bytes.TrimPrefix(bytes.ToLower(group), []byte("0x"))); err != nil {
			return nil, fmt.Errorf("%.20q is not pairs of hexadecimal digits", group)
		}
	}
	return msg, nil
}

func (r *Reader) nextRaw() ([]byte, error) {
	least, most := r.limits.Min, r.limits.Max
	wanted := max(least, 1)
	// Looking ahead keeps a file from ending in a piece too short to send.
	if r.file {
		wanted = most + least
	}
	if ahead, err := r.in.Peek(wanted); len(ahead) == 0 || err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	n := min(r.in.Buffered(), most)
	if rest := r.in.Buffered() - n; rest > 0 && rest < least && n >= 2*least {
		n -= least
	}
	msg := make([]byte, n)
	if _, err := io.ReadFull(r.in, msg); err != nil {
		return nil, err
	}
	return r.check(msg)
}

func (r *Reader) check(msg []byte) ([]byte, error) {
	switch {
	case len(msg) > r.limits.Max:
		return nil, r.refuse("a message of %d bytes is too long: the limit is %d", len(msg), r.limits.Max)
	case len(msg) < r.limits.Min:
		return nil, r.refuse("a message of %d bytes is too short: the least on this link is %d", len(msg), r.limits.Min)
	}
	return msg, nil
}

func (r *Reader) refuse(format string, args ...any) error {
	where := "the end of the input"
	if r.mode != Raw {
		where = fmt.Sprintf("input line %d", r.line)
	}
	return fmt.Errorf("%s %w: %w", where, ErrRefused, fmt.Errorf(format, args...))
}
