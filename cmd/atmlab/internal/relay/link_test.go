package relay

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/framing"
	"github.com/atmstack/atmstack/sscf"
	"github.com/atmstack/atmstack/sscop"
)

const (
	aborted    = "the peer aborted"
	unfinished = "the input had not ended"
)

type linkOption func(*Link)

func stay(l *Link)    { l.Stay = true }
func release(l *Link) { l.Stay = false }
func again(l *Link)   { l.Again = true }
func echo(l *Link)    { l.Echo = true }

// link runs c as the caller on host 0, or as the listener on host 1.
func (r *rig) link(host int, c *command, options ...linkOption) *command {
	conn := sscop.NewConn(must(r.hosts[host].Open(cell.SignallingVC())), must(sscf.NewUNI(sscop.Config{})))
	l := &Link{
		Conn: conn, BringUp: conn.Dial, In: c.input(4096), Out: c.output(), Log: c.logger(),
		Linger: 10 * time.Second, TimerPoll: sscop.DefaultConfig().TimerPoll,
	}
	if host == 1 {
		l.BringUp, l.Stay = conn.Accept, true
	}
	for _, option := range options {
		option(l)
	}
	return c.start(l.Run)
}

func (r *rig) dial(stdin io.Reader, options ...linkOption) *command {
	return r.link(0, r.command(stdin), options...)
}

func (r *rig) listen(stdin io.Reader, options ...linkOption) *command {
	return r.link(1, r.command(stdin), options...)
}

// kill ends a host's command with no word to the peer.
func (r *rig) kill(host int, c *command) {
	r.drop(host, every)
	c.interrupt()
	<-c.done
	r.drop(host, none)
}

func TestLinkCarriesAFileEachWayOnAnyLine(t *testing.T) {
	lossy := cellemu.LineConfig{Rate: cell.OC3, Delay: 5 * time.Millisecond, Loss: 0.005, Seed: 3}
	for _, line := range []cellemu.LineConfig{fast, slow, far, lossy} {
		onLine(t, line, func(r *rig) {
			listener := r.listen(file(0))
			r.dial(file(20_000)).ends()
			listener.ends().wrote(20_000)

			listener = r.listen(file(20_000))
			r.dial(file(0)).ends().wrote(20_000)
			listener.ends()

			listener = r.listen(file(0), echo)
			r.dial(file(20_000)).ends().wrote(20_000)
			listener.ends()

			listener = r.listen(file(200_000), release)
			r.dial(file(0), stay).ends().wrote(200_000)
			listener.ends()
		})
	}
}

func TestLinkWaitsForAReplyWhoseOnlyCellIsLost(t *testing.T) {
	onLine(t, fast, func(r *rig) {
		lost := false
		r.drop(1, func(c *cell.Cell) bool {
			first := !lost && bytes.Contains(c[:], []byte("reply"))
			lost = lost || first
			return first
		})
		listener := r.listen(strings.NewReader("reply"))
		r.dial(file(0)).ends().wrote(len("reply"))
		listener.ends()
	})
}

func TestLingerThatRunsOutIsAFailure(t *testing.T) {
	onLine(t, slow, func(r *rig) {
		listener := r.listen(file(200_000))
		r.dial(file(0)).ends("--linger ran out", "--stay")
		listener.ends(aborted, "not acknowledged")
	})
	onLine(t, fast, func(r *rig) { // but a short one is none, if the peer has finished
		listener := r.listen(file(0), echo)
		r.dial(file(10), func(l *Link) { l.Linger = 50 * time.Millisecond }).ends().wrote(10)
		listener.ends()
	})
}

func TestInputLeftUnfinished(t *testing.T) {
	onLine(t, fast, func(r *rig) {
		listener := r.listen(r.pipe()) // never a byte
		r.dial(file(1)).ends()
		listener.ends()

		listener = r.listen(r.pipe("and then a pause"))
		r.dial(file(1)).ends()
		listener.ends(unfinished)

		for _, stdin := range []io.Reader{r.pipe("one", "two"), r.pipe()} {
			listener, caller := r.listen(file(0)), r.dial(stdin)
			time.Sleep(1500 * time.Millisecond)
			listener.interrupt()
			listener.ends()
			caller.ends(unfinished)
		}
	})
}

func TestSenderThatStopsMidwayFailsBothEnds(t *testing.T) {
	onLine(t, slow, func(r *rig) {
		for want, stdin := range map[string]io.Reader{"never sent": file(2_000_000), unfinished: r.pipe("and then a pause")} {
			listener, caller := r.listen(file(0)), r.dial(stdin)
			time.Sleep(2 * time.Second)
			caller.interrupt()
			caller.ends(want)
			listener.ends(aborted)
		}
		listener := r.listen(file(0))
		r.dial(io.MultiReader(file(10), iotest.ErrReader(errors.New("bad sector")))).ends("bad sector")
		listener.ends(aborted)
	})
}

func TestReceiverThatStopsMidwayFailsBothEnds(t *testing.T) {
	onLine(t, slow, func(r *rig) {
		listener, caller := r.listen(file(0)), r.dial(file(200_000))
		time.Sleep(2 * time.Second)
		listener.interrupt()
		listener.ends("while the peer was still sending")
		caller.ends("not acknowledged")
	})
}

func TestOutputThatFailsTellsTheSender(t *testing.T) {
	onLine(t, fast, func(r *rig) {
		listener := r.command(file(0))
		listener.stdout = fullDisk
		r.link(1, listener)
		r.dial(file(10)).ends(aborted)
		listener.ends("no space left", "1 message received but not written")

		listener = r.command(file(0))
		listener.stdout = r.unreadPipe()
		r.link(1, listener)
		caller := r.dial(file(3*4096), stay)
		time.Sleep(time.Second)
		listener.interrupt()
		listener.ends("output was blocked", "3 messages received but not written")
		caller.ends(aborted)
	})
}

func TestPeerThatRestartsOrDies(t *testing.T) {
	onLine(t, fast, func(r *rig) {
		for stdin, want := range map[io.Reader][]string{r.pipe("half"): {"in mid-stream"}, r.pipe(): nil} {
			listener, first := r.listen(file(0)), r.dial(stdin)
			time.Sleep(time.Second)
			r.kill(0, first)
			r.dial(file(5)).ends()
			listener.ends(want...)
		}
	})
	onLine(t, slow, func(r *rig) { // silence is not the end of a download
		listener, caller := r.listen(file(200_000)), r.dial(file(0), func(l *Link) { l.Linger = time.Hour })
		time.Sleep(2 * time.Second)
		r.drop(1, every)
		caller.ends("stopped answering polls")
		listener.ends("not acknowledged")
	})
}

func TestMessagesKnownToBeMissingAreCounted(t *testing.T) {
	for want, end := range map[string]func(time.Time, *sscop.Machine) error{
		"2 messages from the peer not delivered": func(now time.Time, m *sscop.Machine) error { return m.Release(now, nil) },
		"2 messages from the peer not":           func(now time.Time, m *sscop.Machine) error { return m.Resync(now, nil) },
	} {
		onLine(t, fast, func(r *rig) {
			r.drop(0, func(c *cell.Cell) bool { return bytes.Contains(c[:], []byte("lost")) })
			listener := r.listen(file(0))
			peer := must(sscop.Dial(r.Context(), must(r.hosts[0].Open(cell.SignallingVC())), sscop.Config{}))
			defer peer.Close()
			for _, msg := range []string{"first", "lost", "held"} {
				must(io.WriteString(peer, msg))
			}
			time.Sleep(time.Second)
			for _, step := range []func(time.Time, *sscop.Machine) error{end, func(now time.Time, m *sscop.Machine) error { return m.Release(now, nil) }} {
				peer.Control(func(now time.Time, m *sscop.Machine) { _ = step(now, m) }) // as another stack would, with S = 0
				time.Sleep(time.Second)
			}
			listener.ends(want).wrote(len("first"))
		})
	}
}

func TestMessagesLostInAResetFailBothEnds(t *testing.T) {
	onLine(t, fast, func(r *rig) {
		r.drop(0, func(c *cell.Cell) bool { return bytes.Contains(c[:], []byte("lost")) })
		peer := sscop.NewConn(must(r.hosts[1].Open(cell.SignallingVC())), must(sscop.NewPlain(sscop.Config{})))
		defer peer.Close()
		caller := r.dial(strings.NewReader("lost"))
		if err := errors.Join(peer.Accept(r.Context()), peer.Resync(r.Context())); err != nil {
			r.Fatal(err)
		}
		caller.ends("1 message not acknowledged")
		_, _ = peer.Receive(r.Context()) // the reset
		if _, err := peer.Receive(r.Context()); !errors.Is(err, sscop.ErrPeerAborted) {
			r.Errorf("the peer got %v", err)
		}
	})
}

func TestEchoThatTheLinkDidNotTakeIsCounted(t *testing.T) {
	onLine(t, fast, func(r *rig) {
		listener := r.command(file(0))
		listener.stdout = writerFunc(func(b []byte) (int, error) { time.Sleep(time.Minute); return len(b), nil })
		r.link(1, listener, echo)
		r.dial(file(1)).ends()
		listener.ends("1 message not acknowledged (1 never sent)")
	})
}

func TestEchoDroppedAtAnInterruptAborts(t *testing.T) {
	onLine(t, fast, func(r *rig) {
		listener := r.listen(file(0), echo)
		peer := must(sscop.Dial(r.Context(), must(r.hosts[0].Open(cell.SignallingVC())), sscop.Config{Window: 64}))
		defer peer.Close()
		for range 200 { // more than its window and the listener's queue hold
			must(io.WriteString(peer, "x"))
		}
		time.Sleep(time.Second / 100)
		listener.interrupt()
		time.Sleep(time.Second / 100)
		if _, err := io.ReadAll(peer.Stream()); !errors.Is(err, sscop.ErrPeerAborted) {
			r.Errorf("the peer got %v", err)
		}
		listener.ends("8 messages not acknowledged (8 never sent)")
	})
}

func TestListenerThatStaysServesEachCallerAndRemembersFailures(t *testing.T) {
	onLine(t, fast, func(r *rig) {
		listener := r.listen(file(0), again, echo)
		for range 3 {
			r.dial(file(10)).ends().wrote(10)
		}
		listener.interrupt()
		listener.ends().wrote(30)

		listener = r.listen(file(0), again)
		for range 2 {
			r.dial(iotest.ErrReader(errors.New("bad sector"))).ends("bad sector")
		}
		r.dial(file(10)).ends()
		listener.interrupt()
		listener.ends(aborted, "the first of 2").wrote(10)
	})
}

func TestRefusedInputFailsBothEnds(t *testing.T) {
	onLine(t, fast, func(r *rig) {
		listener, caller := r.listen(file(0)), r.command(strings.NewReader("00\nnot hex\n01\n"))
		caller.mode = framing.Hex
		r.link(0, caller).ends("1 never sent")
		listener.ends(aborted).wrote(2)
	})
}

func TestLingerRunsOutOnAMessageThatNeverGetsThrough(t *testing.T) {
	onLine(t, fast, func(r *rig) {
		r.drop(1, func(c *cell.Cell) bool { return bytes.Contains(c[:], []byte("lost")) })
		listener := r.listen(strings.NewReader("lost"))
		r.dial(file(0)).ends("--linger ran out", "1 message from the peer not delivered")
		listener.ends(aborted)
	})
}

func TestCallerCutOffWhileReceivingAborts(t *testing.T) {
	onLine(t, slow, func(r *rig) {
		listener, caller := r.listen(file(200_000)), r.dial(file(0), stay)
		time.Sleep(2 * time.Second)
		caller.interrupt()
		caller.ends("while the peer was still sending")
		listener.ends(aborted)
	})
}

func TestReconnectDoesNotHideAHoleFromTheReceiver(t *testing.T) {
	onLine(t, slow, func(r *rig) {
		reconnect := func(l *Link) { l.Reconnect = true }
		listener, caller := r.listen(file(0), reconnect), r.dial(file(1_200_000), reconnect)
		time.Sleep(2 * time.Second)
		r.drop(0, every)
		time.Sleep(10 * time.Second)
		r.drop(0, none)
		caller.ends("not acknowledged")
		time.Sleep(time.Second)
		listener.interrupt()
		listener.ends(aborted)
	})
}
