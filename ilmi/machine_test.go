package ilmi

import (
	"testing"
	"time"

	"github.com/atmstack/atmstack/q2931"
)

var lines = map[string]line{
	"fast":       {delay: time.Millisecond},
	"64 kbit/s":  {spacing: 5 * 53 * 8 * time.Second / 64000}, // the longest message is five cells
	"satellite":  {delay: 300 * time.Millisecond},
	"long delay": {delay: 8 * time.Second},
	"loss":       {delay: 10 * time.Millisecond, loss: 0.25},
	"all three":  {delay: 2 * time.Second, spacing: 33 * time.Millisecond, loss: 0.1},
}

// Each seed stops an end at another moment, most of them during registration.
func TestRegistersWhicheverEndRestartsWhenever(t *testing.T) {
	const limit = 5 * time.Minute
	seeds := uint64(40)
	if testing.Short() {
		seeds = 12
	}
	moved := switchConfig
	moved.Prefix[12]++
	moved.ESI[0]++
	for name, l := range lines {
		t.Run(name, func(t *testing.T) {
			for seed := range seeds {
				p := newPair(t, l, seed, hostConfig, switchConfig)
				p.pass(time.Duration(seed/2) * (l.delay + l.spacing + time.Duration(l.loss*float64(time.Second))) / 2)
				var want q2931.Addr
				if seed%2 == 0 {
					p.boot(network, moved)
					want = moved.Prefix.Addr(testESI)
				} else {
					p.boot(host, Config{ESI: ESI{2}})
					want = testPrefix.Addr(ESI{2})
				}
				p.agree(limit, want)
				p.pass(time.Minute) // what was on its way has arrived
				p.agree(limit, want)
				p.events = [2][]Event{}
				if p.pass(2 * time.Minute); len(p.events[host])+len(p.events[network]) != 0 {
					t.Fatalf("seed %d did not settle: %v", seed, p.events)
				}
				p.ends[host].Stop(p.Now)
				p.agree(pollInterval + silenceLimit)
			}
		})
	}
}

func TestRegistersWithoutATimerAndAgreesOnTerms(t *testing.T) {
	h, s := hostConfig, switchConfig
	h.Version, s.VCs = q2931.UNI31, VCRange{MaxVPI: 2, FirstVCI: 100, LastVCI: 1023}
	p := newPair(t, lines["fast"], 0, h, s)
	p.agree(20*time.Millisecond, testAddr)
	for _, events := range p.events {
		if last := events[len(events)-1]; last != (Event{Kind: EventRegistered, Addr: testAddr, Terms: Terms{q2931.UNI31, s.VCs}}) {
			t.Errorf("got %+v", last)
		}
	}
	p.ends[host].Stop(p.Now)
	p.agree(2 * time.Millisecond)
	wantOnce(t, p.events[network], ErrWithdrawn, "the host has withdrawn it")
}

func TestSilenceInEitherDirection(t *testing.T) {
	for end := range 2 {
		p := newPair(t, lines["fast"], 0, hostConfig, switchConfig)
		p.agree(time.Second, testAddr)
		p.cut[end] = true
		p.pass(silenceLimit - time.Second)
		p.agree(0, testAddr)
		p.agree(pollInterval + 2*time.Second)
		p.pass(10 * time.Minute)
		wantOnce(t, p.events[end^1], ErrSilent, "no answer")
		p.cut[end] = false
		p.agree(2*time.Second, testAddr)
	}
}

func TestASwitchThatStopsWithdrawsItsPrefix(t *testing.T) {
	p := newPair(t, lines["fast"], 0, hostConfig, switchConfig)
	p.agree(time.Second, testAddr)
	p.ends[network].Stop(p.Now)
	p.agree(2 * time.Millisecond)
	wantOnce(t, p.events[host], ErrWithdrawn, "the switch has withdrawn the prefix")
}

func TestARefusedAddressIsTriedAgain(t *testing.T) {
	s, free := switchConfig, false
	s.Claim = func(q2931.Addr) bool { return free }
	p := newPair(t, lines["fast"], 0, hostConfig, s)
	p.pass(time.Minute)
	p.agree(0)
	wantOnce(t, p.events[host], ErrRefused, "refused the address "+testAddr.String()+" (badValue)")
	wantOnce(t, p.events[network], ErrRefused, "another host has it")
	free = true
	p.agree(pollInterval+time.Second, testAddr)
}

func TestTwoOfAKind(t *testing.T) {
	hosts, switches := newPair(t, lines["fast"], 0, hostConfig, hostConfig), newPair(t, lines["fast"], 0, switchConfig, switchConfig)
	for _, p := range []*pair{hosts, switches} {
		if p.pass(time.Minute); len(p.sent) > 120 {
			t.Errorf("%d messages in a minute", len(p.sent))
		}
	}
	wantOnce(t, hosts.events[0], ErrUnsupported, "a host too")
	wantOnce(t, switches.events[0], ErrRefused, "may be a switch too")
}
