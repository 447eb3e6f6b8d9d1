package relay

import (
	"bytes"
	"fmt"
	"io"
	"log/slog"
	"sync/atomic"

	"github.com/atmstack/atmstack/cmd/atmlab/internal/framing"
)

// An Output takes the received messages, and counts those that it could not.
type Output struct {
	w     *framing.Writer
	log   *slog.Logger
	lines bool // a line feed within a message has yet to be warned of

	taken     atomic.Int64
	unwritten atomic.Int64 // failed, or being written
	err       error
}

// NewOutput returns an output that writes to stdout.
func NewOutput(stdout io.Writer, mode framing.Mode, log *slog.Logger) *Output {
	return &Output{w: framing.NewWriter(stdout, mode), log: log, lines: mode == framing.Line}
}

// write reports whether msg was written. After one failure, none is.
func (o *Output) write(msg []byte) bool {
	o.unwritten.Add(1)
	o.taken.Add(1)
	if o.err != nil {
		return false
	}
	if o.lines && bytes.IndexByte(msg, '\n') >= 0 {
		o.lines = false
		o.log.Warn("a message holds a line feed, and each gets one more: if the peer sends a file, use --framing raw here too")
	}
	if err := o.w.WriteMessage(msg); err != nil {
		o.err = fmt.Errorf("writing the output: %w", err)
		return false
	}
	o.unwritten.Add(-1)
	return true
}

// behind reports whether a message has been taken and not written.
func (o *Output) behind() bool { return o.unwritten.Load() > 0 }
