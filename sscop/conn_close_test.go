package sscop_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/sscop"
)

const rate64k cell.Rate = 151

// A hookedVC lets a test see each PDU on its way out, and delay, drop or fail it.
type hookedVC struct {
	net.Conn
	mu   sync.Mutex
	hook func(*sscop.PDU) error
}

var errDrop = errors.New("lose this PDU")

func (v *hookedVC) set(hook func(*sscop.PDU) error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.hook = hook
}

func (v *hookedVC) Write(b []byte) (int, error) {
	v.mu.Lock()
	hook := v.hook
	v.mu.Unlock()
	if p := new(sscop.PDU); hook != nil && p.Decode(b) == nil {
		if err := hook(p); errors.Is(err, errDrop) {
			return len(b), nil
		} else if err != nil {
			return 0, err
		}
	}
	return v.Conn.Write(b)
}

// connectHooked hooks the caller's VC.
func (b *bench) connectHooked(cfg sscop.Config) (caller, listener *sscop.Conn, vc *hookedVC) {
	vc = &hookedVC{Conn: b.vc(0)}
	caller, listener = b.connectOver(vc, b.vc(1), cfg)
	return caller, listener, vc
}

// restart ends the caller with no word to its peer, calls meanwhile, and dials anew.
func (b *bench) restart(caller *sscop.Conn, vc *hookedVC, meanwhile func()) *sscop.Conn {
	time.Sleep(time.Second) // for a first POLL, after which a BGN cannot be a repeat
	vc.set(func(*sscop.PDU) error { return errDrop })
	b.must(caller.Shutdown(endedContext()))
	meanwhile()
	time.Sleep(time.Second / 10)
	restarted, err := sscop.Dial(b.Context(), b.vc(0), sscop.Config{})
	b.must(err)
	b.Cleanup(func() { restarted.Close() })
	return restarted
}

func dropFirst(n int, t sscop.Type) func(*sscop.PDU) error {
	return func(p *sscop.PDU) error {
		if p.Type == t && n > 0 {
			n--
			return errDrop
		}
		return nil
	}
}

func endedContext() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return ctx
}

func TestRequestReplyCloseReportsNoLoss(t *testing.T) {
	for _, delay := range []time.Duration{time.Millisecond, 270 * time.Millisecond, 900 * time.Millisecond} {
		for _, reply := range []string{"", "pong"} {
			for lostSTATs := range 2 {
				onLine(t, cellemu.LineConfig{Delay: delay, Rate: rate64k}, func(b *bench) {
					server, client, vc := b.connectHooked(sscop.Config{})
					b.send(client, "ping")
					b.expect(server, "ping")
					vc.set(dropFirst(lostSTATs, sscop.STAT))
					b.send(server, reply)
					began := time.Now()
					b.must(server.Close())
					if took := time.Since(began); took > 10*delay+300*time.Millisecond {
						b.Errorf("Close took %v at a delay of %v", took, delay)
					}
					b.expect(client, reply)
					b.wantError(readError(client), io.EOF, "")
					b.must(client.Close())
				})
			}
		}
	}
}

// Another stack does not answer a POLL with its own, so here that one is dropped.
func TestCloseWaitsForAPeerThatPollsByItsTimer(t *testing.T) {
	onBench(t, 0, func(b *bench) {
		client, server, vc := b.connectHooked(sscop.Config{})
		vc.set(dropFirst(1, sscop.POLL))
		b.send(client, "ping")
		b.expect(server, "ping")
		b.must(errors.Join(server.Close(), client.Close()))
	})
}

func TestCloseTakesTheTimeThatASlowLineNeeds(t *testing.T) {
	onLine(t, cellemu.LineConfig{Rate: rate64k}, func(b *bench) {
		caller, listener := b.connect(sscop.Config{})
		var wg sync.WaitGroup
		wg.Go(func() {
			if n, err := io.Copy(io.Discard, listener); n != 100*4096 || err != nil {
				b.Errorf("read %d bytes, then %v", n, err)
			}
		})
		for range 100 { // a minute's worth
			b.must(caller.Send(b.Context(), make([]byte, 4096)))
		}
		b.must(caller.Close())
		wg.Wait()
	})
}

func TestLeavingWithMessagesLeftIsNoEOF(t *testing.T) {
	for name, leave := range map[string]func(*sscop.Conn) error{
		"Close":    (*sscop.Conn).Close,
		"Shutdown": func(c *sscop.Conn) error { return c.Shutdown(endedContext()) },
		"Release":  func(c *sscop.Conn) error { return c.Release(context.Background()) },
	} {
		t.Run(name, func(t *testing.T) {
			onBench(t, 0, func(b *bench) {
				caller, listener := b.connect(sscop.Config{Window: 1})
				b.send(caller, "a b c")
				time.Sleep(time.Second)
				b.wantError(leave(caller), sscop.ErrReleased, "2 messages not acknowledged")
				b.expect(listener, "a")
				b.wantError(readError(listener), sscop.ErrPeerAborted, "")
			})
		})
	}
}

func TestAbortIsRepeatedAndSeenThroughACollision(t *testing.T) {
	onBench(t, 0, func(b *bench) {
		caller, listener, vc := b.connectHooked(sscop.Config{})
		vc.set(dropFirst(2, sscop.END))
		b.must(caller.Abort(b.Context()))
		b.wantError(readError(listener), sscop.ErrPeerAborted, "")
	})
	onBench(t, 0, func(b *bench) {
		caller, listener := b.connect(sscop.Config{})
		go caller.Abort(b.Context()) //nolint:errcheck // the listener shows the result
		b.must(listener.Release(b.Context()))
		b.wantError(readError(listener), sscop.ErrPeerAborted, "")
	})
}

// Other stacks release with S = 0 whatever they leave behind.
func TestOrdinaryENDAfterAGapIsNoEOF(t *testing.T) {
	onBench(t, 0, func(b *bench) {
		caller, listener, vc := b.connectHooked(sscop.Config{})
		vc.set(func(p *sscop.PDU) error {
			if string(p.Data) == "b" {
				return errDrop
			}
			return nil
		})
		b.send(caller, "a b c")
		time.Sleep(time.Second)
		caller.Control(func(now time.Time, m *sscop.Machine) { b.must(m.Release(now, nil)) })
		b.expect(listener, "a")
		b.wantError(readError(listener), sscop.ErrPeerReleased, "2 messages from the peer not delivered")
	})
}

func TestWriterHearsOfThePeersRestart(t *testing.T) {
	for name, use := range map[string]func(*sscop.Conn) error{
		"Write": func(c *sscop.Conn) error { return c.Send(context.Background(), []byte("b")) },
		"Close": (*sscop.Conn).Close,
	} {
		t.Run(name, func(t *testing.T) {
			onBench(t, 0, func(b *bench) {
				caller, listener, vc := b.connectHooked(sscop.Config{})
				b.restart(caller, vc, func() { b.send(listener, "a") })
				b.wantError(use(listener), sscop.ErrPeerRestarted, "1 message not acknowledged")
			})
		})
	}
}

// The END waits behind an SD that the VC is slow to take.
func TestShutdownGetsItsENDOut(t *testing.T) {
	onBench(t, 0, func(b *bench) {
		caller, listener, vc := b.connectHooked(sscop.Config{})
		vc.set(func(*sscop.PDU) error { time.Sleep(200 * time.Millisecond); return nil })
		b.send(caller, "a")
		synctest.Wait()
		b.wantError(caller.Shutdown(endedContext()), sscop.ErrReleased, "1 message not acknowledged")
		b.expect(listener, "a")
		b.wantError(readError(listener), sscop.ErrPeerAborted, "")
	})
}

func TestShutdownHonoursItsContextOnASlowLine(t *testing.T) {
	onLine(t, cellemu.LineConfig{Rate: rate64k}, func(b *bench) {
		caller, listener := b.connect(sscop.Config{MaxSDU: 30_000})
		b.must(caller.Send(b.Context(), make([]byte, 30_000))) // four seconds' worth
		ctx, cancel := context.WithTimeout(b.Context(), 100*time.Millisecond)
		defer cancel()
		began := time.Now()
		b.wantError(caller.Shutdown(ctx), sscop.ErrReleased, "1 message not acknowledged")
		if took := time.Since(began); took > 700*time.Millisecond {
			b.Errorf("took %v", took)
		}
		if _, err := io.Copy(io.Discard, listener.Stream()); err == nil {
			b.Error("the peer saw a clean end")
		}
	})
}

func TestVCThatEndsIsNoEOF(t *testing.T) {
	onBench(t, 0, func(b *bench) {
		near, far := net.Pipe()
		vc := &hookedVC{Conn: near, hook: dropFirst(1000, sscop.SD)}
		caller, listener := b.connectOver(vc, far, sscop.Config{})
		b.send(caller, "a")
		time.Sleep(time.Second)
		near.Close()
		if err := readError(listener); errors.Is(err, io.EOF) || !strings.Contains(fmt.Sprint(err), "1 message from the peer not delivered") {
			b.Errorf("got %v", err)
		}
	})
}

func TestPassingErrorsLoseAPDUAndNotTheLink(t *testing.T) {
	for errno, times := range map[syscall.Errno]int{syscall.ECONNREFUSED: 5, syscall.ENOBUFS: 5, syscall.EHOSTUNREACH: 5, syscall.EMSGSIZE: 1} {
		onBench(t, 0, func(b *bench) {
			caller, listener, vc := b.connectHooked(sscop.Config{})
			vc.set(func(*sscop.PDU) error {
				if times--; times < 0 {
					return nil
				}
				return &net.OpError{Op: "write", Net: "udp", Err: os.NewSyscallError("write", errno)}
			})
			b.send(caller, "a")
			b.must(caller.Flush(b.Context()))
			b.expect(listener, "a")
		})
	}
}

func TestPDUThatNeverFitsEndsTheLink(t *testing.T) {
	onBench(t, 0, func(b *bench) {
		caller, _, vc := b.connectHooked(sscop.Config{})
		vc.set(func(*sscop.PDU) error { return syscall.EMSGSIZE })
		b.send(caller, "a")
		b.wantError(caller.Flush(b.Context()), syscall.EMSGSIZE, "1 message not acknowledged")
	})
}

// The peer polls faster than this end's VC takes PDUs.
func TestSTATsStarveNeitherPOLLsNorSDs(t *testing.T) {
	onBench(t, 0, func(b *bench) {
		slow, fast, vc := b.connectHooked(sscop.Config{})
		vc.set(func(*sscop.PDU) error { time.Sleep(800 * time.Millisecond); return nil })
		for range 60 {
			b.send(slow, "a")
			b.send(fast, "b")
			time.Sleep(time.Second / 2)
		}
		if s := fast.Stats(); s.MessagesDelivered < 10 || s.MessagesAcknowledged < 50 {
			b.Errorf("the slow end has sent %d messages and acknowledged %d", s.MessagesDelivered, s.MessagesAcknowledged)
		}
		b.must(errors.Join(slow.Flush(b.Context()), fast.Flush(b.Context())))
	})
}

func TestDrainTellsAQuietPeerFromABusyAndADeadOne(t *testing.T) {
	onLine(t, cellemu.LineConfig{Delay: 100 * time.Millisecond, Rate: rate64k}, func(b *bench) {
		caller, listener := b.connect(sscop.Config{})
		b.must(caller.Drain(b.Context()))
		for range 30 {
			b.must(listener.Send(b.Context(), make([]byte, 4096)))
		}
		b.wantError(caller.Drain(b.Context()), sscop.ErrPeerSending, "")
		b.must(errors.Join(listener.Flush(b.Context()), caller.Drain(b.Context())))
		b.cable.SetDown(true)
		b.wantError(caller.Drain(b.Context()), sscop.NoResponse, "")
	})
}

func TestBGNJustBeforeAcceptNeedsNoRepeat(t *testing.T) {
	onBench(t, 0, func(b *bench) {
		caller, listener := b.connect(sscop.Config{})
		b.must(caller.Release(b.Context()))
		time.AfterFunc(100*time.Millisecond, func() { _ = listener.Accept(b.Context()) })
		b.must(caller.Dial(b.Context()))
		if sent := caller.Stats().PDUsSent[sscop.BGN]; sent != 2 {
			b.Errorf("two connections took %d BGNs", sent)
		}
	})
}

func TestCloseReportsAResetOfAnEarlierConnectionThatNobodyHeardOf(t *testing.T) {
	onBench(t, 0, func(b *bench) {
		caller, listener, vc := b.connectHooked(sscop.Config{})
		vc.set(dropFirst(1, sscop.SD))
		b.send(caller, "lost")
		b.must(errors.Join(listener.Resync(b.Context()), listener.Release(b.Context())))
		go func() { _ = listener.Accept(b.Context()) }()
		b.must(caller.Dial(b.Context()))
		b.wantError(caller.Close(), sscop.ErrResynchronized, "1 message not acknowledged")
	})
}

func TestDialThatIsGivenUpIsNoEOF(t *testing.T) {
	for _, release := range []bool{false, true} {
		onBench(t, 0, func(b *bench) {
			caller, listener := b.connect(sscop.Config{})
			b.must(caller.Release(b.Context()))
			ctx, cancel := context.WithCancel(b.Context())
			defer cancel()
			go func() { _ = caller.Dial(ctx) }()
			b.must(listener.Accept(b.Context())) // its BGAK is on its way
			if release {
				b.must(caller.Release(b.Context()))
			}
			cancel()
			b.wantError(readError(listener), sscop.ErrPeerReleased, "link reset") // of the first connection
			b.wantError(readError(listener), sscop.ErrPeerAborted, "")
		})
	}
}
