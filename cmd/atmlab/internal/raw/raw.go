// Package raw joins stdin and stdout to a VC or a port, with no protocol above.
package raw

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/framing"
	"github.com/atmstack/atmstack/internal/drive"
)

// interruptWait is how long what is on its way gets after Ctrl-C.
const interruptWait = time.Second

// A Channel carries frames or cells. One goroutine may read while another writes.
type Channel interface {
	// Read returns the next, which is valid until the next call.
	Read() ([]byte, error)

	// Write returns how many cells it took.
	Write([]byte) (cells int, err error)

	// Arrived returns a count that grows while cells come.
	Arrived() uint64

	// Lost reports what arrived and was dropped.
	Lost() error

	// Shutdown sends what is queued, unless ctx ends first, and closes.
	Shutdown(ctx context.Context) error
}

// A Relay copies both ways. Set its fields before Run.
type Relay struct {
	Channel Channel
	In      *framing.Reader
	Out     *framing.Writer
	Log     *slog.Logger

	Stay   bool          // go on receiving after the end of the input
	Linger time.Duration // otherwise, end after this much silence
	Rate   cell.Rate     // of the line, if it is known

	sent, received, refused, dropped atomic.Int64
	waiting                          atomic.Int64 // bytes that have yet to be written to the output
}

// Run returns after the input has ended and the line has fallen silent, or when
// ctx ends, and has closed the channel. The error is nil only if nothing is
// known to be lost.
func (r *Relay) Run(interrupt context.Context) error {
	ctx, stop := context.WithCancel(interrupt)
	defer stop()
	var closing atomic.Bool
	sending, receiving := make(chan error, 1), make(chan error, 1)
	go func() { sending <- r.send(ctx) }()
	go func() {
		receiving <- r.receive(&closing)
		stop()
	}()

	var err error
	select {
	case err = <-sending:
		if err == nil {
			r.awaitEnd(ctx)
		}
	case <-ctx.Done():
		if r.sent.Load() > 0 {
			err = errors.New("the input had not ended, and the rest of it was not sent")
		}
	}
	stop()
	grace, cancel := drive.Grace(interrupt, interruptWait)
	defer cancel()
	closing.Store(true)
	err = errors.Join(err, r.Channel.Lost(), r.Channel.Shutdown(grace))
	select {
	case failed := <-receiving:
		err = errors.Join(err, failed)
	case <-grace.Done():
		if r.waiting.Load() > 0 {
			err = errors.Join(err, errors.New("the output is blocked, so not all that arrived was written"))
		}
	}
	if n := r.dropped.Load(); n > 0 {
		err = errors.Join(err, fmt.Errorf("%d messages arrived and were dropped, since the output was too slow", n))
	}
	if n := r.refused.Load(); n > 0 {
		err = errors.Join(err, fmt.Errorf("%d of the input's messages were refused", n))
	}
	r.Log.Info("done", "sent", r.sent.Load(), "received", r.received.Load())
	return err
}

// send returns when all of the input has had time to leave.
func (r *Relay) send(ctx context.Context) error {
	var lineFree time.Time
	for {
		msg, err := r.In.Next()
		if errors.Is(err, io.EOF) {
			return pause(ctx, time.Until(lineFree))
		}
		cells := 0
		if err == nil {
			cells, err = r.Channel.Write(msg)
		}
		if errors.Is(err, framing.ErrRefused) {
			r.refused.Add(1)
			r.Log.Warn(err.Error())
			continue
		} else if err != nil {
			return err
		}
		r.sent.Add(1)
		if now := time.Now(); lineFree.Before(now) {
			lineFree = now
		}
		lineFree = lineFree.Add(r.Rate.Duration(int64(cells)))
	}
}

func (r *Relay) awaitEnd(ctx context.Context) {
	if r.Stay {
		<-ctx.Done()
	}
	heard := func() uint64 { return r.Channel.Arrived() + uint64(r.received.Load()) }
	for before := heard(); pause(ctx, max(r.Linger, time.Millisecond)) == nil && (heard() != before || r.waiting.Load() > 0); {
		before = heard()
	}
}

// pause is cut short by ctx, and then says so.
func pause(ctx context.Context, d time.Duration) error {
	if d <= 0 {
		return nil
	}
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return errors.New("interrupted before all of the input had left")
	}
}
