package line

import (
	"net"
	"sync"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/wait"
)

// writeAhead is how far a writer may run ahead of a line's rate, so that a late
// wake-up does not leave the line idle.
const writeAhead = 5 * time.Millisecond

// A Live is a Line in real time, with one writer and one reader.
type Live struct {
	mu   sync.Mutex
	line *Line

	sooner         wait.Signal // a cell may arrive before the reader's timer fires
	reader, writer wait.Sleeper
}

// NewLive takes over l.
func NewLive(l *Line) *Live { return &Live{line: l, sooner: wait.NewSignal()} }

// Send never waits: what the queue cannot hold is dropped.
func (l *Live) Send(cells []cell.Cell) {
	l.mu.Lock()
	defer l.mu.Unlock()
	before := l.line.Deadline()
	l.line.Send(time.Now(), cells)
	if !l.line.Deadline().Equal(before) {
		l.sooner.Raise()
	}
}

// Write waits for the line's rate, so that its queue never overflows.
func (l *Live) Write(cells []cell.Cell, closed <-chan struct{}) error {
	rate, step := l.line.cfg.Rate, len(cells)
	if rate != cell.Unlimited {
		step = max(1, min(int(rate/cell.Rate(time.Second/writeAhead)), l.line.cfg.Queue/2))
	}
	ahead := rate.Duration(int64(min(step, l.line.cfg.Queue-step)))
	for !wait.IsClosed(closed) {
		if len(cells) == 0 {
			return nil
		}
		l.mu.Lock()
		pause := time.Until(l.line.FreeAt()) - ahead
		l.mu.Unlock()
		if l.writer.Sleep(pause, nil, closed) {
			n := min(step, len(cells))
			l.Send(cells[:n])
			cells = cells[n:]
		}
	}
	return net.ErrClosed
}

// Read waits for cells to arrive, or for closed.
func (l *Live) Read(cells []cell.Cell, closed <-chan struct{}) (int, error) {
	for !wait.IsClosed(closed) {
		l.mu.Lock()
		now := time.Now()
		n, next := l.line.Receive(now, cells), l.line.Deadline()
		l.mu.Unlock()
		if n > 0 || len(cells) == 0 {
			return n, nil
		}
		pause := wait.Forever
		if !next.IsZero() {
			pause = next.Sub(now)
		}
		l.reader.Sleep(pause, l.sooner, closed)
	}
	return 0, net.ErrClosed
}

// Stats returns the counters. A nil line is a perfect one, which counts nothing.
func (l *Live) Stats() Stats {
	if l == nil {
		return Stats{}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.line.Stats()
}

// Down reports whether the line is cut or in an outage. A nil line never is.
func (l *Live) Down() bool {
	if l == nil {
		return false
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.line.Down(time.Now())
}

// SetDown cuts the line, or mends it.
func (l *Live) SetDown(down bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.line.SetDown(down)
}

// Len returns the number of cells on their way.
func (l *Live) Len() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.line.flying.Len()
}
