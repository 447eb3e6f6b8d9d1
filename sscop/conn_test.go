package sscop_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/sscop"
)

// A bench is two endpoints on an emulated cable. synctest gives it virtual time,
// and fails a test that leaves a goroutine behind.
type bench struct {
	*testing.T
	cable     *cellemu.LinkPort
	endpoints [2]*cellemu.Endpoint
}

var perfectLine cellemu.LineConfig

func newBench(t *testing.T, line cellemu.LineConfig) *bench {
	b := &bench{T: t}
	near, far, err := cellemu.NewLink(line, line)
	b.must(err)
	for i, port := range []cell.Port{near, far} {
		b.endpoints[i], err = cellemu.NewEndpoint(port, cellemu.EndpointConfig{})
		b.must(err)
		t.Cleanup(func() { b.endpoints[i].Close() })
	}
	b.cable = near
	return b
}

func onLine(t *testing.T, line cellemu.LineConfig, test func(b *bench)) {
	synctest.Test(t, func(t *testing.T) { test(newBench(t, line)) })
}

func onBench(t *testing.T, loss float64, test func(b *bench)) {
	onLine(t, cellemu.LineConfig{Delay: 5 * time.Millisecond, Loss: loss, Seed: 1}, test)
}

func (b *bench) must(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func (b *bench) vc(i int) net.Conn {
	vc, err := b.endpoints[i].Open(cell.SignallingVC())
	b.must(err)
	return vc
}

func (b *bench) connect(cfg sscop.Config) (caller, listener *sscop.Conn) {
	return b.connectOver(b.vc(0), b.vc(1), cfg)
}

func (b *bench) connectOver(near, far net.Conn, cfg sscop.Config) (caller, listener *sscop.Conn) {
	accepted := make(chan error)
	go func() {
		var err error
		listener, err = sscop.Accept(b.Context(), far, cfg)
		accepted <- err
	}()
	caller, err := sscop.Dial(b.Context(), near, cfg)
	b.must(errors.Join(err, <-accepted))
	b.Cleanup(func() { caller.Close(); listener.Close() })
	return caller, listener
}

func (b *bench) send(c *sscop.Conn, words string) {
	b.Helper()
	for word := range strings.FieldsSeq(words) {
		b.must(c.Send(b.Context(), []byte(word)))
	}
}

func (b *bench) expect(c *sscop.Conn, words string) {
	b.Helper()
	for word := range strings.FieldsSeq(words) {
		if msg, err := c.Receive(b.Context()); string(msg) != word || err != nil {
			b.Fatalf("got %q, %v; want %q", msg, err, word)
		}
	}
}

func (b *bench) wantError(err, is error, text string) {
	b.Helper()
	if !errors.Is(err, is) || !strings.Contains(err.Error(), text) {
		b.Fatalf("got %v; want %v and %q", err, is, text)
	}
}

func readError(c *sscop.Conn) error {
	_, err := c.Read(make([]byte, 100))
	return err
}

func TestConnCarriesEverythingOverLossAndClosesInOrder(t *testing.T) {
	onBench(t, 0.05, func(b *bench) {
		caller, listener := b.connect(sscop.Config{Window: 16})
		closed := make(chan error)
		go func() {
			var err error
			for i := 0; i < 1000 && err == nil; i++ {
				_, err = fmt.Fprint(caller, i)
			}
			closed <- errors.Join(err, caller.Close())
		}()
		for i := range 1000 {
			b.expect(listener, fmt.Sprint(i))
		}
		b.wantError(readError(listener), io.EOF, "")
		b.must(errors.Join(<-closed, listener.Close()))
		b.wantError(readError(caller), net.ErrClosed, "")
		b.wantError(caller.Close(), net.ErrClosed, "")
		if caller.Stats().Retransmissions == 0 {
			b.Error("nothing was lost")
		}
	})
}

func TestDialSaysWhyItFailed(t *testing.T) {
	onBench(t, 0, func(b *bench) {
		start := time.Now()
		_, err := sscop.Dial(b.Context(), b.vc(0), sscop.Config{})
		b.wantError(err, sscop.NoAnswer, "no answer")
		if took := time.Since(start); took.Round(time.Second) != 4*time.Second {
			b.Errorf("took %v", took)
		}
		// Each of these can open the VC only because the one before closed it.
		for _, open := range []func(context.Context, net.Conn, sscop.Config) (*sscop.Conn, error){sscop.Dial, sscop.Accept} {
			ctx, cancel := context.WithTimeout(b.Context(), time.Second)
			_, err = open(ctx, b.vc(0), sscop.Config{})
			cancel()
			b.wantError(err, context.DeadlineExceeded, "")
			if _, err = open(b.Context(), b.vc(0), sscop.Config{Window: -1}); err == nil {
				b.Error("a bad Config was accepted")
			}
		}
	})
}

func TestReleaseEndsAWaitingDialOrAccept(t *testing.T) {
	onBench(t, 0, func(b *bench) {
		plain, err := sscop.NewPlain(sscop.Config{})
		b.must(err)
		conn := sscop.NewConn(b.vc(0), plain)
		defer conn.Close()
		for _, bringUp := range []func(context.Context) error{conn.Accept, conn.Dial} {
			time.AfterFunc(time.Second/2, func() { _ = conn.Release(b.Context()) })
			b.wantError(bringUp(b.Context()), sscop.ErrReleased, "")
		}
	})
}

func TestDeadlinesAndCloseInterruptCalls(t *testing.T) {
	onBench(t, 0, func(b *bench) {
		caller, listener := b.connect(sscop.Config{Window: 1, SendQueue: 1})
		time.AfterFunc(time.Minute, func() { _ = listener.SetReadDeadline(time.Now()) })
		b.wantError(readError(listener), os.ErrDeadlineExceeded, "")
		b.must(listener.SetReadDeadline(time.Time{}))

		b.send(caller, "a b")
		b.must(caller.SetDeadline(time.Now().Add(time.Minute)))
		b.wantError(caller.Send(b.Context(), []byte("c")), os.ErrDeadlineExceeded, "")
		b.wantError(caller.Flush(b.Context()), os.ErrDeadlineExceeded, "")
		b.must(caller.SetDeadline(time.Time{}))
		b.expect(listener, "a b")
		b.must(caller.Flush(b.Context()))

		time.AfterFunc(time.Second, func() { caller.Close() })
		b.wantError(readError(caller), net.ErrClosed, "")
	})
}

func TestMessagesAreNeverCut(t *testing.T) {
	onBench(t, 0, func(b *bench) {
		caller, listener := b.connect(sscop.Config{MaxSDU: 200})
		b.wantError(caller.Send(b.Context(), make([]byte, 201)), sscop.ErrTooLong, "the limit is 200")
		long := strings.Repeat("x", 200)
		b.send(caller, long+" next")
		b.wantError(readError(listener), io.ErrShortBuffer, "200 bytes")
		b.expect(listener, long+" next")
	})
}

func TestResetIsReportedInItsPlace(t *testing.T) {
	onBench(t, 0, func(b *bench) {
		caller, listener := b.connect(sscop.Config{})
		b.send(caller, "a b")
		b.must(caller.Flush(b.Context()))
		b.cable.SetDown(true)
		b.send(caller, "lost")
		time.Sleep(time.Second / 10)
		b.cable.SetDown(false)
		b.must(listener.Resync(b.Context()))

		b.wantError(caller.Send(b.Context(), []byte("refused")), sscop.ErrResynchronized, "1 message not acknowledged")
		b.send(caller, "c")
		b.must(caller.Flush(b.Context()))
		b.expect(listener, "a b")
		b.wantError(readError(listener), sscop.ErrResynchronized, "may be lost")
		b.expect(listener, "c")

		b.wantError(caller.Close(), sscop.ErrResynchronized, "1 message not acknowledged")
		b.wantError(readError(listener), sscop.ErrPeerAborted, "")
	})
}

// With Timer_CC below the round trip every RS is answered twice, and a late RSAK
// would confirm the next resynchronization before the peer had heard of it.
func TestResyncIsNotConfirmedByAnEarlierAnswer(t *testing.T) {
	onBench(t, 0, func(b *bench) {
		caller, listener := b.connect(sscop.Config{TimerCC: 3 * time.Millisecond, MaxCC: 10})
		for range 3 {
			b.must(caller.Resync(b.Context()))
			b.must(listener.SetReadDeadline(time.Now().Add(time.Microsecond)))
			b.wantError(readError(listener), sscop.ErrResynchronized, "")
		}
	})
}

func TestFailureCountsWhatWasLostAndTheLinkCanReturn(t *testing.T) {
	onBench(t, 0, func(b *bench) {
		var log bytes.Buffer
		caller, listener := b.connect(sscop.Config{Logger: slog.New(slog.NewTextHandler(&log, nil))})
		b.cable.SetDown(true)
		b.send(caller, "a b c")
		b.wantError(caller.Flush(b.Context()), sscop.NoResponse, "3 messages not acknowledged")
		b.wantError(readError(caller), sscop.NoResponse, "link down")
		b.wantError(readError(listener), sscop.NoResponse, "link down")
		b.cable.SetDown(false)

		// A Conn that is down takes no connection until it is asked to.
		b.wantError(caller.Dial(b.Context()), sscop.NoAnswer, "")
		go func() { _ = listener.Accept(b.Context()) }()
		b.must(caller.Dial(b.Context()))
		b.send(caller, "d")
		b.expect(listener, "d")
		b.must(errors.Join(caller.Close(), listener.Close()))
		if !strings.Contains(log.String(), "unacknowledged=3") {
			b.Errorf("the log is %s", &log)
		}
	})
}

func TestCloseReportsWhatThePeerNeverTook(t *testing.T) {
	onBench(t, 0, func(b *bench) {
		caller, listener := b.connect(sscop.Config{Window: 1})
		b.send(caller, "a b c")
		b.wantError(caller.Close(), sscop.ErrReleased, "2 messages not acknowledged")
		b.expect(listener, "a")
	})
}

func TestConnOutlivesAPeersRestart(t *testing.T) {
	onBench(t, 0, func(b *bench) {
		caller, listener := b.connect(sscop.Config{})
		b.send(caller, "a")
		b.must(caller.Flush(b.Context()))
		b.cable.SetDown(true)
		b.must(caller.Shutdown(endedContext()))
		time.Sleep(time.Second / 10)
		b.cable.SetDown(false)

		restarted, err := sscop.Dial(b.Context(), b.vc(0), sscop.Config{})
		b.must(err)
		b.send(restarted, "b")
		b.expect(listener, "a")
		b.wantError(readError(listener), sscop.ErrPeerRestarted, "")
		b.expect(listener, "b")
		b.must(restarted.Close())
	})
}

func TestEventsCarryUserAndUnitData(t *testing.T) {
	onBench(t, 0, func(b *bench) {
		caller, listener := b.connect(sscop.Config{UU: []byte("hello")})
		caller.Control(func(now time.Time, m *sscop.Machine) {
			b.must(errors.Join(m.SendUnitData([]byte("u")), m.SendManagementData([]byte("m")), m.Release(now, []byte("bye"))))
		})
		for _, want := range []string{"establish indication hello", "unit data u", "management data m", "release indication bye"} {
			if e, err := listener.NextEvent(b.Context()); fmt.Sprintf("%v %s", e.Kind, e.Data) != want || err != nil {
				b.Fatalf("got %v, %v; want %s", e, err, want)
			}
		}
		b.must(listener.Close())
		_, err := listener.NextEvent(b.Context())
		b.wantError(err, net.ErrClosed, "")
	})
}

func TestVCThatFailsEndsTheLink(t *testing.T) {
	onBench(t, 0, func(b *bench) {
		caller, _ := b.connect(sscop.Config{})
		b.send(caller, "a")
		b.must(b.endpoints[0].Close())
		b.wantError(readError(caller), net.ErrClosed, "the VC failed")
		b.wantError(caller.Close(), net.ErrClosed, "1 message not acknowledged")
	})
}

// A net.Pipe blocks its writer until the other end reads, which this peer never does.
func TestTransportThatBlocksStopsNoTimer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, _ := net.Pipe()
		if _, err := sscop.Dial(t.Context(), near, sscop.Config{}); !errors.Is(err, sscop.NoAnswer) {
			t.Fatal(err)
		}
	})
}
