package sender

import (
	"net"
	"os"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/gcra"
	"github.com/atmstack/atmstack/internal/sched"
	"github.com/atmstack/atmstack/internal/wait"
)

// maxShapedOAM bounds the OAM cells that wait for a shaped stream's rate.
const maxShapedOAM = 8

// A Stream is one use of one VC.
type Stream struct {
	sender  *Sender
	vc      cell.VC
	framing sched.Framing
	room    wait.Signal

	// Guarded by the sender's lock.
	queue    *sched.Queue
	oam      *sched.Queue // while shaped: its OAM cells count against its rate
	peakRate cell.Rate
	writing  bool          // it is in the sender's list
	sent     chan struct{} // made at closing, and closed when no cell is left
	aborting bool          // the cell that is left is only an abort
	counts   Counts
	cause    error // of the first cell that was not sent
}

// Counts says what a stream has accepted, and how much of that it did not send.
type Counts struct {
	Frames, Bytes                          uint64
	UnsentFrames, UnsentBytes, UnsentCells uint64
}

// Open returns a stream in the VC's default class. If an earlier stream on vc
// still has cells, the new one's go after them.
func (s *Sender) Open(vc cell.VC, framing sched.Framing) *Stream {
	s.mu.Lock()
	defer s.mu.Unlock()
	st := &Stream{sender: s, vc: vc, framing: framing, room: wait.NewSignal()}
	st.queue = s.scheduler.NewQueue(sched.Config{Class: cell.DefaultClass(vc), Framing: framing})
	st.queue.OnTaken = st.taken
	s.streams[st] = struct{}{}
	return st
}

// SetService sets the class and the peak rate, also of the cells that wait.
func (st *Stream) SetService(service cell.Service) error {
	if err := service.Class.Validate(); err != nil {
		return err
	}
	s := st.sender
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := st.unusable(); err != nil {
		return err
	}
	if service == (cell.Service{Class: st.queue.Class(), PeakRate: st.peakRate}) {
		return nil // a new shaper would let a cell go early
	}
	shaper := gcra.NewShaper(gcra.Contract{PCR: service.PeakRate})
	st.setPeakRate(service.PeakRate)
	st.queue.Configure(s.now(), sched.Config{Class: service.Class, Framing: st.framing, Shaper: shaper})
	oam := sched.Config{Class: cell.Signalling, Framing: sched.NoFrames, Shaper: shaper}
	if st.oam != nil {
		st.oam.Configure(s.now(), oam)
	} else if shaper != nil {
		st.oam = s.scheduler.NewQueue(oam)
	}
	s.work.Raise()
	return nil
}

func (st *Stream) setPeakRate(rate cell.Rate) {
	if st.peakRate != cell.Unlimited {
		st.sender.shaped--
	}
	if st.peakRate = rate; rate != cell.Unlimited {
		st.sender.shaped++
	}
}

// Send waits until the stream's queue is short, and then queues all of cells.
// It fails with [os.ErrDeadlineExceeded] once expired, which may be nil, is closed.
func (st *Stream) Send(cells []cell.Cell, expired <-chan struct{}) error {
	for {
		if wait.IsClosed(expired) {
			st.room.Raise() // this may have been another writer's
			return os.ErrDeadlineExceeded
		}
		done, earlier, err := st.trySend(cells)
		if done {
			return err
		}
		select {
		case <-st.room:
		case <-earlier:
		case <-expired:
		}
	}
}

// trySend may return a channel to wait for: that of the VC's earlier stream.
func (st *Stream) trySend(cells []cell.Cell) (done bool, earlier <-chan struct{}, err error) {
	s := st.sender
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := st.unusable(); err != nil {
		st.room.Raise() // for another writer
		return true, nil, err
	}
	if before := s.closing[st.vc]; before != nil {
		return false, before.sent, nil
	}
	if !st.hasRoom() {
		return false, nil, nil
	}
	st.queue.Add(s.now(), cells...)
	if size, ends := frameSize(&cells[len(cells)-1]); ends {
		st.counts.Frames++
		st.counts.Bytes += size
	}
	s.work.Raise()
	return true, nil, nil
}

func (st *Stream) unusable() error {
	if st.sent != nil {
		return net.ErrClosed
	}
	return st.sender.err
}

// hasRoom lets a queue hold about what it can send in the next two batches. A
// frame that comes in pieces is taken to its end, so that it holds up nothing else.
func (st *Stream) hasRoom() bool {
	s := st.sender
	limit := 2 * s.batch.Size() / max(s.scheduler.Competing(st.queue.Class()), 2)
	if st.peakRate != cell.Unlimited {
		if st.queue.Class() == cell.CBR { // it may send several cells in a turn
			limit = 4 * s.batch.Size()
		}
		limit = min(limit, int(st.peakRate/cell.Rate(time.Second/sched.LongestBatch)))
	}
	if st.framing == sched.AAL5 && st.queue.MidFrame() {
		limit += sched.MaxFrameCells
	}
	return st.queue.Len() < max(limit, 2)
}

func (st *Stream) taken() {
	if !st.writing {
		st.writing = true
		st.sender.writing = append(st.sender.writing, st)
	}
	if st.hasRoom() {
		st.room.Raise()
	}
}

// SendOAM is [Sender.SendOAM] for a cell of this VC, which keeps to its peak rate.
func (st *Stream) SendOAM(c cell.Cell, limit int) bool {
	s := st.sender
	s.mu.Lock()
	defer s.mu.Unlock()
	if st.peakRate != cell.Unlimited {
		return s.addOAM(st.oam, c, maxShapedOAM)
	}
	return s.addOAM(s.oam, c, limit)
}

// Counts returns the counters. Those of frames hold if each Send was one frame.
func (st *Stream) Counts() Counts {
	st.sender.mu.Lock()
	defer st.sender.mu.Unlock()
	return st.counts
}
