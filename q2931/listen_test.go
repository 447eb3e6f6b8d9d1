package q2931

import (
	"context"
	"io"
	"sync"
	"testing"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
)

var farLine = cellemu.LineConfig{Delay: 50 * time.Millisecond, Rate: cell.OC3}

func TestAcceptTakesABurstInOneRoundTrip(t *testing.T) {
	const calls = 200
	for _, sides := range [][2]Side{{Network, User}, {User, Network}} {
		onLine(t, farLine, Config{Side: sides[0]}, Config{Side: sides[1]}, func(t *testing.T, a, b party) {
			l := must(b.Listen(bob))
			var callers sync.WaitGroup
			for range calls {
				callers.Go(func() { wantFrame(t, must(a.Dial(context.Background(), alice, bob)), "hello") })
			}
			within(t, 3*time.Second, func() {
				for range calls {
					must(must(l.Accept()).Write([]byte("hello")))
				}
				callers.Wait()
			})
		})
	}
}

func TestCallsThatAcceptAnsweredAhead(t *testing.T) {
	onLine(t, farLine, Config{}, Config{}, func(t *testing.T, a, b party) {
		ctx, l := context.Background(), must(b.Listen(bob))
		outs := map[cell.VC]*Conn{}
		dialed := make(chan *Conn)
		for range 5 {
			go func() { dialed <- must(a.Dial(ctx, alice, bob)) }()
		}
		time.Sleep(time.Second)
		accepted := must(l.Accept()).(*Conn)
		for range 5 {
			out := <-dialed
			outs[out.VC()] = out
		}
		delete(outs, accepted.VC())
		if trip := accepted.RoundTrip(); trip < 100*time.Millisecond || trip > 110*time.Millisecond {
			t.Errorf("a round trip of %v", trip)
		}

		// Next hands one over. The others hang up, but for the last.
		offer := must(l.Next(ctx))
		check(offer.Alert())
		delete(outs, must(offer.Answer(ctx)).VC())
		last := l.answered[2].VC()
		for vc, out := range outs {
			if must(out.Write([]byte("brief"))); vc != last {
				check(out.Close())
			}
		}
		time.Sleep(time.Second)
		in := must(l.Accept())
		wantFrame(t, in, "brief")
		wantError(t, readError(in), io.EOF)

		wantLoss(t, l.Close(), "1 call ended before Accept")
		wantError(t, readError(outs[last]), CauseCallRejected)
	})
}

func TestClosingTheEndpointReportsCallsNeverAccepted(t *testing.T) {
	onLine(t, farLine, Config{}, Config{}, func(t *testing.T, a, b party) {
		l := must(b.Listen(bob))
		for range 2 {
			go func() {
				out := must(a.Dial(context.Background(), alice, bob))
				must(out.Write([]byte("brief")))
				check(out.Close())
			}()
		}
		time.Sleep(time.Second)
		must(l.Accept())
		time.Sleep(time.Second)
		wantLoss(t, b.Close(), "1 call ended before Accept")
	})
}

func TestRejectingAConnectedCallIsNoCleanEnd(t *testing.T) {
	backToBack(t, Config{}, Config{}, func(t *testing.T, a, b party) {
		l := must(b.Listen(bob))
		go func() {
			offer := must(l.Next(context.Background()))
			must(offer.Answer(context.Background()))
			offer.Reject(CauseNormalClearing)
		}()
		wantError(t, readError(must(a.Dial(context.Background(), alice, bob))), CauseTemporaryFailure)
	})
}

func TestEnquireTakesARoundTrip(t *testing.T) {
	onLine(t, farLine, Config{}, Config{}, func(t *testing.T, a, b party) {
		out, _ := connect(a, must(b.Listen(bob)))
		began := time.Now()
		if err := out.Enquire(context.Background()); err != nil || time.Since(began) < 2*farLine.Delay {
			t.Errorf("got %v after %v", err, time.Since(began))
		}
		a.cable.SetDown(true)
		wantError(t, out.Enquire(context.Background()), ErrLinkDown)
	})
}
