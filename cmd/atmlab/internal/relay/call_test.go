package relay

import (
	"context"
	"errors"
	"io"
	"net"
	"testing"
	"testing/iotest"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/host"
	"github.com/atmstack/atmstack/q2931"
)

const abortedCall = "temporary failure"

type callOption func(*Calls)

// calls runs c as the caller on host 0, or as the callee on host 1.
func (r *rig) calls(i int, c *command, options ...callOption) *command {
	open := func(vc cell.VC) (net.Conn, error) { return r.hosts[i].Open(vc) }
	e := must(q2931.NewEndpoint(must(open(cell.SignallingVC())), open, q2931.Config{}))
	relay := &Calls{
		Host: &host.Host{Endpoint: e}, NewInput: c.input, Out: c.output(), Log: c.logger(),
		Caller: i == 0, Stay: i == 1, Linger: 500 * time.Millisecond, Rate: r.line.Rate,
		Connect: func(ctx context.Context) (*q2931.Conn, error) {
			return e.Dial(ctx, q2931.Addr{}, q2931.MustParseAddr("+1"))
		},
	}
	if i == 1 {
		relay.Connect = host.NewAnswerer(must(e.Listen(q2931.Addr{})), relay.Log).Answer
	}
	for _, option := range options {
		option(relay)
	}
	return c.start(func(ctx context.Context) error {
		defer e.Close()
		return relay.Run(ctx)
	})
}

func (r *rig) call(stdin io.Reader, options ...callOption) *command {
	return r.calls(0, r.command(stdin), options...)
}

func (r *rig) answer(stdin io.Reader, options ...callOption) *command {
	return r.calls(1, r.command(stdin), options...)
}

func TestCallCarriesAFileEachWayOnAnyLine(t *testing.T) {
	for _, line := range []cellemu.LineConfig{fast, slow, far} {
		for _, way := range []struct {
			up, down, back int
			callee, caller callOption
		}{
			{up: 131_070},
			{down: 20_000, back: 20_000},
			{up: 20_000, back: 20_000, callee: func(c *Calls) { c.Echo = true }},
			{down: 20_000, back: 20_000, callee: func(c *Calls) { c.Stay = false }, caller: func(c *Calls) { c.Stay = true }},
		} {
			onLine(t, line, func(r *rig) {
				maybe := func(o callOption) callOption {
					if o == nil {
						return func(*Calls) {}
					}
					return o
				}
				callee := r.answer(file(way.down), maybe(way.callee))
				r.call(file(way.up), maybe(way.caller)).ends().wrote(way.back)
				callee.ends().wrote(way.up)
			})
		}
	}
}

// The caller knows nothing of the line's rate, so its frames wait in the line.
func TestCallWaitsForEchoesBehindASlowWire(t *testing.T) {
	throughWire(t, fast, &slow, func(r *rig) {
		callee := r.answer(file(0), func(c *Calls) { c.Echo = true })
		r.call(file(20_000)).ends().wrote(20_000)
		callee.ends()
	})
}

func TestCallThatStopsMidwayFailsBothEnds(t *testing.T) {
	for want, stdin := range map[string]func(*rig) io.Reader{
		"not sent":   func(*rig) io.Reader { return file(200_000) },
		unfinished:   func(r *rig) io.Reader { return r.pipe("and then a pause") },
		"bad sector": func(*rig) io.Reader { return iotest.ErrReader(errors.New("bad sector")) },
	} {
		onLine(t, slow, func(r *rig) {
			callee, caller := r.answer(file(0)), r.call(stdin(r))
			time.Sleep(3 * time.Second)
			caller.interrupt()
			caller.ends(want)
			callee.ends(abortedCall)
		})
	}
	onLine(t, slow, func(r *rig) {
		callee, caller := r.answer(file(0)), r.call(file(200_000))
		time.Sleep(3 * time.Second)
		callee.interrupt()
		callee.ends("while the peer was still sending")
		caller.ends("not sent")
	})
	onLine(t, fast, func(r *rig) {
		callee := r.command(file(0))
		callee.stdout = fullDisk
		r.calls(1, callee)
		r.call(file(10)).ends(abortedCall)
		callee.ends("no space left")
	})
}

func TestRELEASEThatIsNeverAnswered(t *testing.T) {
	onLine(t, fast, func(r *rig) {
		r.answer(file(0))
		caller := r.call(file(10), func(c *Calls) { c.Stay = true })
		time.Sleep(2 * time.Second)
		r.drop(1, every)
		caller.interrupt()
		caller.ends("may not have got the last frames")
	})
}

func TestDamagedFramesFailTheReceiver(t *testing.T) {
	onLine(t, fast, func(r *rig) {
		cells := 0
		r.drop(0, func(c *cell.Cell) bool {
			if c.Header(cell.UNI).VC == cell.SignallingVC() {
				return false
			}
			cells++
			return cells == 5
		})
		callee := r.answer(file(0), func(c *Calls) { c.Stay = false })
		r.call(file(20_000), func(c *Calls) { c.Stay = true }).ends(abortedCall)
		callee.ends("1 damaged on the line")
	})
}

func TestCalleeThatStaysTakesEachCall(t *testing.T) {
	onLine(t, fast, func(r *rig) {
		callee := r.answer(r.pipe(), func(c *Calls) { c.Again, c.Echo = true, true })
		for range 2 {
			r.call(file(10)).ends().wrote(10)
		}
		r.call(iotest.ErrReader(errors.New("bad sector"))).ends("bad sector")
		r.call(file(10)).ends().wrote(10)
		callee.interrupt()
		callee.ends(abortedCall).wrote(30)
	})
}

func TestCallWhoseOutputIsBlockedOrLate(t *testing.T) {
	onLine(t, fast, func(r *rig) {
		callee := r.command(file(0))
		callee.stdout = r.unreadPipe()
		r.calls(1, callee)
		caller := r.call(file(10), func(c *Calls) { c.Stay = true })
		time.Sleep(2 * time.Second)
		callee.interrupt()
		callee.ends("output was blocked")
		caller.ends(abortedCall)

		callee = r.command(file(0))
		callee.stdout = writerFunc(func(b []byte) (int, error) { time.Sleep(time.Minute); return len(b), nil })
		r.calls(1, callee, func(c *Calls) { c.Echo = true })
		r.call(file(10)).ends()
		callee.ends("1 message not sent")
	})
}
