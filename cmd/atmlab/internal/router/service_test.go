package router

import (
	"errors"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/q2931"
)

func asking(transfer q2931.TransferCapability, forward, backward q2931.Traffic) []q2931.Value {
	return []q2931.Value{
		q2931.BearerCapability{Class: q2931.BearerX, Transfer: transfer},
		q2931.TrafficDescriptor{Forward: forward, Backward: backward, BestEffort: transfer == 0},
	}
}

func cbr(forward, backward cell.Rate) []q2931.Value {
	return asking(q2931.CBR, q2931.Traffic{Peak: forward}, q2931.Traffic{Peak: backward})
}

func TestRatesAreReserved(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t)
		a, b := n.host("39", PortConfig{}), n.host("47", PortConfig{}).echo()
		check(must(a.dial(b.addr, cbr(cell.OC48, cell.OC48)...)).Close()) // nothing is refused unasked
		time.Sleep(time.Second)

		n.SetLimits(map[string]Limits{"39": {Reserve: true, Capacity: 100}, "47": {Reserve: true, Capacity: 1000}})
		refused := func(want q2931.Cause, from *host, values []q2931.Value) {
			t.Helper()
			_, err := from.dial(b.addr, values...)
			wantCause(t, err, want)
		}
		refused(q2931.CauseCellRateUnavailable, a, cbr(1, 101))
		refused(q2931.CauseCellRateUnavailable, b, cbr(501, 500)) // both directions leave by one port
		refused(q2931.CauseBadTrafficParameters, a, cbr(0, 0))
		first := must(a.dial(b.addr, cbr(600, 100)...))
		vbr := must(a.dial(b.addr, asking(q2931.RealTimeVBR, q2931.Traffic{Peak: 9000, Sustainable: 400, Burst: 10}, q2931.Traffic{})...))
		refused(q2931.CauseCellRateUnavailable, a, cbr(1, 0))
		check(must(a.dial(b.addr)).Close()) // best effort needs nothing
		if got := n.Reserved(); got["39"] != 100 || got["47"] != 1000 {
			t.Errorf("reserved: %v", got)
		}
		check(first.Close())
		check(must(a.dial(b.addr, cbr(600, 0)...)).Close())
		check(vbr.Close())
		n.wantIdle(a, b)
	})
}

func TestAFullPortLeavesTheCallToItsBackup(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t)
		n.peer("full", q2931.UNI40, "47")
		a, b := n.host("39", PortConfig{}), n.host("47", PortConfig{}).echo()
		n.SetLimits(map[string]Limits{"full": {Reserve: true}})
		check(must(a.dial(b.addr, cbr(10, 10)...)).Close())
	})
}

func (n *node) policed() (dropped, tagged uint64) {
	for _, p := range n.fabric.Stats().Ports {
		for _, vc := range p.VCs {
			dropped, tagged = dropped+vc.Policed+vc.WrongWay, tagged+vc.Tagged
		}
	}
	return dropped, tagged
}

func TestCallsArePoliced(t *testing.T) {
	const frames, size, cells = 100, 1500, 100 * 32
	for name, c := range map[string]struct {
		transfer q2931.TransferCapability
		traffic  q2931.Traffic
		rate     cell.Rate // in the long run; zero if the call may not send
	}{
		"CBR":              {q2931.CBR, q2931.Traffic{Peak: 1000}, 1000},
		"best effort":      {0, q2931.Traffic{Peak: 1000}, 1000},
		"peak at CLP 0":    {q2931.CBR, q2931.Traffic{Peak: 9000, PeakCLP0: 1000}, 1000},
		"VBR":              {q2931.NonRealTimeVBR, q2931.Traffic{Peak: 9000, Sustainable: 1000, Burst: 200}, 1000},
		"VBR, short burst": {q2931.NonRealTimeVBR, q2931.Traffic{Peak: 9000, SustainableCLP0: 1000, BurstCLP0: 10}, 1000},
		"one-way":          {q2931.CBR, q2931.Traffic{}, 0},
	} {
		for _, calleeSends := range []bool{false, true} {
			synctest.Test(t, func(t *testing.T) {
				n := newNode(t)
				n.line.Rate = cell.OC3
				a, b := n.host("39", PortConfig{}), n.host("47", PortConfig{})
				n.SetLimits(map[string]Limits{"39": {Police: true}, "47": {Police: true}})
				forward, backward := c.traffic, q2931.Traffic{Peak: cell.OC3}
				if calleeSends {
					forward, backward = backward, forward
				}
				sender, receiver := connect(a, must(b.Listen(b.addr)), asking(c.transfer, forward, backward)...)
				if calleeSends {
					sender, receiver = receiver, sender
				}

				// A call keeps to its contract, and uses all of it.
				if began := time.Now(); c.rate != 0 {
					go send(sender, 1, frames, size)
					must(io.CopyN(io.Discard, receiver, frames*size))
					if took, want := time.Since(began), c.rate.Duration(cells); took < want*9/10 || took > want*11/10 {
						t.Errorf("%s: took %v, want about %v", name, took, want)
					}
				} else if _, err := sender.Write([]byte{1}); !errors.Is(err, q2931.ErrOneWay) {
					t.Errorf("%s: got %v", name, err)
				}
				if dropped, _ := n.policed(); dropped != 0 {
					t.Errorf("%s: %d conforming cells were dropped", name, dropped)
				}

				vc := sender.NetConn().(*cellemu.Conn)
				check(vc.SetService(cell.Service{}))
				send(vc, 1, frames, size)
				time.Sleep(time.Second)
				if dropped, _ := n.policed(); dropped < cells*9/10 {
					t.Errorf("%s: only %d cells of a flood were dropped", name, dropped)
				}
			})
		}
	}
}

func TestTaggingAndBadContracts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t)
		a, b := n.host("39", PortConfig{}), n.host("47", PortConfig{})
		n.SetLimits(map[string]Limits{"39": {Police: true}})
		tagging := q2931.Traffic{Peak: 9000, SustainableCLP0: 100, BurstCLP0: 10, Tagging: true}
		out, in := connect(a, must(b.Listen(b.addr)), asking(q2931.NonRealTimeVBR, tagging, tagging)...)
		send(out, 1, 100, 40)
		must(io.CopyN(io.Discard, in, 100*40))
		if dropped, tagged := n.policed(); dropped != 0 || tagged < 80 {
			t.Errorf("%d cells were dropped and %d tagged", dropped, tagged)
		}
		_, err := a.dial(b.addr, asking(q2931.NonRealTimeVBR, q2931.Traffic{Peak: 10, Sustainable: 20, Burst: 1}, tagging)...)
		wantCause(t, err, q2931.CauseBadTrafficParameters)
	})
}

// Signalling is not on 0/5, so that it goes first only if it is marked.
func TestBusyCallsSpareSignallingAndCBR(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t)
		n.line.Rate = cell.E1
		port := PortConfig{Signalling: cell.VC{VPI: 1, VCI: 5}}
		a := n.host("39", port)
		n.port.Rate = 302
		b := n.host("47", port)
		l := must(b.Listen(b.addr))
		var calls []*q2931.Conn
		for range 50 {
			out, _ := connect(a, l)
			calls = append(calls, out)
			go func() {
				for frame, err := make([]byte, 1500), error(nil); err == nil; {
					_, err = out.Write(frame)
				}
			}()
		}
		time.Sleep(time.Minute)
		began := time.Now()
		out, in := connect(a, l, cbr(200, 0)...)
		go send(out, 1, 200, 40)
		must(io.CopyN(io.Discard, in, 200*40))
		if took, losses := time.Since(began), a.Stats().LinkLosses+b.Stats().LinkLosses; took > 1500*time.Millisecond || losses != 0 {
			t.Errorf("a call and a second of CBR took %v, with %d link losses", took, losses)
		}
		for _, c := range calls {
			check(c.Err())
			_ = c.Abort(0) // it has frames to drop
		}
		check(out.Close())
		n.wantIdle(a, b)
	})
}

func TestAPortsDiscardKeepsFramesWhole(t *testing.T) {
	for discard, wantDamage := range map[cellemu.FrameDiscard]bool{cellemu.CellDiscard: true, cellemu.EarlyPacketDiscard: false} {
		synctest.Test(t, func(t *testing.T) {
			n := newNode(t)
			n.line.Rate = cell.E1
			a, b := slowExit(n)
			n.SetLimits(map[string]Limits{"47": {Discard: discard}})
			out, in := connect(a, must(b.Listen(b.addr)))
			send(out, 1, 200, 1500)
			check(out.Close())
			<-in.Done()
			if s := in.NetConn().(*cellemu.Conn).Stats(); s.BadFrames > 0 != wantDamage || s.FramesReceived == 200 {
				t.Errorf("discard %d: %+v", discard, s)
			}
		})
	}
}
