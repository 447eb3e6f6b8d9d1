package suite

import (
	"regexp"
	"sync"
	"testing"
	"time"

	"github.com/atmstack/atmstack/internal/drive"
	"github.com/atmstack/atmstack/internal/script"
	"github.com/atmstack/atmstack/q2931"
	"github.com/atmstack/atmstack/sscf"
	"github.com/atmstack/atmstack/sscop"
)

var builtIn = sync.OnceValues(func() ([]*script.Case, error) { return Load(DefaultAddress()) })

// echo returns a line to a device that sends every message back.
func echo(t testing.TB, cfg sscop.Config) *script.Virtual {
	uni, err := sscf.NewUNI(cfg)
	if err != nil {
		t.Fatal(err)
	}
	return &script.Virtual{Device: uni, User: func(time.Time) {
		for msg, ok := uni.NextMessage(); ok; msg, ok = uni.NextMessage() {
			_ = uni.Send(msg.Data) // refused only when the link is down or the queue full
		}
	}}
}

// callee returns a line to call control that dials by itself, and answers calls
// for the default address.
func callee(t testing.TB, cfg q2931.Config) *script.Virtual {
	m, err := q2931.NewMachine(cfg)
	if err != nil {
		t.Fatal(err)
	}
	m.Start(drive.Epoch())
	return &script.Virtual{Device: m, User: func(now time.Time) {
		for e, ok := m.NextEvent(); ok; e, ok = m.NextEvent() {
			if e.Kind != q2931.EventOffered {
				continue
			}
			if e.Message.Called() != DefaultAddress() {
				m.Release(now, e.Call, q2931.CauseInfo{Cause: 1})
			} else if m.Proceed(now, e.Call) == nil {
				_ = m.Connect(now, e.Call, nil) // cannot fail after Proceed
			}
		}
	}}
}

// runSuite runs the built-in cases that match, until stop returns true.
func runSuite(t testing.TB, line script.Line, pattern string, stop func(Result) bool) (results []Result, profile Profile) {
	t.Helper()
	cases, err := builtIn()
	if err != nil {
		t.Fatal(err)
	}
	runner, re := NewRunner(line, DefaultPatience), regexp.MustCompile(pattern)
	if err := runner.Contact(); err != nil {
		t.Fatal(err)
	}
	for _, c := range cases {
		if !re.MatchString(c.Name) {
			continue
		}
		r, err := runner.Run(c)
		if err != nil {
			t.Fatal(err)
		}
		if results = append(results, r); stop != nil && stop(r) {
			break
		}
	}
	return results, runner.Profile
}
