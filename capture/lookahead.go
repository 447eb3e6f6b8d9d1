package capture

import (
	"errors"
	"io"
	"time"

	"github.com/atmstack/atmstack/capture/internal/container"
)

const (
	batchSize  = 2 << 20 // bytes; two batches are held
	recordCost = 128     // what a held record is charged besides its data
	patience   = 100 * time.Millisecond
)

var errStopped = errors.New("stopped")

// A lookahead holds the records of a pipe back, so that later traffic has a say
// in how they are read. It stands in for the pipe, in order to let them go when
// the pipe is slow.
type lookahead struct {
	in      io.Reader
	onWait  func()
	release func(*container.Record) bool

	older, newer batch
	waited       time.Duration // for input, since nothing was held
	stopped      bool
}

type batch struct {
	records []container.Record
	data    []byte
}

func (l *lookahead) hold(r *container.Record) bool {
	b := &l.newer
	if len(b.data)+len(r.Data)+len(b.records)*recordCost > batchSize {
		l.releaseOlder()
	}
	b.data, b.records = append(b.data, r.Data...), append(b.records, *r)
	b.records[len(b.records)-1].Data = b.data[len(b.data)-len(r.Data):]
	return !l.stopped
}

func (l *lookahead) releaseOlder() {
	for i := range l.older.records {
		l.stopped = l.stopped || !l.release(&l.older.records[i])
	}
	l.older, l.newer = l.newer, batch{l.older.records[:0], l.older.data[:0]}
}

func (l *lookahead) releaseAll() {
	l.releaseOlder()
	l.releaseOlder()
	l.waited = 0
}

func (l *lookahead) flush() {
	if l.onWait != nil {
		l.onWait()
	}
}

func (l *lookahead) Read(p []byte) (n int, err error) {
	if l.waited >= patience {
		l.releaseAll()
	}
	if l.flush(); l.stopped {
		return 0, errStopped
	}
	if len(l.newer.records) == 0 {
		return l.in.Read(p)
	}
	type result struct {
		n   int
		err error
	}
	began, read := time.Now(), make(chan result, 1)
	go func() {
		n, err := l.in.Read(p)
		read <- result{n, err}
	}()
	select {
	case r := <-read:
		l.waited += time.Since(began)
		return r.n, r.err
	case <-time.After(patience - l.waited):
	}
	l.releaseAll()
	if l.flush(); l.stopped {
		return 0, errStopped
	}
	r := <-read
	return r.n, r.err
}
