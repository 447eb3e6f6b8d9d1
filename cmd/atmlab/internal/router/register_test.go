package router

import (
	"errors"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/ilmi"
	"github.com/atmstack/atmstack/q2931"
)

var withILMI = PortConfig{ILMIPrefix: ilmi.Prefix{0x39, 12: 1}}

func (h *host) register(t *testing.T, cfg ilmi.Config) (link *ilmi.Link, err error) {
	link = must(ilmi.NewLink(must(h.cells.Open(ilmi.VC())), cfg, nil))
	t.Cleanup(func() { link.Close() })
	h.addr, err = link.Wait(t.Context())
	return link, err
}

func TestCallsFindRegisteredAddresses(t *testing.T) {
	for name, line := range map[string]cellemu.LineConfig{
		"fast": {Delay: time.Millisecond}, "64 kbit/s": {Rate: 150}, "satellite": {Delay: 300 * time.Millisecond},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				n := newNode(t)
				n.line = line
				a, b, c := n.host("4701", withILMI), n.host("4702", withILMI), n.host("4703", withILMI)
				must(a.register(t, ilmi.Config{ESI: ilmi.ESI{1}}))
				link := must(b.register(t, ilmi.Config{ESI: ilmi.ESI{2}}))
				must(b.Listen(q2931.Addr{}, q2931.LowLayer{Layer2: q2931.Layer2LLC}))
				b.echo()
				n.SetRoutes(nil)
				check(must(a.dial(b.addr)).Close())

				nsap, _ := b.addr.NSAP()
				nsap[q2931.NSAPSize-1] = 7
				_, err := a.dial(must(q2931.AddrFrom(nsap, "")))
				wantCause(t, err, q2931.CauseIncompatibleDestination) // so it reached b

				twin, err := c.register(t, ilmi.Config{ESI: ilmi.ESI{2}})
				if !errors.Is(err, ilmi.ErrRefused) {
					t.Errorf("the same address on another port: %v", err)
				}
				check(link.Close())
				time.Sleep(10 * time.Second)
				c.addr = must(twin.Wait(t.Context()))
				if got := n.Registered(); got["4702"] != 0 || got["4703"] != 1 {
					t.Errorf("after the address moved: %v", got)
				}

				c.cable.SetDown(true)
				time.Sleep(30 * time.Second)
				_, err = a.dial(c.addr)
				wantCause(t, err, q2931.CauseNoRoute)
				if n.RemovePort("4701"); len(n.registered) != 0 {
					t.Errorf("left behind: %v", n.registered)
				}
			})
		})
	}
}

func TestAPortKeepsToWhatItsHostCanDo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t)
		a, b := n.host("4701", PortConfig{}), n.host("4702", withILMI)
		must(b.register(t, ilmi.Config{Version: q2931.UNI31, VCs: ilmi.VCRange{FirstVCI: 32, LastVCI: 63}}))
		check(b.SetVersion(q2931.UNI31))
		b.echo()
		_, err := a.dial(b.addr, q2931.BearerCapability{Class: q2931.BearerX, Transfer: q2931.ABR})
		if stats := b.Stats(); err == nil || stats.MessagesReceived != 0 {
			t.Errorf("ABR towards 3.1: %v, and the host got %d messages", err, stats.MessagesReceived)
		}
		for range 32 {
			must(a.dial(b.addr))
		}
		_, err = a.dial(b.addr)
		wantCause(t, err, q2931.CauseNoVC)
	})
}

func TestAHostsTermsGoWithIt(t *testing.T) {
	for name, leave := range map[string]func(*host, *ilmi.Link){
		"withdrawn": func(h *host, link *ilmi.Link) { check(errors.Join(h.Close(), link.Close())) },
		"reversed":  func(h *host, link *ilmi.Link) { check(errors.Join(link.Close(), h.Close())) },
		"unplugged": func(h *host, link *ilmi.Link) {
			h.cable.SetDown(true)
			check(link.Close())
			_ = h.Close() // nobody answers
			time.Sleep(time.Minute)
			h.cable.SetDown(false)
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				n := newNode(t)
				a, b := n.host("4701", PortConfig{}), n.host("4702", withILMI)
				link := must(b.register(t, ilmi.Config{Version: q2931.UNI31, VCs: ilmi.VCRange{FirstVCI: 32, LastVCI: 63}}))
				time.Sleep(time.Second)
				leave(b, link)
				time.Sleep(time.Second)

				open := func(vc cell.VC) (net.Conn, error) { return b.cells.Open(vc) }
				b.Endpoint, b.addr = must(q2931.NewEndpoint(must(open(cell.SignallingVC())), open, q2931.Config{})), addr("4702")
				b.echo()
				if _, err := a.dial(b.addr, q2931.BearerCapability{Class: q2931.BearerX, Transfer: q2931.ABR}); err != nil {
					t.Errorf("ABR to the next host, which speaks 4.0: %v", err)
				}
				for i := range 40 {
					if _, err := a.dial(b.addr); err != nil {
						t.Fatalf("call %d to the next host: %v", i, err)
					}
				}
			})
		})
	}
}

func TestTermsOutlastILMIWhileTheLinkIsUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t)
		a, b := n.host("4701", PortConfig{}), n.host("4702", withILMI)
		link := must(b.register(t, ilmi.Config{Version: q2931.UNI31}))
		b.addr = addr("4702")
		b.echo()
		time.Sleep(time.Second)
		check(link.Close())
		time.Sleep(time.Minute)
		_, err := a.dial(b.addr, q2931.BearerCapability{Class: q2931.BearerX, Transfer: q2931.ABR})
		wantCause(t, err, 65)
	})
}
