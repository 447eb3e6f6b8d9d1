package relay

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"net"
	"sync/atomic"
	"time"

	"github.com/atmstack/atmstack/cmd/atmlab/internal/framing"
	"github.com/atmstack/atmstack/q2931"
)

// A Call relays the frames of a connected call. Nothing acknowledges them, so
// it can account only for those that it never sent.
type Call struct {
	Conn *q2931.Conn
	In   *framing.Reader
	Out  *framing.Writer
	Log  *slog.Logger

	Stay   bool          // leave it to the other party to hang up
	Echo   bool          // send each received frame back
	Linger time.Duration // at the end of the input, hang up after this much silence

	sent, received, unechoed atomic.Int64
	writing                  atomic.Bool // a frame is on its way to Out
}

// Run returns when the call has ended, and has closed it. The error is nil only
// if a party hung up normally with all of the input sent. When interrupt ends,
// Run hangs up.
func (c *Call) Run(interrupt context.Context) error {
	in := readAhead(c.In, c.Log)
	ctx, stop := context.WithCancel(interrupt)
	defer stop()
	defer context.AfterFunc(ctx, func() { _ = c.Conn.SetWriteDeadline(time.Now()) })()

	var receiveErr error
	received := make(chan struct{})
	go func() {
		defer close(received)
		defer stop()
		receiveErr = c.receive()
	}()
	sendErr := c.send(ctx, in)
	if sendErr == nil {
		c.stay(ctx)
	}
	ending := "hung up"
	if c.Conn.Err() != nil {
		ending = "the other party hung up"
		await(interrupt, received) // Close would discard the last frames
	}
	closeErr := c.Conn.Close()
	if !await(interrupt, received) {
		return errors.Join(errBlocked, c.unsent(in.finish()))
	}

	if receiveErr != nil {
		ending = "the call ended"
	}
	c.Log.Info(ending, "sent", c.sent.Load(), "received", c.received.Load())
	return errors.Join(sendErr, receiveErr, closeErr, c.unsent(in.finish()))
}

// send passes input to the call until the input, the call or ctx ends.
func (c *Call) send(ctx context.Context, in *input) error {
	for frame, ok := in.peek(ctx); ok; frame, ok = in.peek(ctx) {
		if _, err := c.Conn.Write(frame); err != nil {
			if ctx.Err() != nil || c.Conn.Err() != nil {
				break // the receiver tells why
			}
			return fmt.Errorf("sending: %w", err)
		}
		c.sent.Add(1)
		in.advance()
	}
	return in.err
}

// stay waits for the other party to hang up, or to fall silent.
func (c *Call) stay(ctx context.Context) {
	if c.Stay {
		<-ctx.Done()
		return
	}
	ticker := time.NewTicker(lingerTick)
	defer ticker.Stop()
	for lastHeard, heard := time.Now(), c.received.Load(); time.Since(lastHeard) < c.Linger; {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
		if c.writing.Load() || c.received.Load() != heard {
			lastHeard, heard = time.Now(), c.received.Load()
		}
	}
}

func (c *Call) receive() error {
	buf := make([]byte, math.MaxUint16)
	for {
		n, err := c.Conn.Read(buf)
		if _, cleared := errors.AsType[*q2931.ClearedError](err); !cleared && (errors.Is(err, io.EOF) || errors.Is(err, net.ErrClosed)) {
			return nil
		} else if err != nil {
			return fmt.Errorf("the call was lost: %w", err)
		}
		c.writing.Store(true)
		err = c.Out.WriteMessage(buf[:n])
		c.received.Add(1)
		c.writing.Store(false)
		if err != nil {
			return fmt.Errorf("writing the output: %w", err)
		}
		if !c.Echo {
			continue
		}
		if _, err := c.Conn.Write(buf[:n]); err != nil {
			c.unechoed.Add(1)
		} else {
			c.sent.Add(1)
		}
	}
}

func (c *Call) unsent(left leftover) error {
	n := left.unsent + left.refused + c.unechoed.Load()
	switch {
	case left.more:
		return fmt.Errorf("%s not sent, and more input left unread", messages(n))
	case n > 0:
		return fmt.Errorf("%s not sent", messages(n))
	}
	return nil
}
