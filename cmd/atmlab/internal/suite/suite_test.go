package suite

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/atmstack/atmstack/internal/script"
	"github.com/atmstack/atmstack/q2931"
	"github.com/atmstack/atmstack/sscop"
)

const cellAt64k = 6625 * time.Microsecond

func TestOurMachinesPass(t *testing.T) {
	devices := map[string]struct {
		line      func() *script.Virtual
		undecided string // the cases that cannot reach their state
	}{
		"echo":         {func() *script.Virtual { return echo(t, sscop.Config{}) }, `dialling|resyncing|cc-bgn|^q2931`},
		"user":         {func() *script.Virtual { return callee(t, q2931.Config{Side: q2931.User}) }, `contents|resyncing`},
		"network, 3.1": {func() *script.Virtual { return callee(t, q2931.Config{Side: q2931.Network, Version: q2931.UNI31}) }, `contents|resyncing|t313`},
	}
	for name, device := range devices {
		for _, path := range []struct{ delay, cell time.Duration }{{}, {time.Millisecond, cellAt64k}, {300 * time.Millisecond, cellAt64k}} {
			t.Run(fmt.Sprint(name, path), func(t *testing.T) {
				if testing.Short() && path.cell > 0 {
					t.Skip("one path will do")
				}
				line := device.line()
				line.Delay, line.CellTime = path.delay, path.cell
				results, profile := runSuite(t, line, "", nil)
				var quick time.Duration
				for _, r := range results {
					want := script.Pass
					if regexp.MustCompile(device.undecided).MatchString(r.Name) {
						want = script.Inconclusive
					}
					if r.Verdict != want {
						t.Errorf("want %s, got %s", want, r.Text())
					}
					if !strings.Contains(r.Name, "timers") {
						quick += r.Took
					}
				}
				if profile.Losses > 0 || path.cell == 0 && quick > 55*time.Second {
					t.Errorf("%d repeats, and %v without the timer cases", profile.Losses, quick)
				}
				t.Log(Count(results), quick)
			})
		}
	}
}

func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("runs the whole suite many times")
	}
}

func wantNoFailure(t *testing.T, results []Result, leastPasses int) {
	t.Helper()
	for _, r := range results {
		if r.Verdict == script.Fail {
			t.Error(r.Text())
		}
	}
	if counts := Count(results); counts[script.Pass] < leastPasses {
		t.Errorf("only %v", counts)
	} else {
		t.Log(counts)
	}
}

func TestOtherParametersAreNoFaults(t *testing.T) {
	skipIfShort(t)
	const ms = time.Millisecond
	for name, cfg := range map[string]sscop.Config{
		"small":    {Window: 4, MaxSDU: 100, MaxCC: 1, MaxPD: 1},
		"segments": {MaxSTAT: 3, MaxPD: 2, PollAfterResend: true},
		"large":    {Window: sscop.MaxWindow, MaxSTAT: 999, MaxPD: 500, MaxCC: 10},
		"adaptive": {Adaptive: true},
		"quick":    {TimerCC: 200 * ms, TimerPoll: 100 * ms, TimerKeepAlive: 100 * ms, TimerIdle: 100 * ms, TimerNoResponse: 1500 * ms},
		"slow":     {TimerCC: 4000 * ms, TimerPoll: 3000 * ms, TimerKeepAlive: 9000 * ms, TimerIdle: time.Minute, TimerNoResponse: 30 * time.Second},
	} {
		for _, delay := range []time.Duration{0, 300 * ms} {
			t.Run(fmt.Sprint(name, " ", delay), func(t *testing.T) {
				line := echo(t, cfg)
				line.Delay, line.CellTime = delay, cellAt64k
				results, _ := runSuite(t, line, "^sscop", nil)
				wantNoFailure(t, results, 140)
			})
		}
	}
}

func TestAVeryLongDelayIsNoFault(t *testing.T) {
	skipIfShort(t)
	for _, delay := range []time.Duration{600 * time.Millisecond, 1500 * time.Millisecond} {
		line := callee(t, q2931.Config{})
		line.Delay, line.CellTime = delay, cellAt64k
		results, _ := runSuite(t, line, "", nil)
		wantNoFailure(t, results, 120)
	}
}

// lossy loses each cell with probability p.
func lossy(seed uint64, p float64) func(bool, []byte) [][]byte {
	random := rand.New(rand.NewPCG(seed, 1))
	return func(_ bool, pdu []byte) [][]byte {
		for range (len(pdu) + 55) / 48 {
			if random.Float64() < p {
				return nil
			}
		}
		return [][]byte{pdu}
	}
}

func TestLossesAreNoFaults(t *testing.T) {
	skipIfShort(t)
	for loss, leastPasses := range map[float64]int{0.002: 190, 0.02: 180, 0.1: 50, 0.25: 0} {
		for seed := range uint64(6) {
			t.Run(fmt.Sprint(loss, " ", seed), func(t *testing.T) {
				line := echo(t, sscop.Config{})
				if seed%2 == 1 {
					line = callee(t, q2931.Config{})
				}
				line.Delay, line.Alter = 10*time.Millisecond, lossy(seed, loss)
				results, _ := runSuite(t, line, "", nil)
				wantNoFailure(t, results, leastPasses)
			})
		}
	}
}

// A stalling line holds everything up now and then, as a busy machine does.
type stalling struct {
	*script.Virtual
	random *rand.Rand
}

func (s stalling) Send(pdu []byte) error {
	if s.random.IntN(30) == 0 {
		s.Delay = time.Duration(s.random.IntN(1200)) * time.Millisecond
	}
	err := s.Virtual.Send(pdu)
	s.Delay = 0
	return err
}

func TestStallsAreNoFaults(t *testing.T) {
	skipIfShort(t)
	for seed := range uint64(2) {
		results, _ := runSuite(t, stalling{callee(t, q2931.Config{}), rand.New(rand.NewPCG(seed, 2))}, "", nil)
		wantNoFailure(t, results, 230)
	}
}

func TestProfile(t *testing.T) {
	const ms = time.Millisecond
	line := echo(t, sscop.Config{
		Window: 100, MaxPD: 12, MaxSTAT: 21, MaxCC: 6,
		TimerCC: 700 * ms, TimerPoll: 400 * ms, TimerKeepAlive: 1300 * ms, TimerIdle: 9000 * ms, TimerNoResponse: 5000 * ms,
	})
	line.Delay = 40 * ms
	_, profile := runSuite(t, line, "^sscop", nil)
	const want = "[[window 100] [N(SQ) always 0? no] [MaxSTAT 21] [MaxPD 12] [Timer_POLL 400ms] [Timer_KEEP-ALIVE 1.3s] [Timer_IDLE 9s] " +
		"[Timer_NO-RESPONSE 5s] [Timer_CC 700ms] [MaxCC 6] [round trip 80ms] [exchanges that had to be repeated 0]]"
	if got := fmt.Sprint(profile.Rows()); got != want {
		t.Errorf("got %s", got)
	}
}
