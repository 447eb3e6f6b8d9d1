package router

import (
	"context"
	"encoding/hex"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/q2931"
	"github.com/atmstack/atmstack/sscf"
	"github.com/atmstack/atmstack/sscop"
)

func ngatmMessages() map[string]q2931.Message {
	messages := map[string]q2931.Message{}
	for line := range strings.Lines(string(must(os.ReadFile("testdata/ngatm-messages.txt")))) {
		if words := strings.Fields(line); words[0] != "#" {
			messages[words[0]] = must(q2931.Decode(must(hex.DecodeString(words[1]))))
		}
	}
	return messages
}

// A peer says and hears messages on a port of the switch, about one call.
type peer struct {
	t    *testing.T
	link *sscop.Conn
	ref  q2931.CallRef
}

func (n *node) peer(name string, version q2931.Version, prefixes ...string) *peer {
	cells := must(cellemu.NewEndpoint(n.plug(name, PortConfig{Version: version}, prefixes...), cellemu.EndpointConfig{}))
	link := must(sscf.AcceptUNI(context.Background(), must(cells.Open(cell.SignallingVC())), sscop.Config{}))
	n.t.Cleanup(func() { link.Close(); cells.Close() })
	return &peer{t: n.t, link: link}
}

func (p *peer) say(msg q2931.Message) {
	if msg.Type == q2931.Setup {
		p.ref = msg.Ref
	}
	msg.Ref = p.ref
	must(p.link.Write(must(msg.AppendBinary(nil))))
}

func (p *peer) hear(want q2931.MessageType) q2931.Message {
	p.t.Helper()
	buf := make([]byte, 4096)
	check(p.link.SetReadDeadline(time.Now().Add(time.Second)))
	n, err := p.link.Read(buf)
	msg, _ := q2931.Decode(buf[:n])
	if err != nil || msg.Type != want {
		p.t.Fatalf("heard %v, %v; want %v", msg, err, want)
	}
	p.ref = q2931.CallRef{Value: msg.Ref.Value, FromCallee: !msg.Ref.FromCallee}
	return msg
}

func between(t *testing.T, from, to q2931.Version, test func(t *testing.T, caller, callee *peer)) {
	synctest.Test(t, func(t *testing.T) {
		n := newNode(t)
		test(t, n.peer("caller", from), n.peer("callee", to, "default"))
	})
}

// cross takes a call to where msg is in turn, says it, and returns what comes out.
func cross(all map[string]q2931.Message, msg q2931.Message, caller, callee *peer) q2931.Message {
	if msg.Type == q2931.Setup {
		caller.say(msg)
		caller.hear(q2931.CallProceeding)
		return callee.hear(q2931.Setup)
	}
	cross(all, all["setup.plain"], caller, callee)
	switch msg.Type {
	case q2931.Alerting, q2931.Connect:
		callee.say(msg)
		return caller.hear(msg.Type)
	case q2931.ReleaseComplete:
		callee.say(msg)
		return caller.hear(q2931.Release)
	}
	callee.say(all["connect.plain"])
	callee.hear(q2931.ConnectAcknowledge)
	caller.hear(q2931.Connect)
	if caller.say(msg); msg.Type == q2931.ConnectAcknowledge {
		return callee.hear(q2931.Notify)
	}
	return callee.hear(msg.Type)
}

// endToEnd returns a message's elements in hex, without the connection identifier.
func endToEnd(msg q2931.Message) string {
	var s strings.Builder
	for _, e := range msg.Elements {
		if e.ID != (q2931.ConnectionID{}).ID() {
			fmt.Fprintf(&s, "%02x%02x:%x ", uint8(e.ID), 0x80|uint8(e.Instruction), e.Contents)
		}
	}
	return s.String()
}

func legalIn31(name string, msg q2931.Message) bool {
	traffic, hasTraffic := q2931.Find[q2931.TrafficDescriptor](msg)
	return len(msg.Known(q2931.UNI31)) == len(msg.Elements) && !traffic.Forward.FrameDiscard &&
		!strings.HasPrefix(name, "alerting") && (!hasTraffic || msg.Type == q2931.Setup)
}

func TestNgATMsMessagesCrossIntact(t *testing.T) {
	// These are for one link, for multipoint calls, or have nothing to carry.
	local := []string{"proceeding.", "connectack.plain", "relcomp.plain", "restart.", "party.", "modify.", "leaf.", "setup.bearer.p2mp", "setup.lij"}
	all, crossed := ngatmMessages(), map[q2931.Version]int{}
	for _, name := range slices.Sorted(maps.Keys(all)) {
		for _, version := range []q2931.Version{q2931.UNI40, q2931.UNI31} {
			if slices.ContainsFunc(local, func(prefix string) bool { return strings.HasPrefix(name, prefix) }) ||
				version == q2931.UNI31 && !legalIn31(name, all[name]) {
				continue
			}
			crossed[version]++
			between(t, version, version, func(t *testing.T, caller, callee *peer) {
				defer func() {
					if t.Failed() {
						t.Log("that was", name, "under", version)
					}
				}()
				if got, want := endToEnd(cross(all, all[name], caller, callee)), endToEnd(all[name]); got != want {
					t.Errorf("got  %s\nwant %s", got, want)
				}
			})
		}
	}
	t.Logf("of %d messages, so many crossed: %v", len(all), crossed)
}

func TestElementsAreMappedTowardsUNI31(t *testing.T) {
	all := ngatmMessages()
	for name, c := range map[string]struct{ has, lacks string }{
		"setup.traffic.vbr-oneway":    {has: "5980:840007d085000000880001f489000000a000001ea1000000bf03 "},
		"setup.traffic.pcr0-zero-tag": {has: "5980:8200000083000000840007d0850007d1bf03 "},
		"setup.traffic.discard":       {has: "5980:840007d0850007d1be "},
		"setup.traffic.X.atc11.scr1":  {has: "5e80:108a80 "},
		"setup.traffic.A.atc7.pcr":    {has: "5e80:8180 "},
		"setup.exqos.noqos":           {"5c80:0000 ", "ece0:"},
		"setup.called.e164+nsap+aesa": {"7180:90", "7180:80"},
		"release.93":                  {has: "0880:80ce "},
		"release.net23":               {has: "08e0:8097 "},
		"release.uu-git":              {"0880:8090 ", "7e80:"},
	} {
		between(t, q2931.UNI40, q2931.UNI31, func(t *testing.T, caller, callee *peer) {
			if got := endToEnd(cross(all, all[name], caller, callee)); !strings.Contains(got, c.has) || c.lacks != "" && strings.Contains(got, c.lacks) {
				t.Errorf("%s came out as %s; want %+v", name, got, c)
			}
		})
	}
	between(t, q2931.UNI31, q2931.UNI40, func(t *testing.T, caller, callee *peer) {
		cross(all, all["setup.plain"], caller, callee)
		callee.say(all["alerting.plain"])
		callee.say(all["notify"])
		callee.say(all["connect.discard"])
		if got := endToEnd(caller.hear(q2931.Connect)); got != "" {
			t.Errorf("the CONNECT has %s", got)
		}
	})
}

func with(msg q2931.Message, extra ...q2931.Element) q2931.Message {
	msg.Elements = slices.Concat(msg.Elements, extra)
	return msg
}

func TestWhatUNI31CannotSignalIsRefused(t *testing.T) {
	all := ngatmMessages()
	needed := with(all["setup.plain"], q2931.Element{ID: 0x7e, Instruction: q2931.ClearCall, Contents: []byte{4, 1}})
	for _, c := range []struct {
		setup q2931.Message
		want  q2931.Cause
	}{{all["setup.abr"], 65}, {all["setup.abr.mcr"], 65}, {needed, 99}} {
		between(t, q2931.UNI40, q2931.UNI31, func(t *testing.T, caller, _ *peer) {
			caller.say(c.setup)
			got, _ := q2931.Find[q2931.CauseInfo](caller.hear(q2931.ReleaseComplete))
			wantCause(t, got.Cause, c.want)
		})
	}
}

func TestUnknownAndShiftedElementsStopAtTheSwitch(t *testing.T) {
	plain := ngatmMessages()["setup.plain"]
	between(t, q2931.UNI40, q2931.UNI40, func(t *testing.T, caller, callee *peer) {
		caller.say(with(plain, q2931.Element{ID: 0xf7, Instruction: q2931.Discard},
			q2931.Element{ID: 0x60, Contents: []byte{0x86}}, q2931.Element{ID: 0x5d, Instruction: q2931.Discard, Contents: []byte{0x81, 1}}))
		caller.hear(q2931.CallProceeding)
		if got := endToEnd(callee.hear(q2931.Setup)); got != endToEnd(plain) {
			t.Errorf("got %s", got)
		}
	})
}
