package container

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/atmstack/atmstack/internal/hextext"
)

// Errors from [Open].
var (
	ErrEmpty   = errors.New("the file is empty")
	ErrUnknown = errors.New("not a capture: want pcap, pcapng, snoop, ERF, a DAG trace, 52- or 53-byte cells or hex text, plain or under gzip or zstd")
)

const (
	sampleSize   = 64 << 10 // how much of a file is looked at to tell its format
	maxWrappings = 4
)

// A Reader reads the records of a file in any format.
type Reader struct {
	Format string // in words, such as "pcapng under gzip"
	Stray  int64  // bytes passed over in search of cell boundaries
	Drops  int64  // packets that the recorder missed, by pcapng statistics

	next func(*Record) error
}

// Next reads a record into r, whose Data is valid until the next call. Give it
// the same r each time. After the last it returns io.EOF or [ErrCut].
func (r *Reader) Next(record *Record) error { return r.next(record) }

// Open recognises a file by its content.
func Open(in io.Reader) (*Reader, error) {
	s, wrappings := &source{in: in}, ""
	for range maxWrappings {
		name, inner, err := unwrap(s)
		if err != nil {
			return nil, err
		}
		if inner == nil {
			r := new(Reader)
			if err := r.open(s); err != nil {
				return nil, err
			}
			r.Format += wrappings
			return r, nil
		}
		s, wrappings = &source{in: inner}, " under "+name+wrappings
	}
	return nil, fmt.Errorf("the file is compressed more than %d times over: decompress it first", maxWrappings-1)
}

func (r *Reader) open(s *source) error {
	for {
		final := s.err != nil || len(s.unread) >= sampleSize
		sample := s.unread[:min(len(s.unread), sampleSize)]
		if err := refuseOther(sample); err != nil {
			return err
		}
		// Text goes first: a run of the digit 0 is also a chain of ERF padding.
		if hextext.IsText(sample, final) {
			return r.openHex(s)
		}
		if r.recognise(s, sample, final) {
			return nil
		}
		switch {
		case !final:
			s.need(len(s.unread) + 1)
		case s.err != nil && !errors.Is(s.err, io.EOF):
			return s.cut(0)
		case len(sample) == 0:
			return ErrEmpty
		default:
			return ErrUnknown
		}
	}
}

// recognise sets r up to read s, if sample shows a binary format. Formats that
// are told by weak signs wait for the final sample.
func (r *Reader) recognise(s *source, sample []byte, final bool) bool {
	if format, ok := pcapFormatOf(sample); ok {
		r.Format, r.next = "pcap", (&pcapReader{source: s, pcapFormat: format, name: &r.Format}).next
	} else if bytes.HasPrefix(sample, []byte(snoopMagic)) {
		r.Format, r.next = "snoop", (&snoopReader{source: s}).next
	} else if bytes.HasPrefix(sample, []byte("\n\r\r\n")) {
		r.Format, r.next = "pcapng", (&pcapngReader{source: s, drops: &r.Drops}).next
	} else if isERF(sample) {
		r.Format, r.next = "ERF", s.nextERF
	} else if start, check, ok := findFillerCells(sample, final); ok {
		r.Format, r.next = "53-byte cells", (&cellReader{source: s, check: check, start: start, stray: &r.Stray}).next
	} else if start, ok := findCells(sample, final); ok {
		r.Format, r.next = "53-byte cells", (&cellReader{source: s, start: start, stray: &r.Stray}).next
	} else if link, ok := findDAG(sample, final); ok {
		r.Format, r.next = "pre-ERF DAG trace", dagReader{s, link}.next
	} else if swapped, ok := findBareCells(sample, final); ok {
		r.Format, r.next = "52-byte cells", (&bareCellReader{source: s, swapped: swapped}).next
	}
	return r.next != nil
}
