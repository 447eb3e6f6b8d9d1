package sscop

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"

	"github.com/atmstack/atmstack/internal/drive"
)

// Read waits for the next message and copies it into b. If b is too short, the
// error wraps [io.ErrShortBuffer] and the message stays to be read. After the
// last message, the error is [io.EOF] if the peer released the link with all of
// its messages acknowledged, and otherwise a [*ReleaseError].
func (c *Conn) Read(b []byte) (n int, err error) {
	err = c.receive(context.Background(), func(data []byte) error {
		if len(data) > len(b) {
			return fmt.Errorf("%w: the message has %d bytes, the buffer %d", io.ErrShortBuffer, len(data), len(b))
		}
		n = copy(b, data)
		return nil
	})
	return n, err
}

// Receive is like Read, but returns the message in a new slice and also ends
// with ctx.
func (c *Conn) Receive(ctx context.Context) (msg []byte, err error) {
	err = c.receive(ctx, func(data []byte) error {
		msg = bytes.Clone(data)
		return nil
	})
	return msg, err
}

func (c *Conn) receive(ctx context.Context, take func(data []byte) error) error {
	return c.wait(ctx, drive.ReadExpired(&c.deadlines), func() (bool, error) {
		if c.closing {
			return true, net.ErrClosed
		}
		msg, ok := c.nextMessage()
		var err error
		switch {
		case c.gaps.Len() > 0 && (!ok || int32(msg.ordinal-c.gaps.At(0).before) >= 0):
			reset := c.gaps.Pop().reset
			err = &reset
		case ok:
			err = take(msg.Data)
		case c.down != nil:
			return true, c.endOfMessages()
		}
		if ok && err != nil {
			c.kept = &Message{Data: bytes.Clone(msg.Data), ordinal: msg.ordinal}
		}
		return ok, err
	})
}

func (c *Conn) nextMessage() (Message, bool) {
	if msg := c.kept; msg != nil {
		c.kept = nil
		return *msg, true
	}
	return c.above.NextMessage()
}

func (c *Conn) endOfMessages() error {
	c.readerKnows = true
	if errors.Is(c.down.Reason, ErrPeerReleased) && c.down.Missing == 0 {
		return io.EOF
	}
	return c.down
}

// Write queues b as one message, waiting while the queue is full or the link is
// starting over. It does not wait for an acknowledgement; see Flush. With any
// error, b was not queued.
func (c *Conn) Write(b []byte) (int, error) {
	if err := c.Send(context.Background(), b); err != nil {
		return 0, err
	}
	return len(b), nil
}

// Send is like Write, but also ends with ctx.
func (c *Conn) Send(ctx context.Context, msg []byte) error {
	return c.waitToSend(ctx, func() (bool, error) { return c.trySend(msg) })
}

func (c *Conn) trySend(msg []byte) (done bool, err error) {
	err = c.above.Send(msg)
	if errors.Is(err, ErrFull) || errors.Is(err, ErrState) {
		return false, nil
	}
	c.wrote = c.wrote || err == nil
	return true, err
}

// Flush polls the peer, and waits until every message written so far has been
// acknowledged. The write deadline applies. If the link is down, it returns nil
// only if nothing was left unacknowledged.
func (c *Conn) Flush(ctx context.Context) error {
	var target uint64
	c.driver.Inspect(func() { target = c.m.acknowledged() + uint64(c.m.unacknowledged()) })
	err := c.waitToSend(ctx, func() (bool, error) {
		return c.m.acknowledged() >= target || c.m.unacknowledged() == 0, nil
	})
	if down, ok := errors.AsType[*ReleaseError](err); ok && down.Unacknowledged == 0 {
		return nil
	}
	return err
}

// waitToSend waits for try, and hurries the machine while it does.
func (c *Conn) waitToSend(ctx context.Context, try func() (bool, error)) error {
	for {
		done := false
		err := c.wait(ctx, drive.WriteExpired(&c.deadlines), func() (_ bool, err error) {
			if err := c.writeError(); err != nil {
				return true, err
			}
			if done, err = try(); done {
				return true, err
			}
			return c.m.hurry(), nil // a change, which the driver must act on
		})
		if done || err != nil {
			return err
		}
	}
}

func (c *Conn) writeError() error {
	if c.closing {
		return net.ErrClosed
	}
	if c.unreported.Unacknowledged > 0 {
		reset := c.unreported
		c.unreported = ResetError{}
		return &reset
	}
	c.writerKnows = c.down != nil
	if c.ended != nil {
		return c.ended
	}
	return c.downError()
}
