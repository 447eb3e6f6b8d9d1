package router

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/q2931"
)

func TestLongestPrefixWins(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t)
		caller, wide, narrow := n.host("39", PortConfig{}), n.host("47", PortConfig{}).echo(), n.host("4701", PortConfig{Version: q2931.UNI31}).echo()
		for _, callee := range []*host{narrow, wide} {
			c := must(caller.dial(callee.addr))
			if !echoes(t, c, "hello") || callee.Stats().Calls != 1 {
				t.Errorf("the call did not reach %v", callee.addr)
			}
			check(c.Close())
		}
		_, err := caller.dial(addr("49"))
		if want := "call to " + addr("49").String() + ": cleared by the private network: no route to destination (cause 3)"; fmt.Sprint(err) != want {
			t.Errorf("got %v, want %s", err, want)
		}
		_, err = caller.dial(addr("4702"))
		wantCause(t, err, q2931.CauseUnallocatedNumber)
		if c := must(wide.dial(wide.addr)); !echoes(t, c, "to myself") || c.Close() != nil {
			t.Error("a host cannot call itself")
		}
		n.wantIdle(caller, wide, narrow)
	})
}

func TestAcrossThreeSwitches(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		west, middle, east := newNode(t), newNode(t), newNode(t)
		west.attach("trunk", middle.plug("west", PortConfig{Version: q2931.UNI31}, "4701"), PortConfig{Side: q2931.User, Version: q2931.UNI31}, "default")
		east.attach("trunk", middle.plug("east", PortConfig{}, "4702"), PortConfig{Side: q2931.User}, "default")
		a, b := west.host("470101", PortConfig{}).echo(), east.host("470201", PortConfig{VPI: 3, FirstVCI: 100}).echo()
		there, back := must(a.dial(b.addr)), must(b.dial(a.addr))
		if !echoes(t, there, "east") || !echoes(t, back, "west") || back.VC().VPI != 3 || back.VC().VCI != 101 {
			t.Errorf("no echo, or the wrong VC: %v", back.VC())
		}
		there.Close()
		back.Close()

		// West has no such host, and its default route leads back to the middle.
		for _, h := range []*host{a, b} {
			_, err := h.dial(addr("470109"))
			wantCause(t, err, q2931.CauseNoRoute)
		}
		if placed := middle.Stats()["west"].Placed; placed > 3 {
			t.Errorf("%d calls went west: one has bounced", placed)
		}
		west.wantIdle(a)
		middle.wantIdle()
		east.wantIdle(b)
	})
}

func TestARoutingLoopEndsAtTheCallLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ring := []*node{newNode(t), newNode(t), newNode(t)}
		for i, n := range ring {
			ring[(i+1)%3].attach("in", n.plug("out", PortConfig{MaxCalls: 5}, "default"), PortConfig{Side: q2931.User})
		}
		a := ring[0].host("39", PortConfig{})
		_, err := a.dial(addr("47"))
		wantCause(t, err, q2931.CauseResourceUnavailable)
		for _, n := range ring {
			n.wantIdle(a)
		}
	})
}

func TestLimitsOfAPort(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t)
		a, small := n.host("39", PortConfig{}).echo(), n.host("47", PortConfig{MaxCalls: 2}).echo()
		narrow := n.host("49", PortConfig{FirstVCI: 40, LastVCI: 41}).echo()
		pvc := must(n.fabric.Connect(cellemu.CrossConnect{
			From: cellemu.SwitchVC{Port: "49", VC: cell.VC{VCI: 40}}, To: cellemu.SwitchVC{Port: "39", VC: cell.VC{VCI: 32}},
		}))
		calls := []*q2931.Conn{must(a.dial(small.addr)), must(small.dial(a.addr)), must(narrow.dial(a.addr))}
		if calls[0].VC().VCI != 33 || calls[2].VC().VCI != 41 {
			t.Errorf("calls on %v and %v, which should have passed over the PVC", calls[0].VC(), calls[2].VC())
		}
		for h, want := range map[*host]q2931.Cause{small: q2931.CauseResourceUnavailable, narrow: q2931.CauseNoVC} {
			_, err := a.dial(h.addr)
			wantCause(t, err, want)
			_, err = h.dial(a.addr)
			wantCause(t, err, want)
		}
		for _, c := range calls {
			c.Close()
		}
		pvc.Close()
		n.wantIdle(a, small, narrow)
	})
}

func TestACalleeThatDoesNotAnswer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t)
		a, b := n.host("39", PortConfig{}), n.host("47", PortConfig{})
		_, err := a.dial(b.addr)
		wantCause(t, err, q2931.CauseDestinationOutOfOrder)

		l := must(b.Listen(b.addr))
		_, err = a.dial(b.addr)
		wantCause(t, err, q2931.CauseNoUserResponding)

		time.Sleep(time.Second)
		go func() { check(must(l.Next(context.Background())).Alert()) }()
		began := time.Now()
		_, err = a.dial(b.addr)
		if took := time.Since(began); err == nil || took < 3*time.Minute {
			t.Errorf("after ALERTING, got %v in %v", err, took)
		}
		n.wantIdle(a, b)
	})
}

func TestCutCable(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t)
		a, b := n.host("39", PortConfig{}), n.host("47", PortConfig{}).echo()
		c := must(a.dial(b.addr))
		b.cable.SetDown(true)
		for n.Stats()["47"].LinkUp {
			time.Sleep(time.Second)
		}
		time.Sleep(2 * time.Second)
		b.cable.SetDown(false)
		time.Sleep(time.Minute)
		if !echoes(t, c, "still there") {
			t.Errorf("the call did not survive a short loss of the link: %v", c.Err())
		}
		b.cable.SetDown(true)
		<-c.Done()
		wantCause(t, c.Err(), q2931.CauseDestinationOutOfOrder)
		n.wantIdle(a, b)
	})
}

func TestBackupRouteAndRemovedPort(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t)
		n.plug("dead", PortConfig{}, "47")
		a, b := n.host("39", PortConfig{}), n.host("47", PortConfig{}).echo()
		time.Sleep(time.Second)
		c := must(a.dial(b.addr))
		n.RemovePort("47")
		<-c.Done()
		wantCause(t, c.Err(), q2931.CauseDestinationOutOfOrder)
		if calls := b.Stats().Calls; calls != 0 {
			t.Errorf("the removed port's host was not told: it has %d calls", calls)
		}
		n.wantIdle(a, b)
	})
}

func TestTenThousandCallsUnderCellLossLeaveNothing(t *testing.T) {
	const callers = 40
	calls := 10_000
	if testing.Short() {
		calls = 1_000
	}
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t)
		n.line.Loss = 0.02
		hosts := []*host{
			n.host("39", PortConfig{}).echo(), n.host("45", PortConfig{Version: q2931.UNI31}).echo(),
			n.host("47", PortConfig{}).echo(), n.host("49", PortConfig{Version: q2931.UNI31, LastVCI: 127}).echo(),
		}
		var connected, echoed, failed atomic.Int64
		var workers sync.WaitGroup
		for worker := range callers {
			workers.Go(func() {
				random := rand.New(rand.NewPCG(1, uint64(worker)))
				for i := range calls / callers {
					// One caller in ten gives up at some point of the set-up.
					patience := time.Hour
					if random.IntN(10) == 0 {
						patience = time.Duration(random.IntN(10_000)) * time.Microsecond
					}
					ctx, cancel := context.WithTimeout(context.Background(), patience)
					from, to := hosts[worker%len(hosts)], hosts[random.IntN(len(hosts))]
					if c, err := from.Dial(ctx, from.addr, to.addr); err == nil {
						connected.Add(1)
						if echoes(t, c, fmt.Sprint(worker, i)) {
							echoed.Add(1)
						}
						c.Close()
					} else if ctx.Err() == nil {
						failed.Add(1)
					}
					cancel()
				}
			})
		}
		workers.Wait()
		n.wantIdle(hosts...)
		var lost, resent uint64
		for _, h := range hosts {
			lost += h.cable.Stats().In.Lost + h.cable.Stats().Out.Lost
			resent += h.Stats().SSCOP.Retransmissions
		}
		t.Logf("%d calls: %d connected, %d echoed a frame, %d failed; %d cells lost, %d messages resent by hosts", calls, connected.Load(), echoed.Load(), failed.Load(), lost, resent)
		if failed.Load() > int64(calls)/100 || connected.Load() < int64(calls)*85/100 || echoed.Load() < connected.Load()*85/100 || resent == 0 {
			t.Error("too few calls worked, or nothing was lost")
		}
	})
}
