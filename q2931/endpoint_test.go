package q2931

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/sscop"
)

// A party is an Endpoint in a synctest bubble, which fails if it leaves a
// goroutine behind.
type party struct {
	*Endpoint
	cells *cellemu.Endpoint
	cable sharedPort
}

// A sharedPort lets a test write cells beside the endpoint.
type sharedPort struct {
	*cellemu.LinkPort
	writing chan struct{}
}

func (p sharedPort) WriteCells(cells []cell.Cell) error {
	p.writing <- struct{}{}
	defer func() { <-p.writing }()
	return p.LinkPort.WriteCells(cells)
}

func backToBack(t *testing.T, a, b Config, test func(t *testing.T, a, b party)) {
	onLine(t, atRate(cell.E1), a, b, test)
}

func onLine(t *testing.T, line cellemu.LineConfig, a, b Config, test func(t *testing.T, a, b party)) {
	synctest.Test(t, func(t *testing.T) {
		// The link's timers would keep a test that waits in vain running for ever.
		defer time.AfterFunc(2*time.Hour, func() { panic(t.Name() + " is stuck") }).Stop()
		near, far, err := cellemu.NewLink(line, line)
		check(err)
		test(t, newParty(t, near, a), newParty(t, far, b))
	})
}

func newParty(t *testing.T, port *cellemu.LinkPort, cfg Config) party {
	cable := sharedPort{port, make(chan struct{}, 1)}
	cells := must(cellemu.NewEndpoint(cable, cellemu.EndpointConfig{}))
	open := func(vc cell.VC) (net.Conn, error) { return cells.Open(vc) }
	p := party{must(NewEndpoint(must(open(cell.SignallingVC())), open, cfg)), cells, cable}
	t.Cleanup(func() {
		p.Close()
		if left := cells.Conns(); len(left) != 0 {
			t.Errorf("%d VCs are still open", len(left))
		}
		cells.Close()
	})
	return p
}

// wrapVCs stands between p and the VCs of its later calls.
func (p party) wrapVCs(wrap func(net.Conn) net.Conn) {
	p.driver.Inspect(func() { p.open = func(vc cell.VC) (net.Conn, error) { return wrap(must(p.cells.Open(vc))), nil } })
}

// connect returns both ends of a call from alice to bob.
func connect(caller party, l *Listener, values ...Value) (out, in *Conn) {
	var both sync.WaitGroup
	both.Go(func() { in = must(l.Accept()).(*Conn) })
	out = must(caller.Dial(context.Background(), alice, bob, values...))
	both.Wait()
	return out, in
}

func wantError(t *testing.T, got error, want ...error) {
	t.Helper()
	for _, w := range want {
		if !errors.Is(got, w) {
			t.Errorf("got %v, want %v", got, w)
		}
	}
}

func wantFrame(t *testing.T, c net.Conn, want string) {
	t.Helper()
	buf := make([]byte, DefaultSDU)
	if n, err := c.Read(buf); err != nil || string(buf[:n]) != want {
		t.Fatalf("read %.20q, %v; want %.20q", buf[:n], err, want)
	}
}

func readError(c net.Conn) error {
	_, err := c.Read(make([]byte, 1))
	return err
}

func TestEveryPairOfSidesCompletesACall(t *testing.T) {
	for _, version := range []Version{UNI31, UNI40} {
		for _, sides := range [][2]Side{{Auto, Auto}, {User, Network}, {Network, User}, {Auto, Network}, {Network, Auto}, {User, Auto}, {Network, Network}} {
			t.Run(fmt.Sprint(version, sides), func(t *testing.T) {
				backToBack(t, Config{Side: sides[0], Version: version}, Config{Side: sides[1], Version: version}, func(t *testing.T, a, b party) {
					out, in := connect(a, must(b.Listen(bob)))
					must(in.Write([]byte("hello")))
					wantFrame(t, out, "hello")
					if out.VC() != in.VC() || out.RemoteAddr() != bob || in.RemoteAddr() != alice || in.LocalAddr() != bob {
						t.Errorf("%v on %v, %v on %v", out.RemoteAddr(), out.VC(), in.RemoteAddr(), in.VC())
					}
					check(out.Close())
					wantError(t, readError(in), io.EOF)
					wantError(t, readError(out), net.ErrClosed)
					if errs := a.Stats().ProtocolErrors + b.Stats().ProtocolErrors; errs != 0 {
						t.Errorf("%d protocol errors", errs)
					}
				})
			})
		}
	}
}

func TestVersionsMayDiffer(t *testing.T) {
	for _, versions := range [][2]Version{{UNI31, UNI40}, {UNI40, UNI31}} {
		backToBack(t, Config{Version: versions[0]}, Config{Version: versions[1]}, func(t *testing.T, a, b party) {
			out, in := connect(a, must(b.Listen(bob)))
			must(out.Write([]byte("hello")))
			wantFrame(t, in, "hello")
		})
	}
}

func TestSSCOPOverACall(t *testing.T) {
	backToBack(t, Config{}, Config{}, func(t *testing.T, a, b party) {
		out, in := connect(a, must(b.Listen(bob)))
		go func() {
			sender := must(sscop.Dial(context.Background(), out, sscop.Config{}))
			must(sender.Write([]byte("assured")))
			check(sender.Close())
		}()
		receiver := must(sscop.Accept(context.Background(), in, sscop.Config{}))
		defer receiver.Close()
		wantFrame(t, receiver, "assured")
		wantError(t, readError(receiver), io.EOF)
		time.Sleep(time.Second)
	})
}

func TestTwoAutoEndsCallEachOtherAtOnce(t *testing.T) {
	backToBack(t, Config{}, Config{}, func(_ *testing.T, a, b party) {
		la, lb := must(a.Listen(alice)), must(b.Listen(bob))
		time.Sleep(time.Second)
		var all sync.WaitGroup
		for range 5 {
			all.Go(func() { must(la.Accept()) })
			all.Go(func() { must(b.Dial(context.Background(), bob, alice)) })
			all.Go(func() { connect(a, lb) })
		}
		all.Wait()
	})
}

// The only VCI is used again at once, while the last call's frames are unread.
func TestNoFrameIsLostToAHangUp(t *testing.T) {
	backToBack(t, Config{Side: User}, Config{Side: Network, LastVCI: 32}, func(t *testing.T, a, b party) {
		l := must(b.Listen(bob))
		frame := func(call, i int) string { return fmt.Sprint(call, i, strings.Repeat("x", 5000)) }
		var taken []*Conn
		for call := range 3 {
			out, in := connect(a, l)
			for i := range 20 {
				must(out.Write([]byte(frame(call, i))))
			}
			check(out.Close())
			taken = append(taken, in)
		}
		for call, in := range taken {
			for i := range 20 {
				wantFrame(t, in, frame(call, i))
			}
			wantError(t, readError(in), io.EOF)
			_, err := in.Write([]byte{1})
			wantError(t, err, CauseNormalClearing)
		}
	})
}

func TestListenersAndRefusals(t *testing.T) {
	backToBack(t, Config{}, Config{}, func(t *testing.T, a, b party) {
		ctx, port := context.Background(), HighLayer{HighLayerUser, []byte{7}}
		refused := func(want Cause, to Addr, values ...Value) {
			t.Helper()
			_, err := a.Dial(ctx, Addr{}, to, values...)
			wantError(t, err, want)
		}
		exact := must(b.Listen(bob, port))
		refused(CauseUnallocatedNumber, alice)
		refused(CauseIncompatibleDestination, bob)
		refused(CauseAALUnsupported, bob, port, AALParameters{Type: 1})
		if _, err := b.Listen(bob, port); err == nil {
			t.Error("two listeners for the same calls")
		}
		_, err := a.Dial(ctx, alice, bob, HighLayer{Info: make([]byte, 9)})
		wantError(t, err, ErrContents)

		general := must(b.Listen(Addr{}))
		connect(a, exact, port)
		go func() { must(general.Next(ctx)).Reject(CauseUserBusy) }()
		_, err = a.Dial(ctx, alice, bob)
		if want := "call to " + bob.String() + ": cleared by the other party: user busy (cause 17)"; fmt.Sprint(err) != want {
			t.Errorf("got %v, want %s", err, want)
		}
		time.AfterFunc(time.Second, func() { general.Close() })
		refused(CauseCallRejected, bob)
		_, err = general.Accept()
		wantError(t, err, net.ErrClosed)
	})
}

func TestACallerThatGivesUp(t *testing.T) {
	backToBack(t, Config{}, Config{}, func(t *testing.T, a, b party) {
		l := must(b.Listen(bob))
		ctx, cancel := context.WithTimeout(context.Background(), time.Second)
		defer cancel()
		go func() {
			_, err := a.Dial(ctx, alice, bob)
			wantError(t, err, context.DeadlineExceeded)
		}()
		offer := must(l.Next(context.Background()))
		check(offer.Alert())
		time.Sleep(2 * time.Second)
		_, err := offer.Answer(context.Background())
		wantError(t, err, CauseNormalClearing)
		if calls, vcs := a.Stats().Calls+b.Stats().Calls, len(a.cells.Conns())+len(b.cells.Conns()); calls != 0 || vcs != 2 {
			t.Errorf("%d calls and %d VCs are left", calls, vcs)
		}
	})
}

func TestFrameSizesAndDeadlines(t *testing.T) {
	backToBack(t, Config{}, Config{}, func(t *testing.T, a, b party) {
		l := must(b.Listen(bob))
		go func() {
			in := must(must(l.Next(context.Background())).Answer(context.Background(), AALParameters{Type: AAL5, ForwardSDU: 100, BackwardSDU: 300}))
			if in.MaxSDU() != 200 {
				t.Errorf("the callee may send %d bytes", in.MaxSDU())
			}
		}()
		out := must(a.Dial(context.Background(), alice, bob, AALParameters{Type: AAL5, ForwardSDU: 1000, BackwardSDU: 200}))
		must(out.Write(make([]byte, 100)))
		_, err := out.Write(make([]byte, 101))
		wantError(t, err, ErrTooLong)
		check(out.SetReadDeadline(time.Now().Add(time.Second)))
		wantError(t, readError(out), os.ErrDeadlineExceeded)
	})
}

func TestFailuresReachTheUser(t *testing.T) {
	for name, c := range map[string]struct {
		fail func(a party)
		want error
	}{
		"cut cable":  {func(a party) { a.cable.SetDown(true) }, ErrLinkDown},
		"restart":    {func(a party) { check(a.Restart(context.Background())) }, ErrRestarted},
		"peer exits": {func(a party) { check(a.Close()) }, io.EOF},
	} {
		t.Run(name, func(t *testing.T) {
			backToBack(t, Config{}, Config{}, func(t *testing.T, a, b party) {
				_, in := connect(a, must(b.Listen(bob)))
				go c.fail(a)
				wantError(t, readError(in), c.want)
				time.Sleep(time.Second)
			})
		})
	}
	backToBack(t, Config{}, Config{}, func(t *testing.T, a, b party) {
		_, err := a.Dial(context.Background(), alice, bob)
		wantError(t, err, ErrLinkDown, CauseDestinationOutOfOrder)

		l := must(b.Listen(bob))
		for vci := range uint16(2) {
			defer must(b.cells.Open(cell.VC{VCI: 32 + vci})).Close()
		}
		_, err = a.Dial(context.Background(), alice, bob)
		wantError(t, err, CauseVCUnavailable)

		b.cable.Close()
		if _, err := l.Accept(); err == nil {
			t.Error("a call on a port that has failed")
		}
	})
}
