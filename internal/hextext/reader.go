// Package hextext reads bytes that were written as hex text: plain digits with
// any common separator, or dumps with offsets, in UTF-8, UTF-16 or a code page.
// A plain line is a packet, and so is each dump.
package hextext

import (
	"bufio"
	"errors"
	"fmt"
	"io"
)

// A Line is the bytes of one line of text.
type Line struct {
	Number  int
	Offset  int64 // in the text
	Unended bool  // the text ends within it
	Plain   bool  // it has no offset, and so is a whole packet
	Data    []byte

	starts bool // a packet
}

// An Error is a mistake in one line. Reading may go on after it, and passes over
// the rest of the dump that it is in.
type Error struct {
	Line   int
	Offset int64
	Cut    bool // the text ends in the middle of a byte
	Err    error

	inDump bool // the rows before it are not a whole packet
}

func (e *Error) Error() string { return fmt.Sprintf("line %d of the text: %v", e.Line, e.Err) }

// A Reader reads hex text, by lines or by packets.
type Reader struct {
	// Live makes Packet give out a dump that seems to be over, after a short row
	// or an empty line, without waiting for more text.
	Live bool

	lines  lineReader
	dump   dump
	data   []byte
	packet []byte

	unread    []Line
	unreadErr error
}

// NewReader returns a Reader that refuses lines and packets of over limit bytes.
func NewReader(in io.Reader, limit int) *Reader {
	return &Reader{lines: lineReader{in: bufio.NewReaderSize(&stickyReader{in: in}, bufferSize), limit: limit}}
}

// Ready reports whether another line can be read without waiting.
func (r *Reader) Ready() bool { return len(r.unread) > 0 || r.unreadErr != nil || r.lines.ready() }

// Offset returns where the latest line starts in the text.
func (r *Reader) Offset() int64 { return r.lines.start }

// Unread puts back lines, and the error that followed them, if any.
func (r *Reader) Unread(lines []Line, err error) {
	if len(lines) > 0 {
		r.unread = append(lines, r.unread...)
	}
	if err != nil {
		r.unreadErr = err
	}
}

// Line returns the next line, which may have no bytes and is valid until the
// next one is read. Its errors are an [*Error], io.EOF, or the input's own.
func (r *Reader) Line() (Line, error) {
	if len(r.unread) > 0 {
		line := r.unread[0]
		r.unread = r.unread[1:]
		return line, nil
	}
	if err := r.unreadErr; err != nil {
		r.unreadErr = nil
		return Line{}, err
	}
	text, err := r.lines.line()
	if err != nil && !errors.Is(err, errLongLine) {
		return Line{}, err
	}
	line := Line{Number: r.lines.number, Offset: r.lines.start, Unended: r.lines.unended}
	if line.starts = r.dump.state != midDump; err == nil {
		err = r.parse(&line, clean(text))
	}
	if err == nil {
		return line, nil
	}
	if !line.Plain && r.dump.state != noDump {
		r.dump.state = refused
	}
	cut := line.Unended && line.Number > 1 && errors.As(err, new(oddDigits))
	return Line{}, &Error{Line: line.Number, Offset: line.Offset, Cut: cut, Err: err, inDump: !line.starts}
}

func (r *Reader) parse(line *Line, text []byte) (err error) {
	d := &r.dump
	switch row, ok := parseRow(text); {
	case len(text) == 0:
		if line.starts = false; d.state == midDump && !d.repeat {
			d.state = pausing
		}
		return nil
	case string(text) == "*" && (d.isOpen() || d.state == refused):
		if line.starts, d.repeat = false, true; d.isOpen() {
			d.state = midDump
		}
		return nil
	case ok && d.owns(&row):
		line.starts = d.starts(&row)
		r.data, err = d.add(r.data[:0], &row, r.lines.limit)
	case d.state == midDump:
		return fmt.Errorf("%.20q has no offset; end a dump with an empty line, and start a comment with #", text)
	default:
		if line.Plain = true; d.state == pausing {
			d.state = finished
		}
		r.data, err = appendHex(r.data[:0], text)
	}
	line.Data = r.data
	return err
}

// Packet returns the next plain line, or the next dump as one line with the
// number of its first. It is valid until the next call. Of a dump with a mistake
// in it, only the error is returned.
func (r *Reader) Packet() (Line, error) {
	packet := Line{Data: r.packet[:0]}
	for {
		begun := len(packet.Data) > 0
		if begun && r.Live && r.dump.state == pausing && !r.Ready() {
			r.dump.state = finished
			return packet, nil
		}
		line, err := r.Line()
		mistake, _ := errors.AsType[*Error](err)
		switch {
		case begun && errors.Is(err, io.EOF) && r.dump.repeat:
			return Line{}, &Error{Line: packet.Number, Offset: packet.Offset, Cut: true, Err: errors.New("the dump ends in a *, and so has no length")}
		case begun && (errors.Is(err, io.EOF) || mistake != nil && !mistake.inDump):
			r.Unread(nil, err)
			return packet, nil
		case err != nil:
			return Line{}, err
		case begun && line.starts:
			r.Unread([]Line{line}, nil)
			return packet, nil
		case len(line.Data) == 0:
			continue
		case line.Plain:
			return line, nil
		case !begun:
			packet.Number, packet.Offset = line.Number, line.Offset
		}
		r.packet = append(packet.Data, line.Data...)
		if packet.Data = r.packet; len(packet.Data) > r.lines.limit {
			r.dump.state = refused
			return Line{}, &Error{Line: packet.Number, Offset: packet.Offset, Err: fmt.Errorf("the dump is longer than the limit of %d bytes", r.lines.limit)}
		}
	}
}
