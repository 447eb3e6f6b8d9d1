package sscop

import (
	"context"
	"errors"
	"io"
	"net"
	"sync"
	"time"

	"github.com/atmstack/atmstack/internal/drive"
)

// A stream is the view that [Conn.Stream] returns.
type stream struct {
	conn *Conn

	reading sync.Mutex
	rest    []byte // of the last message, which did not fit
	buf     []byte // the memory of rest
	readErr error

	writing sync.Mutex // keeps the pieces of one Write together
}

// Stream returns the link as a stream of bytes, like a TCP connection, on which
// [io.Copy], [io.ReadAll] and [bufio] work. Write cuts its bytes into messages of
// up to MaxSDU, and Read takes as much as fits and keeps the rest. The peer may
// read and write messages or use a stream itself. From here on, read and write
// through the stream alone.
//
// A stream cannot have a gap. If the link starts over, both directions fail for
// good with a [*ResetError], and Close aborts the link. So [io.EOF] means that
// every byte which the peer's Write took has been read.
//
// At an NNI, where four bytes are a status, a Write needs at least five.
func (c *Conn) Stream() net.Conn {
	c.driver.Do(func(time.Time) {
		c.streaming = true
		if c.gaps.Len() == 0 { // else the stream begins with a gap
			c.lastReset = nil
		}
	})
	return &stream{conn: c}
}

// streamError returns the reset that has broken the stream, if there are both.
func (c *Conn) streamError() error {
	if c.streaming && c.lastReset != nil {
		return c.lastReset
	}
	return nil
}

func (s *stream) Read(b []byte) (n int, err error) {
	s.reading.Lock()
	defer s.reading.Unlock()
	if len(s.rest) > 0 || len(b) == 0 {
		// Only for the errors of a closed link and a passed deadline.
		if err := s.conn.wait(context.Background(), drive.ReadExpired(&s.conn.deadlines), s.checkOpen); err != nil {
			return 0, err
		}
		n = copy(b, s.rest)
		s.rest = s.rest[n:]
		return n, nil
	}
	for n == 0 && err == nil {
		if s.readErr != nil {
			return 0, s.readErr
		}
		err = s.conn.receive(context.Background(), func(data []byte) error {
			n = copy(b, data)
			s.buf = append(s.buf[:0], data[n:]...)
			s.rest = s.buf
			return nil
		})
	}
	if errors.Is(err, io.EOF) || errors.As(err, new(*ResetError)) || errors.As(err, new(*ReleaseError)) {
		s.readErr = err
	}
	return n, err
}

func (s *stream) checkOpen() (bool, error) {
	if s.conn.closing {
		return true, net.ErrClosed
	}
	return true, nil
}

func (s *stream) Write(b []byte) (n int, err error) {
	s.writing.Lock()
	defer s.writing.Unlock()
	c := s.conn
	for most := c.m.config().MaxSDU; n < len(b); {
		// Two halves, rather than a last piece that an NNI would take for a status.
		piece := b[n:]
		if len(piece) >= 2*most {
			piece = piece[:most]
		} else if len(piece) > most {
			piece = piece[:len(piece)/2]
		}
		err := c.waitToSend(context.Background(), func() (bool, error) {
			if err := c.streamError(); err != nil {
				return true, err
			}
			return c.trySend(piece)
		})
		if err != nil {
			return n, err
		}
		n += len(piece)
	}
	return n, nil
}

func (s *stream) Close() error                       { return s.conn.Close() }
func (s *stream) LocalAddr() net.Addr                { return s.conn.LocalAddr() }
func (s *stream) RemoteAddr() net.Addr               { return s.conn.RemoteAddr() }
func (s *stream) SetDeadline(t time.Time) error      { return s.conn.SetDeadline(t) }
func (s *stream) SetReadDeadline(t time.Time) error  { return s.conn.SetReadDeadline(t) }
func (s *stream) SetWriteDeadline(t time.Time) error { return s.conn.SetWriteDeadline(t) }
