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

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/host"
	"github.com/atmstack/atmstack/q2931"
)

// releaseWait is how long the other party gets to answer a RELEASE, beyond two
// round trips. It outlasts the time in which SSCOP finds a peer dead.
const releaseWait = 10 * time.Second

// Calls relays the frames of one call after another. Nothing acknowledges them,
// so it can account only for those that it never sent. Set its fields before Run.
type Calls struct {
	Host     *host.Host
	Connect  func(context.Context) (*q2931.Conn, error) // nil, nil if the user gave up waiting
	NewInput func(maxSDU int) *Input                    // called at the first call
	Out      *Output
	Log      *slog.Logger

	Caller bool          // Connect places the call
	Stay   bool          // leave it to the other party to hang up
	Again  bool          // after each call, take the next
	Echo   bool          // send each received frame back
	Linger time.Duration // at the end of the input, hang up after this much silence
	Rate   cell.Rate     // of the line, if it is known

	in       *Input
	unechoed atomic.Int64
}

// Run returns when the last call has ended. The error is nil only if each ended
// with a normal hang-up, and all of the input was sent. When ctx ends, Run hangs up.
func (c *Calls) Run(ctx context.Context) error {
	var failures tally
	for more := true; more; {
		conn, err := c.Connect(ctx)
		if conn == nil {
			if c.in == nil && err == nil && !c.Stay { // it was to send its input, and never began
				c.in = c.NewInput(q2931.DefaultSDU)
			}
			return errors.Join(failures.err(), err, c.unsent(ctx))
		}
		if c.in == nil {
			c.in = c.NewInput(conn.MaxSDU())
			defer c.in.watch(ctx)()
		}
		// A call that fails may cut a frame, and that is not the line's doing.
		if err = (&call{Calls: c, conn: conn}).run(ctx); err == nil {
			err = c.Host.Losses(conn)
		}
		more = c.Again && ctx.Err() == nil && c.in.err == nil && c.Out.err == nil
		if err != nil {
			if failures.add(err); more {
				c.Log.Warn(err.Error())
			}
		}
	}
	return errors.Join(failures.err(), c.unsent(ctx))
}

func (c *Calls) unsent(ctx context.Context) error {
	if c.in == nil {
		return nil
	}
	var faults []error
	left := c.in.finish(!c.Stay && ctx.Err() == nil)
	if n := left.messages + c.unechoed.Load(); n > 0 {
		faults = append(faults, fmt.Errorf("%s not sent", messages(n)))
	}
	if left.unfinished {
		faults = append(faults, errInputUnfinished)
	}
	return errors.Join(faults...)
}

// A call is one of them.
type call struct {
	*Calls
	conn           *q2931.Conn
	sent, received atomic.Int64
	cellsSent      int       // of the input
	lineFree       time.Time // when the input so far will have left
}

func (c *call) run(interrupt context.Context) error {
	ctx, stop := context.WithCancel(interrupt)
	defer stop()
	defer context.AfterFunc(ctx, func() { _ = c.conn.SetWriteDeadline(time.Now()) })()

	var receiveErr error
	received := make(chan struct{})
	go func() {
		defer close(received)
		defer stop()
		receiveErr = c.receive()
	}()
	err := c.send(ctx)
	if err == nil {
		c.awaitEnd(ctx)
	}
	ending := "hung up"
	if c.conn.Err() != nil {
		ending = "the other party hung up"
		await(interrupt, received) // Close would discard the last frames
	} else if interrupt.Err() != nil && c.stillReceiving() {
		err = errors.Join(err, errPeerCutOff)
	}
	err = errors.Join(err, c.hangUp(interrupt, err != nil))
	if !await(interrupt, received) {
		return errors.Join(err, errBlocked)
	}
	if receiveErr != nil {
		ending = "the call ended"
	} else {
		err = errors.Join(err, c.awaitReply())
	}
	c.Log.Info(ending, "sent", c.sent.Load(), "received", c.received.Load())
	return errors.Join(err, receiveErr)
}

// hangUp aborts if the other party would otherwise believe in a transfer that is incomplete.
func (c *call) hangUp(interrupt context.Context, failed bool) error {
	cause := q2931.CauseTemporaryFailure
	if failed || c.in.incomplete() || c.Out.behind() || c.unechoed.Load() > 0 || c.Host.Losses(c.conn) != nil {
		return c.conn.Abort(cause)
	}
	limit, cancel := afterInterrupt(interrupt)
	defer cancel()
	defer context.AfterFunc(limit, func() { _ = c.conn.Abort(cause) })() // cuts Close short, which reports it
	return c.conn.Close()
}

func (c *call) awaitReply() error {
	ctx, cancel := context.WithTimeout(context.Background(), releaseWait+2*c.conn.RoundTrip())
	defer cancel()
	if err := c.conn.WaitReleased(ctx); err != nil {
		return fmt.Errorf("the other party may not have got the last frames: %w", err)
	}
	return nil
}

// send passes input to the call until the input, the call or ctx ends.
func (c *call) send(ctx context.Context) error {
	rate, _ := c.rates()
	for frame, ok := c.in.peek(ctx); ok; frame, ok = c.in.peek(ctx) {
		began := time.Now()
		if _, err := c.conn.Write(frame); err != nil {
			if ctx.Err() != nil || c.conn.Err() != nil {
				break // the receiver tells why
			}
			return fmt.Errorf("sending: %w", err)
		}
		if c.lineFree.Before(began) {
			c.lineFree = began
		}
		c.lineFree = c.lineFree.Add(frameTime(rate, len(frame)))
		c.cellsSent += aal5.CellCount(len(frame))
		c.sent.Add(1)
		c.in.advance()
	}
	return c.in.err
}

func (c *call) receive() error {
	buf := make([]byte, math.MaxUint16)
	for {
		n, err := c.conn.Read(buf)
		if _, cleared := errors.AsType[*q2931.ClearedError](err); !cleared && (errors.Is(err, io.EOF) || errors.Is(err, net.ErrClosed)) {
			return nil
		} else if err != nil {
			return fmt.Errorf("the call was lost: %w", err)
		}
		c.received.Add(1)
		if !c.Out.write(buf[:n]) {
			return c.Out.err
		}
		if !c.Echo {
			continue
		}
		if _, err := c.conn.Write(buf[:n]); err != nil {
			c.unechoed.Add(1)
		} else {
			c.sent.Add(1)
		}
	}
}
