package drive

import (
	"sync"
	"time"
)

// A Deadline is a read or write deadline of a [net.Conn], as a channel. The
// zero value never expires.
type Deadline struct {
	mu      sync.Mutex
	timer   *time.Timer
	expired chan struct{}
	closed  bool
}

// Set moves the deadline, also for calls already waiting. The zero time
// removes it.
func (d *Deadline) Set(t time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.timer != nil {
		d.timer.Stop()
		d.timer = nil
	}
	if d.closed {
		d.expired, d.closed = nil, false
	}
	switch wait := time.Until(t); {
	case t.IsZero():
	case wait <= 0:
		d.expire()
	default:
		var timer *time.Timer
		timer = time.AfterFunc(wait, func() {
			d.mu.Lock()
			defer d.mu.Unlock()
			if d.timer == timer { // else Set came between the firing and the lock
				d.expire()
			}
		})
		d.timer = timer
	}
}

// Expired returns a channel that is closed when the deadline passes.
func (d *Deadline) Expired() <-chan struct{} {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.channel()
}

func (d *Deadline) channel() chan struct{} {
	if d.expired == nil {
		d.expired = make(chan struct{})
	}
	return d.expired
}

func (d *Deadline) expire() {
	close(d.channel())
	d.closed = true
}

// Deadlines are the two of a [net.Conn]. A Conn embeds them, under an unexported
// alias, for their three methods.
type Deadlines struct{ read, write Deadline }

// SetDeadline sets the read and write deadlines.
func (d *Deadlines) SetDeadline(t time.Time) error {
	d.read.Set(t)
	d.write.Set(t)
	return nil
}

// SetReadDeadline sets the deadline of reads, also of those that are waiting.
// Passing it does the connection no harm.
func (d *Deadlines) SetReadDeadline(t time.Time) error {
	d.read.Set(t)
	return nil
}

// SetWriteDeadline does the same for writes.
func (d *Deadlines) SetWriteDeadline(t time.Time) error {
	d.write.Set(t)
	return nil
}

// ReadExpired returns a channel that is closed when the read deadline passes.
// It is no method, so that embedding does not export it.
func ReadExpired(d *Deadlines) <-chan struct{} { return d.read.Expired() }

// WriteExpired is the same for the write deadline.
func WriteExpired(d *Deadlines) <-chan struct{} { return d.write.Expired() }
