package sscop_test

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"sync"
	"testing"
	"time"

	"golang.org/x/net/nettest"

	"github.com/atmstack/atmstack/sscop"
)

func TestStreamIsANetConn(t *testing.T) {
	nettest.TestConn(t, func() (c1, c2 net.Conn, stop func(), err error) {
		b := newBench(t, perfectLine)
		// Two of the cases close while the peer reads nothing, and wait out this timer.
		caller, listener := b.connect(sscop.Config{TimerPoll: 50 * time.Millisecond, TimerNoResponse: 3 * time.Second})
		return caller.Stream(), listener.Stream(), func() {
			_, _ = caller.Shutdown(endedContext()), listener.Shutdown(endedContext())
		}, nil
	})
}

func TestStreamCarriesBytesThroughAnyBuffer(t *testing.T) {
	data := make([]byte, 300_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	for name, read := range map[string]func(io.Reader) ([]byte, error){
		"ReadAll": io.ReadAll,
		"bufio":   func(r io.Reader) ([]byte, error) { return io.ReadAll(bufio.NewReaderSize(r, 16)) },
	} {
		t.Run(name, func(t *testing.T) {
			onBench(t, 0.001, func(b *bench) {
				caller, listener := b.connect(sscop.Config{})
				b.must(caller.Send(b.Context(), nil)) // an empty message is no end of the stream
				var wg sync.WaitGroup
				wg.Go(func() {
					out := caller.Stream()
					_, err := io.Copy(out, bytes.NewReader(data))
					if err := errors.Join(err, out.Close()); err != nil {
						b.Error(err)
					}
				})
				if got, err := read(listener.Stream()); err != nil || !bytes.Equal(got, data) {
					b.Errorf("read %d bytes, then %v", len(got), err)
				}
				wg.Wait()
			})
		})
	}
}

func TestStreamEndsForGoodAtAReset(t *testing.T) {
	onBench(t, 0, func(b *bench) {
		caller, listener := b.connect(sscop.Config{})
		stream := caller.Stream()
		b.must(listener.Resync(b.Context()))
		b.wantError(readError(listener), sscop.ErrResynchronized, "")
		b.send(listener, "after")
		b.must(listener.Flush(b.Context()))
		for range 2 {
			_, err := stream.Read(make([]byte, 10))
			b.wantError(err, sscop.ErrResynchronized, "")
			_, err = stream.Write([]byte("x"))
			b.wantError(err, sscop.ErrResynchronized, "")
		}
		b.wantError(stream.Close(), sscop.ErrResynchronized, "")
		b.wantError(readError(listener), sscop.ErrPeerAborted, "")
	})
}

func TestStreamEndsRatherThanGoOnToAPeerThatRestarted(t *testing.T) {
	onBench(t, 0, func(b *bench) {
		caller, listener, vc := b.connectHooked(sscop.Config{})
		stream := listener.Stream()
		restarted := b.restart(caller, vc, func() {})
		_, err := stream.Write([]byte("the second half"))
		b.wantError(err, sscop.ErrPeerRestarted, "")
		b.wantError(stream.Close(), sscop.ErrPeerRestarted, "")
		b.wantError(readError(restarted), sscop.ErrPeerAborted, "")
	})
}
