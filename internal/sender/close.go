package sender

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/sched"
	"github.com/atmstack/atmstack/internal/wait"
)

// Close makes Send fail. The cells that are queued still go.
func (st *Stream) Close() {
	st.sender.mu.Lock()
	defer st.sender.mu.Unlock()
	st.close()
}

func (st *Stream) close() {
	if st.sent != nil {
		return
	}
	st.sent = make(chan struct{})
	st.room.Raise()
	if st.oam != nil {
		st.oam.Clear()
	}
	if st.busy() {
		st.sender.closing[st.vc] = st
	}
	st.finishIfSent()
}

func (st *Stream) busy() bool { return st.queue.Len() > 0 || st.writing }

// finishIfSent forgets a closed stream that has nothing left to send.
func (st *Stream) finishIfSent() {
	if st.sent == nil || st.busy() || wait.IsClosed(st.sent) {
		return
	}
	s := st.sender
	if s.closing[st.vc] == st {
		delete(s.closing, st.vc)
	}
	delete(s.streams, st)
	st.setPeakRate(cell.Unlimited)
	close(st.sent)
}

// Shutdown closes the stream, and waits until the port has taken its cells. If
// ctx ends first it drops them. It returns nil only if all were sent.
func (st *Stream) Shutdown(ctx context.Context) error {
	st.Close()
	select {
	case <-st.sent:
	case <-ctx.Done():
	}
	s := st.sender
	s.mu.Lock()
	defer s.mu.Unlock()
	if st.queue.Len() > 0 && !st.aborting {
		st.dropQueued(context.Cause(ctx))
		st.aborting = st.queue.Len() > 0
		st.finishIfSent()
		s.work.Raise()
	}
	err := unsentError([]*Stream{st})
	if err == nil && st.writing {
		err = fmt.Errorf("the port has not taken the last cells: %w", context.Cause(ctx))
	}
	if err != nil {
		return fmt.Errorf("VC %v: %w", st.vc, err)
	}
	return nil
}

// dropQueued may leave an abort cell in the queue.
func (st *Stream) dropQueued(cause error) {
	st.queue.Drop(st.sender.now(), st.queue.Len(), func(c *cell.Cell) { st.countUnsent(c, cause) })
}

func (st *Stream) dropAll(cause error) {
	st.dropQueued(cause)
	st.queue.Clear()
	st.finishIfSent()
}

func (st *Stream) countUnsent(c *cell.Cell, cause error) {
	size, ends := frameSize(c)
	if st.framing == sched.AAL5 && (!c.Header(cell.NNI).PT.IsUser() || ends && size == 0) {
		return // an OAM cell or an abort, which no user wrote
	}
	st.cause = cmp.Or(st.cause, cause)
	st.counts.UnsentCells++
	if ends && st.framing == sched.AAL5 {
		st.counts.UnsentFrames++
		st.counts.UnsentBytes += size
	}
}

// frameSize returns the length in the AAL5 trailer, if c ends a frame.
func frameSize(c *cell.Cell) (size uint64, ends bool) {
	const lengthAt = cell.PayloadSize - 6
	return uint64(binary.BigEndian.Uint16(c.Payload()[lengthAt:])), c.Header(cell.NNI).PT.IsEndOfFrame()
}

// Unsent returns an error that counts what streams accepted and did not send, or nil.
func (s *Sender) Unsent(streams []*Stream) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return unsentError(streams)
}

func unsentError(streams []*Stream) error {
	var frames, cells uint64
	var cause error
	for _, st := range streams {
		frames, cells, cause = frames+st.counts.UnsentFrames, cells+st.counts.UnsentCells, cmp.Or(cause, st.cause)
	}
	switch {
	case cells == 0:
		return nil
	case frames == 0:
		return fmt.Errorf("%s not sent: %w", plural(cells, "cell"), cause)
	}
	return fmt.Errorf("%s not sent: %w", plural(frames, "frame"), cause)
}

func plural(n uint64, noun string) string {
	if n == 1 {
		return "1 " + noun + " was"
	}
	return fmt.Sprintf("%d %ss were", n, noun)
}
