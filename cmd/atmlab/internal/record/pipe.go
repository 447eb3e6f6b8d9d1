package record

import (
	"context"
	"errors"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/atmstack/atmstack/internal/drive"
	"github.com/atmstack/atmstack/internal/ring"
)

const (
	// pipeQueue is how many bytes may wait for a pipe's reader.
	pipeQueue = 8 << 20

	// atomicWrite is Linux's PIPE_BUF: a pipe takes so much whole or not at all.
	atomicWrite = 4096

	// At the end, the reader may pause for pipePatience, and has pipeDrain in all.
	pipePatience = 500 * time.Millisecond
	pipeDrain    = 5 * time.Second

	pipeRetry = 20 * time.Millisecond // where the system has no event to wait for
)

// A pipe queues whole records for a reader that may be slow, stuck or absent.
// Only its own goroutine ever waits for that reader.
type pipe struct {
	path    string
	record  []byte // the one being encoded; guarded by the File's lock
	written atomic.Uint64
	wake    chan struct{}
	done    chan struct{}

	mu       sync.Mutex
	file     *os.File // nil until a FIFO has a reader
	batches  ring.Queue[batch]
	bytes    int    // queued, with the batch being written
	records  uint64 // likewise
	dropping bool
	closing  bool
	gaveUp   bool
	cutShort bool // the reader has only a part of the last record
	err      error
}

// A batch is one long record, or short ones that fit in one atomic write.
type batch struct {
	data    []byte
	records uint64
}

func newPipe(path string, file *os.File) *pipe {
	p := &pipe{path: path, file: file, wake: make(chan struct{}, 1), done: make(chan struct{})}
	go p.run()
	return p
}

// Write adds to the record being encoded. It fails once the pipe has.
func (p *pipe) Write(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.err != nil {
		return 0, p.err
	}
	p.record = append(p.record, b...)
	return len(b), nil
}

// commit queues what has been encoded, which is so many records: none for a header.
func (p *pipe) commit(records uint64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.record) == 0 {
		return
	}
	if n := p.batches.Len(); n == 0 || len(p.batches.At(n-1).data)+len(p.record) > atomicWrite {
		p.batches.Push(batch{})
	}
	last := p.batches.At(p.batches.Len() - 1)
	last.data, last.records = append(last.data, p.record...), last.records+records
	p.bytes, p.records = p.bytes+len(p.record), p.records+records
	p.record = p.record[:0]
	p.signal()
}

// full stays true until half the queue is free, so that the gaps are few.
func (p *pipe) full() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.dropping = p.bytes >= pipeQueue || p.dropping && p.bytes > pipeQueue/2
	return p.dropping
}

func (p *pipe) signal() {
	select {
	case p.wake <- struct{}{}:
	default:
	}
}

func (p *pipe) run() {
	defer close(p.done)
	file, err := p.awaitReader()
	if file != nil {
		err = errors.Join(p.writeBatches(file), file.Close())
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.err = err
}

// awaitReader returns no file if the capture ends before a reader comes.
func (p *pipe) awaitReader() (*os.File, error) {
	for {
		p.mu.Lock()
		var err error
		if p.file == nil {
			p.file, err = os.OpenFile(p.path, os.O_WRONLY|syscall.O_NONBLOCK, 0)
		}
		file, closing := p.file, p.closing
		p.mu.Unlock()
		switch {
		case !errors.Is(err, syscall.ENXIO):
			return file, err
		case closing:
			return nil, nil
		}
		time.Sleep(pipeRetry)
	}
}

func (p *pipe) writeBatches(file *os.File) error {
	for {
		b, ok := p.next()
		if !ok {
			return nil
		}
		n, err := p.write(file, b.data)
		if errors.Is(err, os.ErrDeadlineExceeded) && n > 0 {
			n += finishRecord(file, b.data[n:])
		}
		p.mu.Lock()
		if p.cutShort = n > 0 && n < len(b.data); n == len(b.data) {
			p.bytes, p.records = p.bytes-n, p.records-b.records
		}
		p.mu.Unlock()
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

func (p *pipe) next() (b batch, ok bool) {
	for {
		p.mu.Lock()
		if ok = p.batches.Len() > 0 && !p.gaveUp; ok {
			b = p.batches.Pop()
		}
		closing := p.closing
		p.mu.Unlock()
		if ok || closing {
			return b, ok
		}
		<-p.wake
	}
}

// write returns [os.ErrDeadlineExceeded] when close has given up.
func (p *pipe) write(file *os.File, data []byte) (n int, err error) {
	for n < len(data) {
		more, err := file.Write(data[n:min(n+atomicWrite, len(data))])
		n += more
		p.written.Add(uint64(more))
		if errors.Is(err, syscall.EAGAIN) { // Go does not poll a FIFO on macOS
			time.Sleep(pipeRetry)
			p.mu.Lock()
			if err = nil; p.gaveUp {
				err = os.ErrDeadlineExceeded
			}
			p.mu.Unlock()
		}
		if err != nil {
			return n, err
		}
	}
	return n, nil
}

// close gives a reader that is reading time to finish. It returns how many
// records the reader did not get, and whether it got a part of one.
func (p *pipe) close() (lost uint64, cutShort bool, err error) {
	p.mu.Lock()
	p.closing = true
	p.mu.Unlock()
	p.signal()
	_ = drive.WhileMoving(pipePatience, p.written.Load, func(ctx context.Context) error {
		select {
		case <-p.done:
		case <-ctx.Done():
		case <-time.After(pipeDrain):
		}
		return nil
	})
	p.mu.Lock()
	if p.gaveUp = true; p.file != nil {
		_ = p.file.SetWriteDeadline(time.Now())
	}
	p.mu.Unlock()
	select {
	case <-p.done:
	case <-time.After(pipePatience): // nothing interrupts a write on Windows
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.records, p.cutShort, p.err
}
