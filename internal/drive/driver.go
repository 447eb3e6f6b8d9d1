package drive

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"time"

	"github.com/atmstack/atmstack/internal/udp"
)

// A VC whose reads report one loss after another is asked less often.
const (
	quickLosses = 8
	lossPause   = 10 * time.Millisecond
)

// A Driver runs a Machine over a VC in real time.
//
// One goroutine waits in the VC's Read. Another exists only while there is
// something to write, and takes PDUs from the machine no faster than the VC
// takes them. So an idle machine costs one goroutine and one timer, and a VC
// that blocks stops neither input nor timeouts.
type Driver struct {
	vc      net.Conn
	machine Machine
	settle  func(now time.Time)
	workers sync.WaitGroup

	mu      sync.Mutex
	timer   *time.Timer
	armed   time.Time     // when the timer fires; zero if it is stopped
	started bool          // the reading goroutine has been started
	writing bool          // the writing goroutine exists
	changed chan struct{} // closed at the next change; nil while nobody waits
	err     error         // why the driver stopped
}

// New returns a driver that owns vc. It calls settle, which may be nil, under
// its lock after every input to m: that is where the owner takes m's events.
func New(vc net.Conn, m Machine, settle func(now time.Time)) *Driver {
	d := &Driver{vc: vc, machine: m, settle: settle}
	d.timer = time.AfterFunc(time.Hour, d.expire)
	d.timer.Stop()
	return d
}

// Start begins reading, unless that has begun. A PDU longer than maxPDU reaches
// the machine cut to maxPDU+1 bytes, and the machine must refuse it by that length.
func (d *Driver) Start(maxPDU int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.err == nil && !d.started {
		d.started = true
		d.workers.Go(func() { d.read(make([]byte, maxPDU+1)) })
	}
}

func (d *Driver) read(buf []byte) {
	for losses := 0; ; {
		switch n, err := d.vc.Read(buf); {
		case err == nil || n == len(buf):
			losses = 0
			if n > 0 && !d.Do(func(now time.Time) { d.machine.HandlePDU(now, buf[:n]) }) {
				return
			}
		case !udp.IsLoss(err):
			d.fail(err)
			return
		default:
			if losses++; losses > quickLosses {
				time.Sleep(lossPause)
			}
			if !d.Do(func(time.Time) {}) {
				return
			}
		}
	}
}

// Do calls f with the machine to itself, then sends what f left to send. It
// calls f even when the driver has stopped, and reports whether it still runs.
func (d *Driver) Do(f func(now time.Time)) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	now := time.Now()
	f(now)
	d.afterInput(now)
	return d.err == nil
}

// Inspect calls f with the machine to itself. f must change nothing.
func (d *Driver) Inspect(f func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	f()
}

// Wait calls try, as Do would, and again after every change until it returns
// true; a call that returns false must leave the machine as it was. Wait gives
// up when ctx ends, when expired (which may be nil) is closed, or when try
// fails on a driver that has stopped.
func (d *Driver) Wait(ctx context.Context, expired <-chan struct{}, try func(now time.Time) bool) error {
	for {
		select {
		case <-expired:
			return os.ErrDeadlineExceeded
		default:
		}
		changed, err := d.attempt(try)
		if changed == nil {
			return err
		}
		select {
		case <-changed:
		case <-expired:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// attempt returns a channel to wait on, or nil if the wait is over.
func (d *Driver) attempt(try func(now time.Time) bool) (<-chan struct{}, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if now := time.Now(); try(now) {
		d.afterInput(now)
		return nil, nil
	}
	if d.err != nil {
		return nil, d.err
	}
	return d.nextChange(), nil
}

// lastPDUWait is how long a last PDU may take once the user will wait no more.
const lastPDUWait = 500 * time.Millisecond

// Shutdown hands the machine's last output to the VC, closes the VC, and returns
// when the driver's goroutines have ended. It takes at most half a second longer
// than ctx allows, in which to tell the peer.
func (d *Driver) Shutdown(ctx context.Context) error {
	grace, cancel := Grace(ctx, lastPDUWait)
	defer cancel()
	d.Drain(grace)
	d.stop(net.ErrClosed)
	err := Shutdown(grace, d.vc)
	d.workers.Wait()
	if errors.Is(err, net.ErrClosed) {
		return nil
	}
	return err
}

// Drain waits until the machine's output has been handed to the VC, so that a
// last PDU is not lost to Close. It returns early if ctx ends or the VC fails.
func (d *Driver) Drain(ctx context.Context) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for d.writing && d.err == nil && ctx.Err() == nil {
		changed := d.nextChange()
		d.mu.Unlock()
		select {
		case <-changed:
		case <-ctx.Done():
		}
		d.mu.Lock()
	}
}

// Close closes the VC, and returns when the driver's goroutines have ended.
func (d *Driver) Close() error {
	d.stop(net.ErrClosed)
	err := d.vc.Close()
	d.workers.Wait()
	return err
}

// Err returns why the driver stopped, or nil while it runs. Call it only from
// settle or a function given to Do, Inspect or Wait.
func (d *Driver) Err() error { return d.err }

func (d *Driver) fail(err error) {
	if errors.Is(err, io.EOF) { // the end of the VC is not the end of what it carries
		err = errors.New("it was closed at the far end")
	}
	d.stop(fmt.Errorf("the VC failed: %w", err))
}

func (d *Driver) stop(err error) {
	d.Do(func(time.Time) {
		if d.err == nil {
			d.err = err
			d.timer.Stop()
		}
	})
}

func (d *Driver) expire() {
	d.Do(func(now time.Time) {
		d.armed = time.Time{}
		if d.err == nil {
			d.machine.HandleTimeout(now)
		}
	})
}

func (d *Driver) afterInput(now time.Time) {
	d.afterChange(now)
	if d.err == nil && !d.writing {
		d.writing = true
		d.workers.Go(d.write)
	}
}

func (d *Driver) afterChange(now time.Time) {
	if d.settle != nil {
		d.settle(now)
	}
	if d.changed != nil {
		close(d.changed)
		d.changed = nil
	}
	// Deadlines mostly move later. Firing early is harmless, and cheaper than
	// moving the timer for every PDU.
	if next := Earliest(d.armed, d.machine.Deadline()); d.err == nil && !next.Equal(d.armed) {
		d.armed = next
		d.timer.Reset(next.Sub(now))
	}
}

func (d *Driver) nextChange() <-chan struct{} {
	if d.changed == nil {
		d.changed = make(chan struct{})
	}
	return d.changed
}

// writeBuffers are shared, so that an idle driver holds none.
var writeBuffers = sync.Pool{New: func() any { return new([]byte) }}

func (d *Driver) write() {
	buf := writeBuffers.Get().(*[]byte)
	defer writeBuffers.Put(buf)
	for {
		if *buf = d.nextPDU((*buf)[:0]); len(*buf) == 0 {
			return
		}
		if err := udp.Send(d.vc, *buf); err != nil {
			d.fail(err)
		}
	}
}

func (d *Driver) nextPDU(buf []byte) []byte {
	d.mu.Lock()
	defer d.mu.Unlock()
	now := time.Now()
	if d.err == nil {
		buf = d.machine.AppendPDU(now, buf)
	}
	d.writing = len(buf) > 0
	d.afterChange(now)
	return buf
}
