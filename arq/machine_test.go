package arq

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/atmstack/atmstack/arq/timeout"
	"github.com/atmstack/atmstack/internal/drive"
)

// Safety and liveness at the least modulus, with timeouts both too short and too
// long, and for Spinelli's protocols Theorem 2: no answer ignored, and no reset.
func TestDeliversInOrderBothWays(t *testing.T) {
	seeds := uint64(300)
	if testing.Short() {
		seeds = 30
	}
	for _, protocol := range Protocols() {
		for seed := range seeds {
			r := rand.New(rand.NewPCG(seed, 1))
			cfg := Config{
				Protocol: protocol, Window: windowFor(protocol, 1+r.IntN(12)), Queue: 1 + r.IntN(20),
				Timeout: time.Duration(5+r.IntN(40)) * ms, MaxDelay: 15 * ms, MaxInFlight: 1 + r.IntN(30),
			}
			if seed%3 == 0 {
				cfg.Adaptive = &timeout.Config{Resent: timeout.Policy(r.IntN(3))}
			}
			p := newPair(t, cfg, 10*ms, 100)
			p.quota[1] = r.IntN(100)
			p.line[0].Spacing, p.line[1].Spacing = time.Duration(r.IntN(3))*ms, time.Duration(r.IntN(3))*ms
			p.loseAtRandom(seed, r.Float64()*0.4)
			if !p.run(24*time.Hour) || !slices.Equal(p.got[1], upTo(100)) || !slices.Equal(p.got[0], upTo(p.quota[1])) {
				t.Fatalf("%v, seed %d: delivered %v and %v", protocol, seed, p.got[1], p.got[0])
			}
			s := p.end[0].Stats()
			if s.Sent != 100 || s.Acknowledged != 100 || s.Received != uint64(p.quota[1]) || s.StrayAnswers+s.Resets+s.Malformed > 0 {
				t.Fatalf("%v, seed %d: %+v", protocol, seed, s)
			}
			if !p.end[0].Deadline().IsZero() {
				t.Fatalf("%v, seed %d: a timer runs with nothing to send", protocol, seed)
			}
		}
	}
}

func TestLargestWindow(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run in one goroutine")
	}
	for _, protocol := range []Protocol{GoBackN, SelectiveRepeat, BDSR} {
		const messages = MaxModulus + 1000
		p := newPair(t, Config{Protocol: protocol, Window: MaxWindow, Modulus: MaxModulus}, ms, messages)
		p.line[0].Fate = func(_ time.Time, pdu []byte) int {
			return copies(p.end[0].stats.Resent > 0 || decode(t, pdu).Seq != MaxModulus-1)
		}
		p.line[0].Spacing, p.line[1].Spacing = 1, 50*time.Microsecond
		if protocol == SelectiveRepeat {
			p.line[1].Spacing = 0
		}
		if !p.run(time.Minute) || !slices.Equal(p.got[1], upTo(messages)) {
			t.Errorf("%v delivered %d of %d", protocol, len(p.got[1]), messages)
		}
	}
}

func TestSlowReaderHoldsBackTheSender(t *testing.T) {
	for _, protocol := range Protocols() {
		window := windowFor(protocol, 4)
		p := newPair(t, Config{Protocol: protocol, Window: window, Queue: 10}, ms, 100)
		p.deaf = true
		p.run(time.Minute)
		if s := p.end[1].Stats(); s.Received != 10 || s.Overruns == 0 || p.queued[0] != 10+window+10 {
			t.Errorf("%v took %d messages for a reader that reads none: %+v", protocol, p.queued[0], s)
		}
		if silence := p.Now.Sub(p.end[0].src.unanswered); silence > time.Second {
			t.Errorf("%v: the peer seems to have been silent for %v", protocol, silence)
		}
		if p.deaf = false; !p.run(time.Minute) || !slices.Equal(p.got[1], upTo(100)) {
			t.Errorf("%v then delivered %v", protocol, p.got[1])
		}
	}
}

func TestAdaptiveTimeoutFollowsThePath(t *testing.T) {
	for _, protocol := range Protocols() {
		const limit = 0.05
		p := newPair(t, Config{Protocol: protocol, Window: windowFor(protocol, 4), Adaptive: &timeout.Config{Limit: limit}}, 0, 0)
		r := rand.New(rand.NewPCG(1, 0))
		for _, delay := range []time.Duration{50 * ms, 5 * ms, 200 * ms} {
			before := p.end[0].Stats()
			for range 1000 {
				p.line[0].Delay = delay + time.Duration(r.ExpFloat64()*float64(delay)/5)
				p.quota[0]++
				p.run(time.Minute)
			}
			s := p.end[0].Stats()
			if needless := float64(s.Resent-before.Resent) / 1000; needless > limit || s.Timeout < delay || s.Timeout > 4*delay {
				t.Errorf("%v with a delay of %v: timeout %v, %.3f resent", protocol, delay, s.Timeout, needless)
			}
		}
	}
}

// Long delays must count whatever the policy, or the timeout collapses on these.
func TestAdaptiveTimeoutKeepsItsLimit(t *testing.T) {
	const limit, messages = 0.2, 3000
	for _, protocol := range Protocols() {
		p := newPair(t, Config{Protocol: protocol, Adaptive: &timeout.Config{Limit: limit}}, 0, 0)
		r := rand.New(rand.NewPCG(1, 0))
		for range messages {
			p.line[0].Delay = time.Duration(r.ExpFloat64() * float64(10*ms))
			p.quota[0]++
			p.run(time.Minute)
			p.Run(time.Minute, func(time.Time) bool { return false }) // so that no copy is overtaken
		}
		if resent := p.end[0].stats.Resent; resent == 0 || resent > limit*messages {
			t.Errorf("%v resent %d of %d messages", protocol, resent, messages)
		}
	}
}

func TestAdaptiveTimeoutLearnsAnyStep(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run in one goroutine")
	}
	for after := 12 * ms; after < 100*ms; after += ms {
		p := newPair(t, Config{Protocol: StopAndWait, Adaptive: &timeout.Config{}}, 0, 100)
		r := rand.New(rand.NewPCG(1, 0))
		p.line[0].Delay, p.line[0].Jitter = 10*ms, func() time.Duration { return time.Duration(r.Int64N(int64(2 * ms))) }
		p.run(time.Minute)
		p.line[0].Delay, p.quota[0] = after, 400
		if p.run(time.Hour); p.end[0].stats.Resent > 15 {
			t.Errorf("a step from 10ms to %v cost %d copies of 300 messages", after, p.end[0].stats.Resent)
		}
	}
}

func TestAdaptiveTimeoutDoesNotRunAwayUnderLoss(t *testing.T) {
	for _, protocol := range Protocols() {
		var took [2]time.Duration
		for i, adaptive := range []*timeout.Config{nil, {}} {
			p := newPair(t, Config{Protocol: protocol, Timeout: 15 * ms, Adaptive: adaptive}, 5*ms, 2000)
			p.loseAtRandom(1, 0.05)
			p.run(time.Hour)
			took[i] = p.elapsed()
		}
		if took[1] > 2*took[0] {
			t.Errorf("%v took %v, against %v with a well-chosen fixed timeout", protocol, took[1], took[0])
		}
	}
}

func TestStrangersAreCounted(t *testing.T) {
	m := newMachine(t, Config{Protocol: GoBackN, Window: 4, Modulus: 8})
	for _, p := range []PDU{
		{Protocol: SelectiveRepeat, Window: 4, Modulus: 8, Kind: Data},
		{Protocol: GoBackN, Window: 5, Modulus: 8, Kind: Data},
		{Protocol: GoBackN, Window: 4, Modulus: 9, Kind: Data},
		{Protocol: GoBackN, Window: 4, Modulus: 8, Kind: Reset},
	} {
		m.HandlePDU(drive.Epoch(), p.Append(nil))
	}
	if got, want := m.Stats(), (Stats{Mismatched: 3, Malformed: 1, Timeout: 250 * ms}); got != want || drain(m, drive.Epoch()) != nil {
		t.Errorf("got %+v, want %+v and no answer", got, want)
	}
}

func TestSendRefusals(t *testing.T) {
	m := newMachine(t, Config{Protocol: BDSW, Queue: 1})
	for i, c := range []struct {
		size int
		want error
	}{{MaxSDU + 1, ErrTooLong}, {MaxSDU, nil}, {0, ErrFull}} {
		if err := m.Send(make([]byte, c.size)); !errors.Is(err, c.want) {
			t.Errorf("message %d: got %v, want %v", i, err, c.want)
		}
	}
}

func TestBadConfig(t *testing.T) {
	for want, cfg := range map[string]Config{
		"one of [stop-and-wait": {},
		"from 1 to 32768":       {Protocol: GoBackN, Window: MaxWindow + 1},
		"the window is -1":      {Protocol: GoBackN, Window: -1},
		"always 1":              {Protocol: StopAndWait, Window: 2},
		"at least 16, not 15":   {Protocol: BMSR, Window: 8, Modulus: 15},
		"at most 65536":         {Protocol: GoBackN, Modulus: MaxModulus + 1},
		"only with 2":           {Protocol: BDSW, Modulus: 4},
		"Timeout (-1ms)":        {Protocol: BDSW, Timeout: -ms},
		"MaxDelay (25h":         {Protocol: BDSW, MaxDelay: 25 * time.Hour},
		"MaxInFlight":           {Protocol: BMSR, MaxInFlight: -1},
		"Queue":                 {Protocol: BMSR, Queue: -1},
		"Limit":                 {Protocol: BMSR, Adaptive: &timeout.Config{Limit: 1}},
	} {
		if _, err := NewMachine(cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", cfg, err, want)
		}
	}
}

func TestProtocolNames(t *testing.T) {
	for _, want := range Protocols() {
		if got, err := ParseProtocol(strings.ToUpper(want.String())); got != want || err != nil {
			t.Errorf("%v came back as %v, %v", want, got, err)
		}
	}
	if _, err := ParseProtocol("tcp"); err == nil || !strings.Contains(err.Error(), "go-back-n") {
		t.Errorf("got %v, want the names", err)
	}
}

// FuzzMachine gives a machine any mix of PDUs, time, messages and corruption.
func FuzzMachine(f *testing.F) {
	for protocol := range byte(6) {
		f.Add(protocol, byte(3), []byte("\x01\x01\x01\x02\x00\x00\x03\x02\x04\x00\x00\x00\xfb\x02\x00\x05\x00\x02"))
	}
	f.Fuzz(func(t *testing.T, which, window byte, script []byte) {
		protocol := Protocols()[which%6]
		cfg := Config{Protocol: protocol, Window: windowFor(protocol, 1+int(window%16)), Timeout: 20 * ms, MaxDelay: 10 * ms, Queue: 8}
		if which&0x80 != 0 {
			cfg.Adaptive = &timeout.Config{}
		}
		m, now := newMachine(t, cfg), drive.Epoch()
		for i, op := range script {
			r := rand.New(rand.NewPCG(uint64(op), uint64(i)))
			switch op % 8 {
			case 1:
				_ = m.Send(script[:i])
			case 2:
				m.AppendPDU(now, nil)
			case 3:
				now = now.Add(time.Duration(op) * ms / 4)
				m.HandleTimeout(now)
			case 4:
				m.Corrupt(now, r)
			case 5:
				m.NextMessage()
			default:
				m.HandlePDU(now, randomPDU(r, m))
			}
			if n := cfg.Window; m.src.window.Len() > n || m.dst.held.Len() > n || m.dst.ready.Len() > cfg.Queue+n ||
				max(m.src.timers.Len(), m.src.resends.Len(), m.dst.answers.Len()) > 2*n {
				t.Fatalf("a queue passed its bound: %+v", m)
			}
		}
		for _, pdu := range drain(m, now) {
			decode(t, pdu)
		}
		if m.Unacknowledged() > 0 && m.Deadline().IsZero() {
			t.Fatalf("stalled with no timer: %+v", m.src)
		}
	})
}
