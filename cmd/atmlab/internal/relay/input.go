package relay

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/atmstack/atmstack/cmd/atmlab/internal/framing"
	"github.com/atmstack/atmstack/cmd/internal/cli"
)

const (
	inputAhead = 32 // messages

	// Input that was never sent is counted until it pauses, or for this long.
	countPause = 100 * time.Millisecond
	countLimit = time.Second

	// Ctrl-C also kills the program that feeds a pipe, and the end of the pipe may
	// get here before the signal does. So the end counts only after endDoubt,
	// unless the whole input came within readyInput.
	endDoubt   = 50 * time.Millisecond
	readyInput = 20 * time.Millisecond
)

// An Input is the messages to send. It reads in a goroutine of its own, because
// a read of stdin cannot be interrupted.
type Input struct {
	messages       chan []byte
	failed         error // set before messages is closed
	done           chan struct{}
	interrupted    chan struct{}
	terminal, file bool
	began          atomic.Bool // it has given a byte
	ended          atomic.Bool
	refused        atomic.Int64

	next    []byte
	hasNext bool
	err     error // failed, once the end has been reached
}

// NewInput starts reading messages from stdin.
func NewInput(stdin io.Reader, mode framing.Mode, limits framing.Limits, log *slog.Logger) *Input {
	in := &Input{
		messages: make(chan []byte, inputAhead), done: make(chan struct{}), interrupted: make(chan struct{}),
		terminal: cli.IsTerminalInput(stdin), file: framing.IsFile(stdin),
	}
	if in.file { // which has all of its bytes from the start
		in.began.Store(true)
	} else {
		stdin = watchedReader{stdin, &in.began}
	}
	go in.readAll(framing.NewReader(stdin, mode, limits), log)
	return in
}

type watchedReader struct {
	io.Reader
	began *atomic.Bool
}

func (w watchedReader) Read(b []byte) (int, error) {
	n, err := w.Reader.Read(b)
	if n > 0 {
		w.began.Store(true)
	}
	return n, err
}

func (in *Input) readAll(r *framing.Reader, log *slog.Logger) {
	defer close(in.messages)
	for start := time.Now(); ; {
		msg, err := r.Next()
		switch {
		case errors.Is(err, framing.ErrRefused):
			in.refused.Add(1)
			log.Warn(err.Error())
			continue
		case errors.Is(err, io.EOF):
			in.ended.Store(in.file || time.Since(start) < readyInput || !in.began.Load() || !in.interruptedSoon())
			return
		case err != nil:
			in.failed = fmt.Errorf("reading the input: %w", err)
			return
		}
		select {
		case in.messages <- msg:
		case <-in.done:
			return
		}
	}
}

// watch tells the input when the user interrupts, until stop is called.
func (in *Input) watch(interrupt context.Context) (stop func() bool) {
	return context.AfterFunc(interrupt, func() { close(in.interrupted) })
}

func (in *Input) interruptedSoon() bool {
	select {
	case <-in.interrupted:
		return true
	case <-time.After(endDoubt):
	case <-in.done:
	}
	return false
}

// peek waits for the next message, which stays the next until advance.
func (in *Input) peek(ctx context.Context) ([]byte, bool) {
	if ctx.Err() != nil {
		return nil, false
	}
	if !in.hasNext {
		select {
		case in.next, in.hasNext = <-in.messages:
			if !in.hasNext {
				in.err = in.failed
			}
		case <-ctx.Done():
		}
	}
	return in.next, in.hasNext
}

func (in *Input) advance() { in.hasNext = false }

// open reports whether a program may still write to stdin. A person at a
// terminal sees what happens, so that does not count.
func (in *Input) open() bool { return !in.ended.Load() && !in.terminal }

// incomplete reports whether leaving now would leave input unsent. A pipe that
// has never given a byte is taken to have none.
func (in *Input) incomplete() bool {
	return in.open() && in.began.Load() || in.hasNext || len(in.messages) > 0 || in.refused.Load() > 0 || in.err != nil
}

// A leftover is the input that was never sent.
type leftover struct {
	messages   int64
	unfinished bool // and it had not ended
}

// finish stops reading, and counts what is left. awaited says that the command
// was waiting for the end of the input, so that even a silent pipe is unfinished.
func (in *Input) finish(awaited bool) (left leftover) {
	defer close(in.done)
	limit, cancel := context.WithTimeout(context.Background(), countLimit)
	defer cancel()
	for more := true; more; in.advance() {
		pause, cancel := context.WithTimeout(limit, countPause)
		if _, more = in.peek(pause); more {
			left.messages++
		}
		cancel()
	}
	left.messages += in.refused.Load()
	left.unfinished = limit.Err() != nil || in.open() && (awaited || in.began.Load())
	return left
}

var errInputUnfinished = errors.New("the input had not ended, and the rest of it was not sent")
