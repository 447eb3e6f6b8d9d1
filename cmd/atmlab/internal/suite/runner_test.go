package suite

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/atmstack/atmstack/internal/script"
	"github.com/atmstack/atmstack/sscop"
)

// runAll runs a script, or with no text the suite's SSCOP cases, as the command does.
func runAll(t *testing.T, line script.Line, text string) (results []Result, err error) {
	t.Helper()
	cases, err := builtIn()
	if text != "" {
		cases, err = new(script.Parser).Parse("mine", []byte("version 1\n"+text))
	}
	if err != nil {
		t.Fatal(err)
	}
	runner := NewRunner(line, DefaultPatience)
	if err := runner.Contact(); err != nil {
		return nil, err
	}
	for _, c := range cases {
		r, err := runner.Run(c)
		if results = append(results, r); err != nil {
			return results, err
		}
	}
	return results, runner.Finish()
}

// after brings a fault on once the device has been sent a UD.
func after(f fault) fault {
	broken := false
	return func(fromDevice bool, b []byte) [][]byte {
		if broken = broken || len(b) >= 4 && sscop.Type(b[len(b)-4]&0x0f) == sscop.UD; broken {
			return f(fromDevice, b)
		}
		return [][]byte{b}
	}
}

func TestASoundDeviceEndsTheRunWell(t *testing.T) {
	if _, err := runAll(t, echo(t, sscop.Config{}), ""); err != nil {
		t.Error(err)
	}
}

func TestADeadDevicePassesNothing(t *testing.T) {
	for _, ending := range []string{"", "silence 1s", "wait 1s"} {
		line := echo(t, sscop.Config{})
		line.Alter = after(func(bool, []byte) [][]byte { return nil })
		results, err := runAll(t, line, "connect\nsend UD\n"+ending)
		if !strings.Contains(fmt.Sprint(err), "stopped answering") || results[0].Verdict != script.Inconclusive {
			t.Errorf("%q: got %v, %s", ending, err, results[0].Text())
		}
	}
}

func TestADeviceThatPartlyStopsIsNoSuccess(t *testing.T) {
	count := 0
	for want, f := range map[string]fault{
		"stopped accepting connections": after(change(sends, sscop.BGAK, func(p *sscop.PDU) { p.Type = sscop.BGREJ })),
		`reached "talking" at first`:    after(never(sends, sscop.SD)),
		"went wrong too often to pass": change(sends, sscop.STAT, func(p *sscop.PDU) {
			if count++; count%7 == 0 {
				p.NR += 9
			}
		}),
	} {
		line := echo(t, sscop.Config{})
		line.Alter = f
		if results, err := runAll(t, line, ""); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("want %s, got %v, %v", want, err, Count(results))
		}
	}
}

func TestALoopIsNoDevice(t *testing.T) {
	line := echo(t, sscop.Config{})
	var last []byte
	line.Alter = func(fromDevice bool, b []byte) [][]byte { // the tester's PDU in place of the answer to it
		if !fromDevice {
			last = b
		}
		return [][]byte{last}
	}
	if _, err := runAll(t, line, ""); !errors.Is(err, script.ErrReflected) {
		t.Errorf("got %v", err)
	}
}

func TestALongCaseCanFail(t *testing.T) {
	results, err := runAll(t, echo(t, sscop.Config{}), "connect\nfor $i = 1 to 1000\nsend POLL\nexpect STAT\nend\nexpect USTAT")
	if err != nil || results[0].Verdict != script.Fail {
		t.Errorf("got %v, %s", err, results[0].Text())
	}
}

func TestLossesInALoopAreNoFault(t *testing.T) {
	for seed := range uint64(40) {
		line := echo(t, sscop.Config{})
		line.Alter = lossy(seed, 0.02)
		results, _ := runAll(t, line, "connect\nfor $i = 1 to 500\nsend POLL\nexpect STAT\nend")
		wantNoFailure(t, results, 0)
	}
}

func TestMaxPDIsNotGuessed(t *testing.T) {
	for want, c := range map[string]struct {
		sscop.Config
		cell time.Duration
	}{
		"[{MaxPD 40 }]":           {sscop.Config{MaxPD: 40}, 0},
		"[{MaxPD 25 }]":           {sscop.Config{}, cellAt64k},
		"[{MaxPD, at least 56 }]": {sscop.Config{MaxPD: 500}, 0},
		"[{MaxPD, at least 14 }]": {sscop.Config{MaxPD: 500, TimerPoll: 100 * time.Millisecond}, cellAt64k},
	} {
		line := echo(t, c.Config)
		line.CellTime = c.cell
		if _, profile := runSuite(t, line, "max-pd", nil); fmt.Sprint(profile.Records) != want {
			t.Errorf("want %s, got %v", want, profile.Records)
		}
	}
}

func TestEarlyPollsAreNotTimerPoll(t *testing.T) {
	line := echo(t, sscop.Config{Adaptive: true})
	line.Delay = time.Millisecond
	if _, profile := runSuite(t, line, "timers/poll", nil); fmt.Sprint(profile.Records) != "[{Timer_POLL 750 ms}]" {
		t.Errorf("got %v", profile.Records)
	}
}

func TestLossesSpoilNoFigure(t *testing.T) {
	right, figures := map[string]int{"Timer_IDLE": 15000, "Timer_CC": 1000, "MaxCC": 4}, 0
	for seed := range uint64(25) {
		line := echo(t, sscop.Config{})
		line.Delay, line.Alter = 10*time.Millisecond, lossy(seed, 0.04)
		_, profile := runSuite(t, line, "timers/(idle|cc-er)", nil)
		for _, r := range profile.Records {
			if figures++; r.Value != right[r.Name] {
				t.Errorf("seed %d: %v", seed, r)
			}
		}
	}
	if figures < 65 {
		t.Errorf("only %d figures of 75", figures)
	}
}
