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
)

const (
	inputAhead = 32 // messages

	// Input that the link never took is counted until it pauses, or for this long.
	countPause = 100 * time.Millisecond
	countLimit = time.Second
)

// An input reads in a goroutine of its own, because a read of stdin cannot be
// interrupted.
type input struct {
	messages chan []byte
	failed   error // set before messages is closed
	refused  atomic.Int64
	done     chan struct{}

	next    []byte
	hasNext bool
	err     error // failed, once the end has been reached
}

// A leftover is what the link never took.
type leftover struct {
	unsent, refused int64
	more            bool // the input had not ended
}

func readAhead(r *framing.Reader, log *slog.Logger) *input {
	in := &input{messages: make(chan []byte, inputAhead), done: make(chan struct{})}
	go func() {
		defer close(in.messages)
		for {
			msg, err := r.Next()
			switch {
			case errors.Is(err, framing.ErrRefused):
				in.refused.Add(1)
				log.Warn(err.Error())
				continue
			case errors.Is(err, io.EOF):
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
	}()
	return in
}

// peek waits for the next message, which stays the next until advance.
func (in *input) peek(ctx context.Context) ([]byte, bool) {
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

func (in *input) advance() { in.hasNext = false }

// finish stops reading, and counts what is left.
func (in *input) finish() (left leftover) {
	defer close(in.done)
	limit, cancel := context.WithTimeout(context.Background(), countLimit)
	defer cancel()
	for more := true; more; in.advance() {
		pause, cancel := context.WithTimeout(limit, countPause)
		if _, more = in.peek(pause); more {
			left.unsent++
		}
		cancel()
	}
	left.more, left.refused = limit.Err() != nil, in.refused.Load()
	return left
}
