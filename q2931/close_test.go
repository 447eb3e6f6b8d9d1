package q2931

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
)

const slowRate cell.Rate = 151 // 64 kbit/s

var bigFrames = AALParameters{Type: AAL5, ForwardSDU: 65535, BackwardSDU: 65535}

func atRate(rate cell.Rate) cellemu.LineConfig {
	return cellemu.LineConfig{Delay: time.Millisecond, Rate: rate}
}

// readAll returns how many frames came, and the error after them.
func readAll(c net.Conn) (frames int, err error) {
	for buf := make([]byte, 65535); ; frames++ {
		if _, err := c.Read(buf); err != nil {
			return frames, err
		}
	}
}

func flood(c net.Conn, size int) {
	for frame := make([]byte, size); ; {
		if _, err := c.Write(frame); err != nil {
			return
		}
	}
}

// wantLoss checks for an error that says text, and cannot pass for a clean end.
func wantLoss(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || errors.Is(err, io.EOF) || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error with %q", err, text)
	}
}

func within(t *testing.T, limit time.Duration, f func()) {
	t.Helper()
	began := time.Now()
	if f(); time.Since(began) > limit {
		t.Errorf("it took %v, want at most %v", time.Since(began), limit)
	}
}

func TestCloseWaitsForASlowLine(t *testing.T) {
	for name, hangUp := range map[string]func(party, *Conn) error{
		"call":     func(_ party, c *Conn) error { return errors.Join(c.Close(), c.WaitReleased(context.Background())) },
		"endpoint": func(p party, _ *Conn) error { return p.Close() },
	} {
		t.Run(name, func(t *testing.T) {
			onLine(t, atRate(slowRate), Config{}, Config{}, func(t *testing.T, a, b party) {
				out, in := connect(a, must(b.Listen(bob)), bigFrames)
				must(out.Write(make([]byte, 65535))) // nine seconds of the line
				must(out.Write(make([]byte, 65535)))
				check(hangUp(a, out))
				if frames, err := readAll(in); frames != 2 || !errors.Is(err, io.EOF) {
					t.Errorf("%d frames, then %v", frames, err)
				}
				check(errors.Join(in.WaitReleased(context.Background()), in.Close(), b.Close()))
			})
		})
	}
}

func TestAHangUpThatDropsFramesTellsBothEnds(t *testing.T) {
	soon := func(shutdown func(context.Context) error) error {
		ctx, cancel := context.WithTimeout(context.Background(), 100*time.Millisecond)
		defer cancel()
		return shutdown(ctx)
	}
	cutClose := func(cut func(party, *Conn)) func(party, *Conn) error {
		return func(p party, c *Conn) error {
			time.AfterFunc(100*time.Millisecond, func() { cut(p, c) })
			return c.Close()
		}
	}
	for name, hangUp := range map[string]func(party, *Conn) error{
		"Abort":                      func(_ party, c *Conn) error { return c.Abort(CauseNormalClearing) },
		"Shutdown":                   func(_ party, c *Conn) error { return soon(c.Shutdown) },
		"Endpoint.Shutdown":          func(p party, _ *Conn) error { return soon(p.Shutdown) },
		"Abort in Close":             cutClose(func(_ party, c *Conn) { _ = c.Abort(0) }),
		"Endpoint.Shutdown in Close": cutClose(func(p party, _ *Conn) { _ = soon(p.Shutdown) }),
	} {
		t.Run(name, func(t *testing.T) {
			onLine(t, atRate(slowRate), Config{}, Config{}, func(t *testing.T, a, b party) {
				out, in := connect(a, must(b.Listen(bob)), bigFrames)
				must(out.Write(make([]byte, 65535)))
				within(t, time.Second, func() { wantLoss(t, hangUp(a, out), "closing the call's VC") })
				_, err := readAll(in)
				wantLoss(t, err, "cleared by the other party: temporary failure")
				time.Sleep(2 * time.Second)
			})
		})
	}
}

func TestAbortGivesItsCause(t *testing.T) {
	backToBack(t, Config{}, Config{}, func(t *testing.T, a, b party) {
		l := must(b.Listen(bob))
		for given, want := range map[Cause]Cause{0: 41, 16: 41, 31: 41, 47: 47} {
			out, in := connect(a, l)
			check(out.Abort(given))
			wantError(t, readError(in), want)
			wantError(t, out.Close(), net.ErrClosed)
		}
	})
}

func TestFramesThatThePeersHangUpDropsAreReported(t *testing.T) {
	for name, report := range map[string]func(*testing.T, party, *Conn){
		"by Close": func(t *testing.T, p party, c *Conn) {
			wantLoss(t, c.Close(), "closing the call's VC")
			check(p.Close())
		},
		"or else by the endpoint": func(t *testing.T, p party, _ *Conn) { wantLoss(t, p.Close(), "1 call ended with frames still unsent") },
	} {
		t.Run(name, func(t *testing.T) {
			onLine(t, atRate(slowRate), Config{}, Config{}, func(t *testing.T, a, b party) {
				out, in := connect(a, must(b.Listen(bob)), bigFrames)
				must(out.Write(make([]byte, 65535)))
				check(in.Close())
				within(t, time.Second, func() { <-out.Done() })
				report(t, a, out)
			})
		})
	}
}

func TestRequestReplyCloseLosesNothing(t *testing.T) {
	for _, rate := range []cell.Rate{slowRate, cell.OC3} {
		for _, callerFirst := range []bool{false, true} {
			onLine(t, atRate(rate), Config{}, Config{}, func(t *testing.T, a, b party) {
				out, in := connect(a, must(b.Listen(bob)))
				var server sync.WaitGroup
				server.Go(func() {
					wantFrame(t, in, "request")
					if must(in.Write([]byte("reply"))); callerFirst {
						wantError(t, readError(in), io.EOF)
					}
					check(errors.Join(in.Close(), b.Close()))
				})
				must(out.Write([]byte("request")))
				wantFrame(t, out, "reply")
				check(errors.Join(out.Close(), out.WaitReleased(context.Background()), a.Close()))
				server.Wait()
			})
		}
	}
}

func TestAnUnansweredReleaseIsReportedOnce(t *testing.T) {
	ctx := context.Background()
	for name, test := range map[string]func(*testing.T, party, *Conn){
		"Endpoint.Close": func(t *testing.T, p party, _ *Conn) {
			within(t, 7*time.Second, func() { wantError(t, p.Close(), ErrNoResponse) })
		},
		"Endpoint.Close, long after": func(t *testing.T, p party, c *Conn) {
			check(c.Close())
			time.Sleep(time.Hour)
			wantError(t, p.Close(), ErrNoResponse)
		},
		"with the link known to be down": func(t *testing.T, p party, c *Conn) {
			for p.Stats().LinkUp {
				time.Sleep(time.Second)
			}
			check(c.Close())
			wantError(t, c.WaitReleased(ctx), ErrNoResponse, ErrLinkDown)
			check(p.Close())
		},
		"WaitReleased, out of time": func(t *testing.T, p party, c *Conn) {
			check(c.Close())
			soon, cancel := context.WithTimeout(ctx, time.Second)
			defer cancel()
			wantError(t, c.WaitReleased(soon), ErrNoResponse, context.DeadlineExceeded)
			check(p.Close())
		},
		"WaitReleased, on a call that was lost": func(t *testing.T, _ party, c *Conn) { wantError(t, c.WaitReleased(ctx), ErrLinkDown) },
	} {
		t.Run(name, func(t *testing.T) {
			backToBack(t, Config{}, Config{}, func(t *testing.T, a, b party) {
				out, _ := connect(a, must(b.Listen(bob)))
				a.cable.SetDown(true)
				test(t, a, out)
			})
		})
	}
}

func TestT308LeavesTheReleaseUnanswered(t *testing.T) {
	s := newScript(t, Config{})
	c := s.active()
	s.Release(s.now(), c, normal)
	s.wait(time.Minute)
	wantError(t, c.noReply, ErrNoResponse)
}

func TestShutdownHonoursItsContext(t *testing.T) {
	backToBack(t, Config{}, Config{}, func(t *testing.T, a, b party) {
		l := must(b.Listen(bob))
		var outs []*Conn
		for range 8 {
			out, _ := connect(a, l, bigFrames)
			outs = append(outs, out)
		}
		for _, out := range outs {
			go flood(out, 65535)
		}
		time.Sleep(time.Second)
		ctx, cancel := context.WithTimeout(context.Background(), 100*time.Millisecond)
		defer cancel()
		within(t, time.Second, func() { wantError(t, a.Shutdown(ctx), context.DeadlineExceeded) })
	})
}

func TestDeadlinesAndShortBuffersAfterClearing(t *testing.T) {
	backToBack(t, Config{}, Config{}, func(t *testing.T, a, b party) {
		l := must(b.Listen(bob))
		out, in := connect(a, l)
		bulk, _ := connect(a, l, bigFrames)
		go flood(bulk, 65535)
		time.Sleep(time.Second)
		must(in.Write([]byte("bye")))
		must(in.Write([]byte("too long")))
		check(in.Close())
		<-out.Done()
		check(out.SetReadDeadline(time.Now().Add(50 * time.Millisecond)))
		within(t, 0, func() { wantFrame(t, out, "bye") })
		time.Sleep(time.Second)
		wantError(t, readError(out), os.ErrDeadlineExceeded)
		check(out.SetDeadline(time.Time{}))
		wantError(t, readError(out), io.ErrShortBuffer)
		wantError(t, readError(out), io.EOF)
	})
}

func TestACalleeOfAOneWayCallCannotWrite(t *testing.T) {
	backToBack(t, Config{}, Config{}, func(t *testing.T, a, b party) {
		_, in := connect(a, must(b.Listen(bob)), TrafficDescriptor{Forward: Traffic{Peak: cell.E1}, BestEffort: true})
		_, err := in.Write([]byte{1})
		wantError(t, err, ErrOneWay)
	})
}

// An endingVC fails as a stream does.
type endingVC struct{ net.Conn }

func (endingVC) Read([]byte) (int, error)  { return 0, io.EOF }
func (endingVC) Write([]byte) (int, error) { return 0, io.EOF }

func TestABrokenVCIsNoCleanEnd(t *testing.T) {
	backToBack(t, Config{}, Config{}, func(t *testing.T, a, b party) {
		b.wrapVCs(func(vc net.Conn) net.Conn { return endingVC{vc} })
		out, in := connect(a, must(b.Listen(bob)))
		wantLoss(t, readError(in), "the VC failed")
		_, err := in.Write([]byte{1})
		wantLoss(t, err, "the VC failed")
		check(out.Close())
		<-in.Done()
		wantLoss(t, readError(in), "the VC failed")
	})
}

// A droppingVC reports its loss from Close, or if it has cut, only from the
// Shutdown that cuts Close short.
type droppingVC struct {
	net.Conn
	cut chan struct{}
}

var errDropped = errors.New("frames were dropped")

func (vc droppingVC) Close() error {
	defer vc.Conn.Close()
	if vc.cut == nil {
		return errDropped
	}
	<-vc.cut
	return nil
}

func (vc droppingVC) Shutdown(context.Context) error {
	close(vc.cut)
	return errDropped
}

func TestCloseReturnsWhatItsVCReports(t *testing.T) {
	for _, cut := range []bool{false, true} {
		backToBack(t, Config{}, Config{}, func(t *testing.T, a, b party) {
			a.wrapVCs(func(vc net.Conn) net.Conn {
				if cut {
					return droppingVC{vc, make(chan struct{})}
				}
				return droppingVC{Conn: vc}
			})
			out, in := connect(a, must(b.Listen(bob)))
			soon, cancel := context.WithTimeout(context.Background(), time.Second)
			defer cancel()
			wantError(t, out.WaitReleased(soon), context.DeadlineExceeded) // nobody has hung up
			if cut {
				time.AfterFunc(time.Second, func() { _ = out.Shutdown(soon) })
			}
			wantError(t, out.Close(), errDropped)
			wantError(t, readError(in), CauseTemporaryFailure)
		})
	}
}
