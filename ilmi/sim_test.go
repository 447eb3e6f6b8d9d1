package ilmi

import (
	"encoding/hex"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gosnmp/gosnmp"

	"github.com/atmstack/atmstack/internal/drive"
	"github.com/atmstack/atmstack/internal/snmp"
	"github.com/atmstack/atmstack/q2931"
)

var (
	testPrefix = Prefix(unhex("47000580ffe1000000f2151065"))
	testESI    = ESI(unhex("0020ea000757"))
	testAddr   = q2931.MustParseAddr("47.0005.80FFE1000000F2151065.0020EA000757.00")

	hostConfig   = Config{ESI: testESI}
	switchConfig = Config{Prefix: testPrefix, ESI: ESI{5: 1}}
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func unhex(s string) []byte { return must(hex.DecodeString(s)) }

const host, network = 0, 1

// A pair is a host and a switch in virtual time.
type pair struct {
	drive.Sim
	t      *testing.T
	ends   [2]*Machine
	events [2][]Event
	cut    [2]bool // what that end sends is lost
	sent   [][]byte
}

type line struct {
	delay, spacing time.Duration
	loss           float64
}

func newPair(t *testing.T, l line, seed uint64, configs ...Config) *pair {
	p := &pair{t: t, Sim: drive.Sim{Now: drive.Epoch()}}
	random := rand.New(rand.NewPCG(seed, 0))
	for i, cfg := range configs {
		p.Paths[i] = &drive.Channel{Delay: l.delay, Spacing: l.spacing, Fate: func(_ time.Time, pdu []byte) int {
			p.sent = append(p.sent, slices.Clone(pdu))
			if p.cut[i] || random.Float64() < l.loss {
				return 0
			}
			return 1
		}}
		p.boot(i, cfg)
	}
	return p
}

// boot puts a new machine at one end, with no farewell from the old one.
func (p *pair) boot(end int, cfg Config) {
	p.ends[end] = must(NewMachine(cfg))
	p.Ends[end] = p.ends[end]
	p.ends[end].Start(p.Now)
}

func (p *pair) run(limit time.Duration, done func() bool) bool {
	return p.Run(limit, func(time.Time) bool {
		for i, m := range p.ends {
			p.events[i] = append(p.events[i], drain(m)...)
		}
		return done()
	})
}

func (p *pair) pass(d time.Duration) { p.run(d, func() bool { return false }) }

// agree waits until both ends hold exactly these addresses.
func (p *pair) agree(limit time.Duration, addrs ...q2931.Addr) {
	p.t.Helper()
	if !p.run(limit, func() bool {
		return slices.Equal(p.ends[host].Addresses(), addrs) && slices.Equal(p.ends[network].Addresses(), addrs)
	}) {
		p.t.Fatalf("after %v the host has %v and the switch %v, want %v\n%v", limit, p.ends[host].Addresses(), p.ends[network].Addresses(), addrs, p.events)
	}
}

func drain(m *Machine) (events []Event) {
	for e, ok := m.NextEvent(); ok; e, ok = m.NextEvent() {
		events = append(events, e)
	}
	return events
}

// wantOnce checks that one event tells of err, in these words.
func wantOnce(t *testing.T, events []Event, err error, words string) {
	t.Helper()
	n := 0
	for _, e := range events {
		if errors.Is(e.Err, err) && strings.Contains(e.Err.Error(), words) {
			n++
		}
	}
	if n != 1 {
		t.Errorf("%d events say %q, in %v", n, words, events)
	}
}

// A script plays the peer of one machine by hand.
type script struct {
	*Machine
	now time.Time
}

func newScript(cfg Config) *script {
	s := &script{must(NewMachine(cfg)), drive.Epoch()}
	s.Start(s.now)
	return s
}

func encode(p gosnmp.SnmpPacket) []byte {
	p.Community = community
	return must(snmp.Encode(&p))
}

func (s *script) hear() (packets []*gosnmp.SnmpPacket) {
	for b := s.AppendPDU(s.now, nil); b != nil; b = s.AppendPDU(s.now, nil) {
		packets = append(packets, must(snmp.Decode(b, MaxMessage)))
	}
	return packets
}

// ask returns the Response to a request, and leaves later messages unheard.
func (s *script) ask(t gosnmp.PDUType, bindings ...binding) *gosnmp.SnmpPacket {
	s.hear()
	s.HandlePDU(s.now, encode(gosnmp.SnmpPacket{PDUType: t, RequestID: 77, Variables: bindings}))
	return must(snmp.Decode(s.AppendPDU(s.now, nil), MaxMessage))
}

// serveObjects answers Gets from these objects, and accepts Sets, until none is left.
func (s *script) serveObjects(firstOnly bool, objects ...binding) {
	slices.SortFunc(objects, func(a, b binding) int { return slices.Compare(arcs(a.Name), arcs(b.Name)) })
	for packets := s.hear(); len(packets) > 0; packets = s.hear() {
		for _, p := range packets {
			response := gosnmp.SnmpPacket{PDUType: gosnmp.GetResponse, RequestID: p.RequestID, Variables: p.Variables}
			if p.PDUType == gosnmp.GetRequest {
				if firstOnly {
					p.Variables = p.Variables[:1]
				}
				found, f := find(objects, p)
				if response.Error = f.status; found != nil {
					response.Variables = found
				}
			}
			s.HandlePDU(s.now, encode(response))
		}
	}
}
