package perf

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/atmstack/atmstack/aal5"
)

const (
	reportEvery = 5 * time.Millisecond

	// lastReportWait is how long the receiver stays to repeat its last report.
	lastReportWait = 5 * time.Second
)

// Receive runs the receiver's side, from the first message to the last. Call
// [Test.End] afterwards, or to stop it.
func (t *Test) Receive() (Result, error) {
	buf := make([]byte, aal5.MaxSDU)
	first, size, err := read(t.Conn, buf, false)
	if err != nil {
		return Result{}, explainEOF(err)
	}
	t.begin(&t.Meter.in)
	done := make(chan error, 1)
	go func() { done <- explainEOF(t.answer(first, size, buf)) }()
	result, err := t.watch(done)
	if err == nil {
		ctx, cancel := context.WithTimeout(context.Background(), lastReportWait)
		defer cancel()
		_ = t.Conn.Flush(ctx) // a sender that has the report may leave without saying so
	}
	return result, err
}

func (t *Test) answer(m message, size int, buf []byte) (err error) {
	var arrived tally
	var reported time.Time
	for ; err == nil; m, size, err = read(t.Conn, buf, false) {
		if due := uint32(arrived.messages); m.number != due {
			return fmt.Errorf("message %d came when %d was due", m.number, due)
		}
		answer, now := message{kind: lastReport, written: m.written}, time.Now()
		if m.kind != end {
			answer.kind, arrived = report, tally{arrived.messages + 1, arrived.bytes + uint64(size)}
		}
		t.mu.Lock()
		t.heard, t.arrived = now, arrived
		t.mu.Unlock()
		if m.kind == data && now.Sub(reported) < reportEvery {
			continue
		}
		reported, answer.arrived = now, arrived
		if _, err := t.Conn.Write(answer.append(buf[:0])); err != nil || m.kind == end {
			return err
		}
	}
	return err
}

func explainEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return errors.New("the other end released the link before the test was over")
	}
	return err
}
