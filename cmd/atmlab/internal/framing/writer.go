package framing

import (
	"encoding/hex"
	"io"
	"strings"

	"github.com/atmstack/atmstack/cmd/internal/cli"
)

// A Writer puts messages on a stream. On a terminal it escapes control bytes.
type Writer struct {
	out      io.Writer
	mode     Mode
	terminal bool
	buf      []byte
}

// NewWriter returns a writer that holds nothing back.
func NewWriter(out io.Writer, mode Mode) *Writer {
	return &Writer{out: out, mode: mode, terminal: cli.IsTerminal(out)}
}

// WriteMessage writes one message.
func (w *Writer) WriteMessage(msg []byte) error {
	b := w.buf[:0]
	switch {
	case w.mode == Hex:
		b = hex.AppendEncode(b, msg)
	case w.terminal:
		for line := range strings.SplitSeq(string(msg), "\n") {
			b = append(append(b, cli.Printable(line)...), '\n')
		}
		b = b[:len(b)-1]
	default:
		b = append(b, msg...)
	}
	if w.mode != Raw {
		b = append(b, '\n')
	}
	w.buf = b
	_, err := w.out.Write(b)
	return err
}
