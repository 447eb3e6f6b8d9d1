package raw

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
)

// How much may wait for a slow output.
const (
	maxWaiting      = 1 << 17
	maxWaitingBytes = 32 << 20
)

// receive copies the channel to the output. The reading never waits for the
// output, because the kernel would then drop what comes, and tell nobody.
func (r *Relay) receive(closing *atomic.Bool) error {
	queue := make(chan []byte, maxWaiting)
	var readErr error
	go func() {
		defer close(queue)
		readErr = r.readAll(queue, closing)
	}()
	for msg := range queue {
		if err := r.Out.WriteMessage(msg); err != nil {
			return fmt.Errorf("writing the output: %w", err)
		}
		r.received.Add(1)
		r.waiting.Add(-int64(len(msg)))
	}
	return readErr
}

func (r *Relay) readAll(queue chan<- []byte, closing *atomic.Bool) error {
	for {
		switch msg, err := r.Channel.Read(); {
		case err != nil && (closing.Load() || errors.Is(err, io.EOF)):
			return nil
		case err != nil:
			return fmt.Errorf("receiving: %w", err)
		case len(queue) == cap(queue) || r.waiting.Load()+int64(len(msg)) > maxWaitingBytes:
			if r.dropped.Add(1) == 1 {
				r.Log.Warn("the output is too slow, so what arrives is being dropped")
			}
		default:
			r.waiting.Add(int64(len(msg)))
			queue <- bytes.Clone(msg)
		}
	}
}
