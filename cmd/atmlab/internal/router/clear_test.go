package router

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/q2931"
)

// connect returns both ends of a call.
func connect(from *host, l *q2931.Listener, values ...q2931.Value) (out, in *q2931.Conn) {
	accepted := make(chan net.Conn)
	go func() {
		if c, err := l.Accept(); err == nil { // else the dial has failed
			accepted <- c
		}
	}()
	out = must(from.dial(l.Addr().(q2931.Addr), values...))
	return out, (<-accepted).(*q2931.Conn)
}

func send(c net.Conn, mark byte, frames, size int) {
	for range frames {
		must(c.Write(bytes.Repeat([]byte{mark}, size)))
	}
}

// wantFrames checks that a call gives so many frames with that mark, and then io.EOF.
func wantFrames(t *testing.T, c net.Conn, mark byte, want int) {
	t.Helper()
	buf := make([]byte, q2931.DefaultSDU)
	for frames := 0; ; frames++ {
		if _, err := c.Read(buf); err != nil || buf[0] != mark {
			if frames != want || !errors.Is(err, io.EOF) {
				t.Errorf("%d frames of call %d, then %v and mark %d; want %d and EOF", frames, mark, err, buf[0], want)
			}
			return
		}
	}
}

// slowExit returns a fast host, and one behind a port of 64 kbit/s with one VCI.
func slowExit(n *node) (fast, slow *host) {
	fast = n.host("39", PortConfig{})
	n.port.Rate = 151
	return fast, n.host("47", PortConfig{LastVCI: 32})
}

func TestTheReleaseWaitsForQueuedCells(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t)
		a, b := slowExit(n)
		l := must(b.Listen(b.addr))
		var unread []net.Conn
		for call, size := range []int{40, 1500} { // the second call waits for the first one's VC
			out, in := connect(a, l)
			send(out, byte(call), 50, size) // up to eleven seconds of the port
			check(errors.Join(out.Close(), out.WaitReleased(context.Background())))
			unread = append(unread, in)
		}
		for call, in := range unread {
			wantFrames(t, in, byte(call), 50)
		}
		n.wantIdle(a, b)
	})
}

func TestCellsThatCannotLeaveChangeTheCause(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t)
		a, b := slowExit(n)
		n.drainPatience = 5 * time.Millisecond // less than a cell takes
		out, in := connect(a, must(b.Listen(b.addr)))
		send(out, 1, 500, 40)
		check(out.Close())
		_, err := io.Copy(io.Discard, in)
		wantCause(t, err, q2931.CauseTemporaryFailure)
		n.wantIdle(a, b)
	})
}

func TestCellsForAPartyThatHungUpReachNoOtherCall(t *testing.T) {
	for _, senderHangsUp := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			n := newNode(t)
			a, b := slowExit(n)
			l := must(b.Listen(b.addr))
			out, in := connect(a, l)
			if send(out, 1, 1000, 40); senderHangsUp {
				check(out.Close())
			}
			time.Sleep(time.Second)
			check(errors.Join(in.Close(), in.WaitReleased(context.Background())))

			out, in = connect(a, l)
			send(out, 2, 5, 40)
			check(out.Close())
			wantFrames(t, in, 2, 5)
			n.wantIdle(a, b)
		})
	}
}

// Each port has one VCI, and the next call is placed without a pause.
func TestReusedVCsKeepCallsApart(t *testing.T) {
	for _, c := range []struct{ calleeSends, trunk bool }{{false, false}, {true, false}, {false, true}, {true, true}} {
		synctest.Test(t, func(t *testing.T) {
			west, one := newNode(t), PortConfig{LastVCI: 32}
			east := west
			if c.trunk {
				east = newNode(t)
				west.attach("trunk", east.plug("trunk", one, "39"), PortConfig{Side: q2931.User}, "47")
			}
			a, b := west.host("39", one), east.host("47", one)
			l := must(b.Listen(b.addr))
			var unread []net.Conn
			for call := range 10 {
				sender, receiver := connect(a, l)
				if c.calleeSends {
					sender, receiver = receiver, sender
				}
				send(sender, byte(call), 20, 500)
				// A caller cannot know sooner, nor can a far switch while a near one holds the RELEASE.
				if check(sender.Close()); c.calleeSends || c.trunk {
					<-receiver.Done()
				}
				unread = append(unread, receiver)
			}
			for call, c := range unread {
				wantFrames(t, c, byte(call), 20)
			}
			west.wantIdle(a)
			east.wantIdle(b)
		})
	}
}
