// Package sender feeds a port in real time from the queues of many VCs, in the
// order that package sched gives. Writers wait for room: it drops only what it
// is told to, and says so.
package sender

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/sched"
	"github.com/atmstack/atmstack/internal/wait"
)

const maxBatch = 8192 // cells

// A shaped cell leaves up to shapingLead early, since timers are no finer, or
// late by the rest of shapingCatchUp. With small batches and what a port holds,
// that stays within a policer's usual tolerance of 10 ms.
const (
	shapingLead    = time.Millisecond
	shapingCatchUp = 3 * time.Millisecond
	shapingBatch   = 2 * time.Millisecond
)

// Patience is how long a Close waits for a port that takes no cell. The slowest
// line takes one each second.
const Patience = 2 * time.Second

// A Sender owns the writing side of one port.
type Sender struct {
	start   time.Time
	work    wait.Signal
	stopped chan struct{}
	sent    atomic.Uint64 // cells

	mu        sync.Mutex
	err       error // why it stopped
	scheduler *sched.Scheduler
	batch     sched.BatchSizer
	oam       *sched.Queue
	streams   map[*Stream]struct{} // open, or closed with cells to send
	closing   map[cell.VC]*Stream  // the latter
	writing   []*Stream            // those with cells in the write that is under way
	shaped    int                  // streams
}

// New returns a sender, which does nothing until Run.
func New() *Sender {
	s := &Sender{
		start: time.Now(), work: wait.NewSignal(), stopped: make(chan struct{}),
		scheduler: sched.New(shapingCatchUp), batch: sched.BatchSizer{Most: maxBatch, Longest: sched.LongestBatch},
		streams: map[*Stream]struct{}{}, closing: map[cell.VC]*Stream{},
	}
	s.oam = s.scheduler.NewQueue(sched.Config{Class: cell.Signalling, Framing: sched.NoFrames})
	return s
}

func (s *Sender) now() time.Duration { return time.Since(s.start) }

// Run writes to port until Stop or an error. After an error, call Stop.
func (s *Sender) Run(port cell.Port) error {
	var cells []cell.Cell
	var sleeper wait.Sleeper
	for !wait.IsClosed(s.stopped) {
		var pause time.Duration
		if cells, pause = s.nextBatch(cells); len(cells) == 0 {
			sleeper.Sleep(pause, s.work, s.stopped)
			continue
		}
		began := time.Now()
		err := port.WriteCells(cells)
		if s.finishBatch(cells, time.Since(began), err); err != nil {
			return err
		}
	}
	return net.ErrClosed
}

// nextBatch returns cells in buf, or else how long there will be none.
func (s *Sender) nextBatch(buf []cell.Cell) (cells []cell.Cell, pause time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	size, now := min(s.batch.Size(), s.scheduler.Len()), s.now()
	if size > cap(buf) {
		buf = make([]cell.Cell, s.batch.Size())
	}
	cells = buf[:s.scheduler.Take(now+shapingLead, buf[:size])]
	if pause = s.scheduler.Deadline(); pause != wait.Forever {
		pause -= now
	}
	return cells, pause
}

func (s *Sender) finishBatch(cells []cell.Cell, took time.Duration, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err == nil {
		s.sent.Add(uint64(len(cells)))
	} else {
		s.countLost(cells, PortFailed(err))
	}
	for _, st := range s.writing {
		st.writing = false
		st.finishIfSent()
	}
	clear(s.writing)
	s.writing = s.writing[:0]

	if s.batch.Longest = sched.LongestBatch; s.shaped > 0 {
		s.batch.Longest = shapingBatch
	}
	s.batch.Wrote(len(cells), took)
	s.scheduler.SetLineRate(s.batch.Rate())
}

// PortFailed returns what users are told of a port's error. That never wraps
// [io.EOF], which would say that nothing is missing.
func PortFailed(err error) error {
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return fmt.Errorf("the port failed: %w", err)
}

// countLost counts all of a failed write as unsent: a port does not say how far it got.
func (s *Sender) countLost(cells []cell.Cell, err error) {
	byVC := map[cell.VC]*Stream{}
	for _, st := range s.writing {
		byVC[st.vc] = st
	}
	for i := range cells {
		if st := byVC[cells[i].Header(cell.NNI).VC]; st != nil {
			st.countUnsent(&cells[i], err)
		}
	}
}

// SendOAM queues an OAM cell that belongs to no stream, and reports whether
// fewer than limit were waiting. It never waits.
func (s *Sender) SendOAM(c cell.Cell, limit int) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.addOAM(s.oam, c, limit)
}

func (s *Sender) addOAM(q *sched.Queue, c cell.Cell, limit int) bool {
	if q.Len() >= limit || s.err != nil {
		return false
	}
	q.Add(s.now(), c)
	s.work.Raise()
	return true
}

// CellsSent returns how many cells the port has taken.
func (s *Sender) CellsSent() uint64 { return s.sent.Load() }

// Drain closes every stream, and waits until the port has taken their cells, or
// ctx ends. It returns the streams, for [Unsent] to report on.
func (s *Sender) Drain(ctx context.Context) []*Stream {
	s.mu.Lock()
	streams := make([]*Stream, 0, len(s.streams))
	for st := range s.streams {
		streams = append(streams, st)
		st.close()
	}
	s.mu.Unlock()
	for _, st := range streams {
		_ = st.Shutdown(ctx) // Unsent says it for all
	}
	return streams
}

// Stop ends Run after the write that is under way, and drops the cells that wait.
// Later writes fail with reason.
func (s *Sender) Stop(reason error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err != nil {
		return
	}
	s.err = reason
	close(s.stopped)
	for st := range s.streams {
		st.dropAll(reason)
		st.room.Raise()
	}
}
