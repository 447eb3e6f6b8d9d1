package perf

import (
	"context"
	"errors"
	"io"
	"math"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/sscop"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// connect puts two tests on an SSCOP link over an emulated line.
func connect(t *testing.T, line cellemu.LineConfig, sender *Test) (receiver *Test) {
	a, b, _ := cellemu.NewLink(line, line)
	open := func(test *Test, port cell.Port) *sscop.Conn {
		e := must(cellemu.NewEndpoint(port, cellemu.EndpointConfig{}))
		test.Meter = NewMeter(must(e.Open(cell.SignallingVC())))
		conn := sscop.NewConn(test.Meter, must(sscop.NewPlain(sscop.Config{})))
		test.Conn, test.Retransmissions = conn, func() uint64 { return conn.Stats().Retransmissions }
		test.Acknowledged = func() uint64 { return conn.Stats().MessagesAcknowledged }
		t.Cleanup(func() {
			conn.Close()
			e.Close()
		})
		return conn
	}
	receiver = new(Test)
	from, to, accepted := open(sender, a), open(receiver, b), make(chan error)
	go func() { accepted <- to.Accept(t.Context()) }()
	if err := errors.Join(from.Dial(t.Context()), <-accepted); err != nil {
		t.Fatal(err)
	}
	return receiver
}

func measure(ctx context.Context, t *testing.T, line cellemu.LineConfig, sender *Test) Result {
	receiver, received := connect(t, line, sender), make(chan Result)
	go func() { received <- must(receiver.Receive()) }()
	sent := must(sender.Send(ctx))
	if got := <-received; got.Messages != sent.Messages || got.Bytes != sent.Messages*uint64(sender.Size) {
		t.Errorf("the sender says %+v, the receiver %+v", sent, got)
	}
	return sent
}

func within(t *testing.T, what string, got, want, share float64) {
	t.Helper()
	if math.Abs(got/want-1) > share {
		t.Errorf("%s: %v, want %v", what, got, want)
	}
}

func TestThroughputIsTheLines(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		// With SSCOP's trailer and AAL5's, 468 bytes fill ten cells, and a POLL follows every 25.
		const want = 4528.0 / 10.04 * 468 * 8
		var parts []Result
		sender := &Test{Duration: 5 * time.Second, Size: 468, Interval: time.Second, OnInterval: func(r Result) { parts = append(parts, r) }}
		r := measure(t.Context(), t, cellemu.LineConfig{Rate: cell.E1, Delay: time.Millisecond}, sender)
		within(t, "bits/s", r.BitsPerSecond, want, 0.02)
		within(t, "cells/s", r.CellsPerSecond, 4528, 0.01)
		if len(parts) != 5 || parts[3].Start != 3 || r.Retransmissions != 0 {
			t.Fatalf("%+v in parts %+v", r, parts)
		}
		within(t, "bits/s in one interval", parts[3].BitsPerSecond, want, 0.02)
	})
}

func TestDelayIsTheLines(t *testing.T) {
	for _, sender := range []*Test{{PingPong: true}, {Bitrate: 50 * 100 * 8}} {
		synctest.Test(t, func(t *testing.T) {
			sender.Duration, sender.Size = 4*time.Second, 100
			r := measure(t.Context(), t, cellemu.LineConfig{Delay: 10 * time.Millisecond}, sender)
			within(t, "messages", float64(r.Messages), 200, 0.01)
			if want := (Delay{r.Messages, 20, 20, 20, 20, 20}); *r.Delay != want {
				t.Errorf("got %+v", r.Delay)
			}
		})
	}
}

func TestLossAndAnEarlyEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
		defer cancel()
		r := measure(ctx, t, cellemu.LineConfig{Rate: cell.E1, Loss: 0.01}, &Test{Duration: time.Hour, Size: 468})
		within(t, "retransmissions per message", float64(r.Retransmissions)/float64(r.Messages), 1/math.Pow(0.99, 11)-1, 0.25)
		if r.Seconds > 15 {
			t.Errorf("the test took %v s", r.Seconds)
		}
	})
}

func TestWrongPeers(t *testing.T) {
	first := message{kind: data}.append(nil)
	for want, messages := range map[string][][]byte{
		"not perf":              {[]byte("a line from atmlab link")},
		"give --listen":         {message{kind: report}.append(nil)},
		"0 came when 1 was due": {first, first},
		"nothing has come":      {first},
	} {
		synctest.Test(t, func(t *testing.T) {
			sender := new(Test)
			receiver := connect(t, cellemu.LineConfig{}, sender)
			for _, m := range messages {
				must(sender.Conn.Write(m))
			}
			if _, err := receiver.Receive(); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		})
	}
}

func TestSenderFailsPromptlyOnAPeerThatOnlyReads(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		sender := &Test{Duration: time.Hour, Size: 468}
		peer := connect(t, cellemu.LineConfig{Rate: cell.E1}, sender).Conn
		go io.Copy(io.Discard, peer) //nolint:errcheck // it ends with the link
		r, err := sender.Send(t.Context())
		if sender.End(true); err == nil || !strings.Contains(err.Error(), "perf --listen") || r.Seconds > 4 {
			t.Errorf("after %v s: %v", r.Seconds, err)
		}
	})
}

func TestReleaseInMidTestIsAFailure(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		sender := new(Test)
		receiver := connect(t, cellemu.LineConfig{}, sender)
		must(sender.Conn.Write(message{kind: data}.append(nil)))
		go func() {
			must(sender.Conn.Read(make([]byte, ReportSize)))
			sender.End(false)
		}()
		if _, err := receiver.Receive(); err == nil || !strings.Contains(err.Error(), "before the test was over") {
			t.Errorf("got %v", err)
		}
	})
}

func TestSenderChecksTheLastReport(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		sender := &Test{Duration: time.Second, Size: 100, PingPong: true}
		peer := connect(t, cellemu.LineConfig{}, sender).Conn
		time.AfterFunc(2*time.Second, func() { must(peer.Write(message{kind: lastReport}.append(nil))) })
		if _, err := sender.Send(t.Context()); err == nil || !strings.Contains(err.Error(), "1 messages of 100 bytes were sent, but 0 arrived") {
			t.Errorf("got %v", err)
		}
	})
}

func TestPercentiles(t *testing.T) {
	var h histogram
	for i := range 10_000 {
		h.add(time.Duration(i+1) * time.Microsecond)
	}
	h.add(math.MaxInt64)
	d := h.summary()
	within(t, "median", d.Median, 5, 0.01)
	within(t, "99%", d.P99, 9.9, 0.01)
	within(t, "99.9%", d.P999, 9.99, 0.01)
	if d.Min != 0.001 || d.Samples != 10_001 {
		t.Errorf("%+v", d)
	}
}
