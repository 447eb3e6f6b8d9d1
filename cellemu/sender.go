package cellemu

import (
	"context"
	"fmt"
	"net"
	"os"
	"sync"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
)

// The send queue grows and shrinks to hold a few milliseconds of whatever rate
// the port has: enough for large batches, too little to upset a protocol's timers.
const (
	firstSendQueue = 16 // cells
	maxSendQueue   = 8192
	quickBatch     = 2 * time.Millisecond
	slowBatch      = 8 * time.Millisecond
)

// A sender gathers an endpoint's cells while the port is busy with the last batch.
type sender struct {
	turn chan struct{} // held by one writer; the rest wait in order
	work signal
	room signal

	mu      sync.Mutex
	queue   []cell.Cell
	limit   int    // a frame is taken, whole, while the queue is shorter
	oam     int    // OAM cells in the queue
	queued  uint64 // cells, ever
	sent    uint64
	advance chan struct{} // closed when sent grows; nil while nobody waits
}

func newSender() *sender {
	return &sender{turn: make(chan struct{}, 1), work: newSignal(), room: newSignal(), limit: firstSendQueue}
}

func (s *sender) queueFrame(f aal5.Frame, expired, closed <-chan struct{}) error {
	select {
	case s.turn <- struct{}{}:
	default:
		select {
		case s.turn <- struct{}{}:
		case <-expired:
			return os.ErrDeadlineExceeded
		case <-closed:
			return net.ErrClosed
		}
	}
	defer func() { <-s.turn }()
	for !isClosed(closed) {
		if isClosed(expired) {
			return os.ErrDeadlineExceeded
		}
		if taken, err := s.tryFrame(f); taken {
			return err
		}
		select {
		case <-s.room:
		case <-expired:
		case <-closed:
		}
	}
	return net.ErrClosed
}

func (s *sender) tryFrame(f aal5.Frame) (taken bool, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	before := len(s.queue)
	if before-s.oam >= s.limit {
		return false, nil
	}
	s.queue, err = aal5.AppendCells(s.queue, f)
	s.queued += uint64(len(s.queue) - before)
	s.work.raise()
	return true, err
}

// queueOAM never waits, and reports whether fewer than limit OAM cells were queued.
func (s *sender) queueOAM(o cell.OAM, limit int) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.oam >= limit {
		return false
	}
	s.queue = append(s.queue, o.Cell())
	s.oam++
	s.queued++
	s.work.raise()
	return true
}

func (s *sender) run(port cell.Port, stopped <-chan struct{}) error {
	var batch []cell.Cell
	for {
		select {
		case <-s.work:
		case <-stopped:
			return net.ErrClosed
		}
		s.mu.Lock()
		batch, s.queue, s.oam = s.queue, batch[:0], 0
		s.mu.Unlock()
		if len(batch) == 0 {
			continue
		}
		s.room.raise()
		began := time.Now()
		if err := port.WriteCells(batch); err != nil {
			return err
		}
		s.noteSent(len(batch), time.Since(began))
	}
}

func (s *sender) noteSent(cells int, took time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case took > slowBatch:
		s.limit = max(1, s.limit/2)
	case took < quickBatch && cells >= s.limit:
		s.limit = min(2*s.limit, maxSendQueue)
	}
	s.sent += uint64(cells)
	if s.advance != nil {
		close(s.advance)
		s.advance = nil
	}
}

// drain waits until the port has taken what is queued now.
func (s *sender) drain(ctx context.Context, stopped <-chan struct{}) error {
	s.mu.Lock()
	for goal := s.queued; s.sent < goal; s.mu.Lock() {
		if s.advance == nil {
			s.advance = make(chan struct{})
		}
		advance := s.advance
		s.mu.Unlock()
		select {
		case <-advance:
		case <-ctx.Done():
			return fmt.Errorf("%d cells were not sent: %w", goal-s.cellsSent(), context.Cause(ctx))
		case <-stopped:
			return nil
		}
	}
	s.mu.Unlock()
	return nil
}

func (s *sender) cellsSent() uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.sent
}
