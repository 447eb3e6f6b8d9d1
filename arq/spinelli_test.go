package arq

import (
	"slices"
	"testing"
	"time"

	"github.com/atmstack/atmstack/internal/drive"
)

// The surveys of random states are in cmd/atmlab/internal/sim/stabilize.

const boundD = 10 * ms

// stale is a PDU that a fault left on the channel.
type stale struct {
	kind    Kind
	seq     Seq
	arrives time.Duration
}

// leave puts PDUs on an empty channel, whose delay is from then on just under D.
func leave(lines *[2]drive.Channel, cfg *Config, pdus ...stale) {
	for _, s := range pdus {
		p, line := cfg.header(s.kind), &lines[0]
		if p.Seq = s.seq; s.kind == Request {
			line = &lines[1]
		}
		line.Delay = s.arrives
		line.Send(drive.Epoch(), p.Append(nil))
	}
	lines[0].Delay, lines[1].Delay = boundD-1, boundD-1
}

// Two requests left on the channel put stop-and-wait two messages ahead of its
// acknowledgements, for as long as nothing is lost. Whenever something is, it
// has already let go of it.
func TestFigure2(t *testing.T) {
	for _, lossAt := range []int{30, 1000, 20000} {
		for protocol, wantLost := range map[Protocol][]int{StopAndWait: {lossAt, lossAt + 1}, BDSW: nil} {
			total := lossAt + 20
			p := newPair(t, Config{Protocol: protocol, Timeout: 3 * boundD, MaxDelay: boundD}, 0, total)
			leave(&p.line, &p.end[0].cfg, stale{Request, 1, 3 * ms}, stale{Request, 0, 6 * ms})
			dropped := false
			p.line[0].Fate = func(_ time.Time, pdu []byte) int {
				drop := !dropped && numberOf(decode(t, pdu).Body) == lossAt
				dropped = dropped || drop
				return copies(!drop)
			}
			if !p.run(time.Hour) {
				t.Fatalf("%v stalled", protocol)
			}
			want := slices.DeleteFunc(upTo(total), func(n int) bool { return slices.Contains(wantLost, n) })
			if !slices.Equal(p.got[1], want) {
				t.Errorf("%v, one loss at message %d: delivery ends %v, want all but %v", protocol, lossAt, p.got[1][lossAt-2:], wantLost)
			}
		}
	}
}

// Theorem 1: where the channel may hold any number of stale requests, they cost
// any number of messages, phase bit or not.
func TestNoStabilizingOnAnUnboundedChannel(t *testing.T) {
	const messages = 500
	for _, protocol := range []Protocol{BDSW, BDSR, BMSR} {
		cfg := Config{Protocol: protocol, Window: windowFor(protocol, 4), MaxDelay: boundD}
		// Replay the answers of an earlier life to a source whose Data is all lost.
		earlier, later := newPair(t, cfg, boundD-1, messages), newPair(t, cfg, 0, messages)
		earlier.line[1].Fate = func(now time.Time, pdu []byte) int {
			later.line[1].Send(now.Add(boundD-1), pdu)
			return 1
		}
		later.line[0].Fate = func(time.Time, []byte) int { return 0 }
		if !earlier.run(time.Hour) || !later.run(time.Hour) || len(later.got[1]) > 0 {
			t.Errorf("%v: %d acknowledged and %d delivered, want %d and none", protocol, later.end[0].stats.Acknowledged, len(later.got[1]), messages)
		}
	}
}

// untilReset runs the paper's own listing from its initial state, with its first
// window lost and the given PDUs on the channel, until a reset has ended.
func untilReset(t *testing.T, cfg Config, pdus ...stale) (elapsed time.Duration, sent int) {
	x, y := printedFrom(newGreedy(t, cfg).Machine), printedFrom(newMachine(t, cfg))
	var lines [2]drive.Channel
	leave(&lines, &x.cfg, pdus...)
	lines[0].Fate = func(time.Time, []byte) int { sent++; return 1 }
	sim := drive.Sim{Now: drive.Epoch(), Ends: [2]drive.Machine{x, y}, Paths: [2]drive.Path{&lines[0], &lines[1]}}
	began := false
	if !sim.Run(time.Minute, func(time.Time) bool { began = began || x.reset; return began && !x.reset }) {
		t.Fatal("no reset")
	}
	return sim.Now.Sub(drive.Epoch()), sent
}

// The paper's sum for 8D has no term for a reset, which takes 4D and can begin
// after 5D have gone.
func TestBDSRCanTakeLongerThan8D(t *testing.T) {
	elapsed, _ := untilReset(t, Config{Protocol: BDSR, Window: 2, Timeout: 2 * boundD, MaxDelay: boundD},
		stale{Request, 2, 0}, stale{Data, 1, 6 * ms}, stale{Data, 0, 8 * ms})
	if got, want := elapsed.Round(ms), 96*boundD/10; got != want {
		t.Errorf("the reset ended at %v, want %v", got, want)
	}
}

// Nor has the sum for 2(K+n), here 12, a term for the 2K PDUs of a reset.
func TestBMSRCanTakeMoreThanItsBound(t *testing.T) {
	_, sent := untilReset(t, Config{Protocol: BMSR, Window: 2, Timeout: 2 * boundD, MaxInFlight: 4},
		stale{Request, 2, 1 * ms}, stale{Request, 0, 2 * ms}, stale{Request, 2, 3 * ms}, stale{Request, 1, 4 * ms})
	if sent != 14 {
		t.Errorf("the reset ended after %d PDUs, want 14", sent)
	}
}
