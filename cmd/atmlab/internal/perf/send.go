package perf

import (
	"context"
	"fmt"
	"time"

	"github.com/atmstack/atmstack/aal5"
)

// Send runs the sender's side: it sends for the test's Duration or until ctx
// ends, and waits until all has arrived. Call [Test.End] afterwards.
func (t *Test) Send(ctx context.Context) (Result, error) {
	t.begin(&t.Meter.out)
	ctx, cancel := context.WithTimeout(ctx, t.Duration)
	defer cancel()
	done, answered := make(chan error, 2), make(chan struct{}, 1)
	go func() { done <- explainEOF(t.readReports(answered)) }()
	go func() {
		if err := t.writeData(ctx, answered); err != nil {
			done <- explainEOF(err)
		}
	}()
	return t.watch(done)
}

func (t *Test) writeData(ctx context.Context, answered <-chan struct{}) error {
	m, buf := message{kind: data}, make([]byte, t.Size)
	if t.PingPong {
		m.kind = request
	}
	for offered := 0.0; ctx.Err() == nil; m.number++ {
		m.written = time.Since(t.began)
		m.append(buf[:0])
		t.sent.Add(1)
		if _, err := t.Conn.Write(buf); err != nil {
			return err
		}
		if t.PingPong {
			waitFor(ctx, answered)
		}
		if offered += 8 * float64(t.Size); t.Bitrate > 0 {
			if early := time.Duration(offered/t.Bitrate*float64(time.Second)) - time.Since(t.began); early > 0 {
				waitFor(ctx, time.After(early))
			}
		}
	}
	m.kind = end
	if _, err := t.Conn.Write(m.append(nil)); err != nil {
		return err
	}
	// This hurries a lost end along. The last report tells whether it arrived.
	_ = t.Conn.Flush(context.WithoutCancel(ctx))
	return nil
}

func waitFor[T any](ctx context.Context, c <-chan T) {
	select {
	case <-c:
	case <-ctx.Done():
	}
}

func (t *Test) readReports(answered chan<- struct{}) error {
	buf := make([]byte, aal5.MaxSDU)
	for {
		m, _, err := read(t.Conn, buf, true)
		if err != nil {
			return err
		}
		t.noteReport(m)
		if m.kind == lastReport {
			return t.checkTotal(m.arrived)
		}
		select {
		case answered <- struct{}{}:
		default:
		}
	}
}

func (t *Test) checkTotal(arrived tally) error {
	if n := t.sent.Load(); arrived != (tally{n, n * uint64(t.Size)}) {
		return fmt.Errorf("%d messages of %d bytes were sent, but %d arrived, with %d bytes in all", n, t.Size, arrived.messages, arrived.bytes)
	}
	return nil
}

func (t *Test) noteReport(m message) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.heard, t.arrived = time.Now(), m.arrived
	if m.kind == report {
		delay := t.heard.Sub(t.began) - m.written
		t.delays.interval.add(delay)
		t.delays.whole.add(delay)
	}
}
