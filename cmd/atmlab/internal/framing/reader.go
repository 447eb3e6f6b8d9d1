package framing

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/atmstack/atmstack/internal/hextext"
)

// ErrRefused marks an error that spoils one message only. Reading may go on.
var ErrRefused = errors.New("refused")

// Limits are the least and the greatest length of a message, in bytes.
type Limits struct{ Min, Max int }

// A Reader cuts a stream into messages.
type Reader struct {
	in     *bufio.Reader
	hex    *hextext.Reader // in place of in
	mode   Mode
	limits Limits
	line   int
	file   bool // reading ahead never waits
}

// NewReader returns a reader whose memory is a fixed multiple of limits.Max.
func NewReader(in io.Reader, mode Mode, limits Limits) *Reader {
	r := &Reader{mode: mode, limits: limits, file: IsFile(in)}
	// Hex may take six characters for a byte, as in "0xff, ", and a comment too.
	if longestLine := max(16*limits.Max, 64<<10); mode == Hex {
		r.hex = hextext.NewReader(in, longestLine)
		r.hex.Live = !r.file
	} else {
		r.in = bufio.NewReaderSize(in, longestLine)
	}
	return r
}

// IsFile reports whether in is a file, which can be read ahead without waiting.
func IsFile(in io.Reader) bool {
	if f, ok := in.(fs.File); ok {
		info, err := f.Stat()
		return err == nil && info.Mode().IsRegular()
	}
	_, seeks := in.(io.Seeker)
	return seeks
}

// Next returns the next message in a new slice, or [io.EOF].
func (r *Reader) Next() (msg []byte, err error) {
	switch r.mode {
	case Raw:
		return r.nextRaw()
	case Hex:
		msg, err = r.nextHex()
	case Line:
		msg, err = r.nextLine()
	}
	if err != nil {
		return nil, err
	}
	return r.check(bytes.Clone(msg))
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

func (r *Reader) nextHex() ([]byte, error) {
	packet, err := r.hex.Packet()
	if mistake, ok := errors.AsType[*hextext.Error](err); ok {
		r.line = mistake.Line
		return nil, r.refuse("%w", mistake.Err)
	}
	r.line = packet.Number
	return packet.Data, err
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
