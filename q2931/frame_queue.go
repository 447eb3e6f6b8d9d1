package q2931

import (
	"bytes"
	"io"
	"net"
	"os"
	"sync"

	"github.com/atmstack/atmstack/internal/drive"
	"github.com/atmstack/atmstack/internal/ring"
)

// frameOverhead is charged for each unread frame on top of its length.
const frameOverhead = 64

// A frameQueue holds the last frames of a cleared call, and then how it ended.
type frameQueue struct {
	mu      sync.Mutex
	frames  ring.Queue[[]byte]
	size    int
	err     error
	changed chan struct{} // closed at the next push or end; nil while nobody waits
}

// push copies a frame into the queue, unless that holds salvageBytes.
func (q *frameQueue) push(frame []byte) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.size >= salvageBytes {
		return false
	}
	q.frames.Push(bytes.Clone(frame))
	q.size += len(frame) + frameOverhead
	q.wake()
	return true
}

// end sets what read returns after the frames.
func (q *frameQueue) end(err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.err = err
	q.wake()
}

func (q *frameQueue) wake() {
	if q.changed != nil {
		close(q.changed)
		q.changed = nil
	}
}

func (q *frameQueue) len() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.frames.Len()
}

func (q *frameQueue) read(buf []byte, closed <-chan struct{}, deadlines *drive.Deadlines) (int, error) {
	for {
		expired := drive.ReadExpired(deadlines)
		switch {
		case isClosed(closed):
			return 0, net.ErrClosed
		case isClosed(expired):
			return 0, os.ErrDeadlineExceeded
		}
		switch frame, changed, err := q.take(); {
		case changed != nil:
			select {
			case <-changed:
			case <-closed:
			case <-expired:
			}
		case len(frame) > len(buf):
			return copy(buf, frame), io.ErrShortBuffer
		default:
			return copy(buf, frame), err
		}
	}
}

// take returns a frame, a channel to wait on, or the end.
func (q *frameQueue) take() (frame []byte, changed <-chan struct{}, err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	switch {
	case q.frames.Len() > 0:
		frame = q.frames.Pop()
		q.size -= len(frame) + frameOverhead
		return frame, nil, nil
	case q.err != nil:
		return nil, nil, q.err
	case q.changed == nil:
		q.changed = make(chan struct{})
	}
	return nil, q.changed, nil
}
