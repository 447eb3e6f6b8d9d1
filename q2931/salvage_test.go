package q2931

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
)

// inject sends cells of a frame on a VC, whether or not a call has it.
func (p party) inject(vc cell.VC, frame string, cells int) {
	all := must(aal5.AppendCells(nil, aal5.Frame{VC: vc, SDU: []byte(frame)}))
	check(p.cable.WriteCells(all[:min(cells, len(all))]))
}

// trickle injects a frame every 5 ms for as long as d.
func (p party) trickle(vc cell.VC, d time.Duration) {
	for range d / (5 * time.Millisecond) {
		p.inject(vc, "late", 1)
		time.Sleep(5 * time.Millisecond)
	}
}

// A network that hands out the lowest free VCI is imitated by a range of one.
func TestAReusedVCKeepsCallsApart(t *testing.T) {
	network, user := Config{Side: Network, LastVCI: 32, MaxCalls: 2}, Config{Side: User}
	for _, configs := range [][2]Config{{user, network}, {network, user}} {
		for how, end := range map[string]func(a party, out, in *Conn){
			"the caller hangs up": func(_ party, out, _ *Conn) { check(out.Close()) },
			"the callee hangs up": func(_ party, out, in *Conn) { check(in.Close()); <-out.Done() },
			"restart":             func(a party, _, _ *Conn) { check(a.Restart(context.Background())) },
		} {
			t.Run(fmt.Sprint(configs[0].Side, " calls, ", how), func(t *testing.T) {
				onLine(t, atRate(cell.OC3), configs[0], configs[1], func(t *testing.T, a, b party) {
					l := must(b.Listen(bob))
					firstOut, firstIn := connect(a, l)
					end(a, firstOut, firstIn)
					talk := func(c net.Conn) {
						for i := range 50 {
							must(fmt.Fprint(c, i))
							wantFrame(t, c, fmt.Sprint(i))
						}
					}
					var callee sync.WaitGroup
					callee.Go(func() { talk(must(l.Accept())) })
					within(t, time.Second, func() { talk(must(a.Dial(context.Background(), alice, bob))) })
					callee.Wait()
					for _, c := range []*Conn{firstOut, firstIn} {
						if frames, _ := readAll(c); frames != 0 {
							t.Errorf("the first call read %d frames of the second", frames)
						}
					}
				})
			})
		}
	}
}

// The hosts signal to each other across a switch that knows nothing of calls.
func TestFramesThatTheReleaseOvertookStillArrive(t *testing.T) {
	for _, size := range []int{40, 1500} {
		synctest.Test(t, func(t *testing.T) {
			sw := cellemu.NewSwitch(cellemu.SwitchConfig{})
			t.Cleanup(func() { sw.Close() })
			plug := func(name string, rate cell.Rate) party {
				near, far, err := cellemu.NewLink(atRate(cell.OC3), atRate(cell.OC3))
				check(errors.Join(err, sw.AddPort(name, near, cellemu.SwitchPortConfig{Rate: rate})))
				return newParty(t, far, Config{FirstVCI: 32, LastVCI: 32})
			}
			a, b := plug("a", cell.OC3), plug("b", slowRate)
			for _, vc := range []cell.VC{cell.SignallingVC(), {VCI: 32}} {
				must(sw.Connect(cellemu.CrossConnect{From: cellemu.SwitchVC{Port: "a", VC: vc}, To: cellemu.SwitchVC{Port: "b", VC: vc}, Class: cell.DefaultClass(vc)}))
			}
			out, in := connect(a, must(b.Listen(bob)))
			for range 50 { // up to eleven seconds of the port
				must(out.Write(make([]byte, size)))
			}
			check(a.Close())
			if frames, err := readAll(in); frames != 50 || !errors.Is(err, io.EOF) {
				t.Errorf("%d frames of %d bytes, then %v", frames, size, err)
			}
		})
	}
}

func TestLossesAfterAHangUpAreReported(t *testing.T) {
	for want, trouble := range map[string]func(a, b party, out *Conn){
		"the last frame never arrived whole": func(a, _ party, out *Conn) {
			a.inject(out.VC(), strings.Repeat("x", 100), 1)
			check(out.Close())
		},
		"frames kept coming for 1m0s": func(a, _ party, out *Conn) {
			check(out.Close())
			a.trickle(out.VC(), salvageTime+time.Second)
		},
		"the port failed": func(a, b party, out *Conn) {
			check(out.Close())
			a.trickle(out.VC(), time.Second)
			b.cable.Close()
		},
	} {
		t.Run(want, func(t *testing.T) {
			onLine(t, atRate(cell.OC3), Config{}, Config{}, func(t *testing.T, a, b party) {
				out, in := connect(a, must(b.Listen(bob)))
				trouble(a, b, out)
				_, err := readAll(in)
				wantLoss(t, err, want)
			})
		})
	}
}

// A fullVC has so many frames waiting, each as long as the buffer.
type fullVC struct {
	net.Conn
	frames int
}

func (vc *fullVC) Read(buf []byte) (int, error) {
	if vc.frames--; vc.frames >= 0 {
		return len(buf), nil
	}
	return vc.Conn.Read(buf)
}

func TestUnreadFramesHaveABound(t *testing.T) {
	backToBack(t, Config{}, Config{}, func(t *testing.T, a, b party) {
		b.wrapVCs(func(vc net.Conn) net.Conn { return &fullVC{vc, 300} })
		out, in := connect(a, must(b.Listen(bob)))
		check(out.Close())
		<-in.Done()
		frames, err := readAll(in)
		if wantLoss(t, err, "more than 16 MiB"); frames != 256 {
			t.Errorf("%d frames were kept", frames)
		}
	})
}

func TestAVCThatStaysBusyIsGivenToNoOtherCall(t *testing.T) {
	onLine(t, atRate(cell.OC3), Config{Side: User}, Config{Side: Network, LastVCI: 32}, func(t *testing.T, a, b party) {
		l := must(b.Listen(bob))
		out, in := connect(a, l)
		var late sync.WaitGroup
		late.Go(func() { b.trickle(in.VC(), 10*time.Second) })
		defer late.Wait()
		check(in.Close())
		within(t, maxHold+time.Second, func() { check(in.WaitReleased(context.Background())) })

		go func() { _, _ = l.Accept() }() // its caller hangs up at once
		_, err := a.Dial(context.Background(), alice, bob)
		wantError(t, err, CauseVCUnavailable, errVCNotQuiet)
		_, err = readAll(out)
		wantLoss(t, err, "its VC was given to another call")
	})
}

func TestDialWaitsForTheVCOfARestartedCall(t *testing.T) {
	onLine(t, atRate(cell.OC3), Config{Side: User}, Config{Side: Network, LastVCI: 32}, func(t *testing.T, a, b party) {
		l := must(b.Listen(bob))
		_, in := connect(a, l)
		go b.trickle(in.VC(), 100*time.Millisecond)
		check(a.Restart(context.Background()))
		out, in := connect(a, l)
		must(in.Write([]byte("new")))
		wantFrame(t, out, "new")
	})
}

func TestFramesBeforeTheConnectAcknowledgeAreKept(t *testing.T) {
	backToBack(t, Config{Side: User}, Config{Side: Network}, func(t *testing.T, a, b party) {
		l := must(b.Listen(bob))
		go func() {
			// Its RELEASE crosses the CONNECT, so it never acknowledges that.
			ctx, cancel := context.WithTimeout(context.Background(), time.Second)
			defer cancel()
			_, err := a.Dial(ctx, alice, bob)
			wantError(t, err, context.DeadlineExceeded)
		}()
		time.Sleep(time.Second)
		a.inject(cell.VC{VCI: 32}, "eager", 1)
		in := must(l.Accept())
		wantFrame(t, in, "eager")
		wantError(t, readError(in), io.EOF)
	})
}

func TestAHeldRelease(t *testing.T) {
	s := newScript(t, Config{Side: Network, LastVCI: 32, MaxCalls: 1})
	s.holdReleases = true
	old := s.active()
	s.say(Release, ours, normal)
	s.say(Release, ours, normal)
	s.events(EventCleared)
	s.reports(ours, StateReleaseRequest)

	// The next call waits for the VC.
	s.say(Setup, theirs, basics...)
	s.events()
	s.after(maxHold, "RELEASE COMPLETE")
	if next := s.events(EventFreed, EventOffered)[1].Call; next.vc != old.vc || s.Stats().Timeouts != 0 {
		t.Errorf("the next call has VC %v, after %d timeouts", next.vc, s.Stats().Timeouts)
	}
}

func TestACallWaitsInVainForAVC(t *testing.T) {
	s := newScript(t, Config{Side: Network, LastVCI: 32})
	s.Release(s.now(), s.active(), normal)
	s.place()
	_, err := s.Setup(s.now(), Elements(basics...))
	wantError(t, err, CauseNoVC)
	s.wait(10 * time.Second)
	wantError(t, s.events(EventCleared, EventFreed)[0].Err, CauseNoVC)
}
