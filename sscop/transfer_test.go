package sscop

import (
	"errors"
	"fmt"
	"strings"
	"testing"
)

func TestReceiver(t *testing.T) {
	const recovery = "> ER N(SQ)=1 N(MR)=%d; ! Q; state 7"
	four := Config{Window: 4}
	holding := func(numbers ...int) (script string) {
		for _, n := range numbers {
			script += fmt.Sprintf("< SD N(S)=%d 'x';", n)
		}
		return script
	}
	play(t, []scene{
		{name: "in order, and never acknowledged alone", script: "< SD N(S)=0 'a'; < SD N(S)=1 'b'; read a b"},
		{name: "a gap is reported once, and filling it delivers the run", script: `
			< SD N(S)=2 'c'; > USTAT N(R)=0 N(MR)=128 [0 2]
			< SD N(S)=3 'd'; < SD N(S)=1 'b'; read
			< SD N(S)=0 'a'; read a b c d`},
		{name: "beyond the window", cfg: four, script: `
			< SD N(S)=4 'e'; > USTAT N(R)=0 N(MR)=4 [0 4]
			< SD N(S)=5 'f'
			< POLL N(S)=6 N(PS)=1; > STAT N(PS)=1 N(R)=0 N(MR)=4 [0 4]`},
		{name: "VR(R) itself, with no room", cfg: Config{Window: 1}, script: "< SD N(S)=0 'a'; < SD N(S)=1 'b'; read a"},
		{name: "already held", setup: holding(2), script: holding(2) + fmt.Sprintf(recovery, 127)},
		{name: "POLL below VR(H)", setup: holding(2), script: "< POLL N(S)=2 N(PS)=1;" + fmt.Sprintf(recovery, 127)},
		{name: "POLL below VR(R)", setup: holding(0, 1), script: "< POLL N(S)=1 N(PS)=1;" + fmt.Sprintf(recovery, 126)},
		{name: "POLL raises VR(H), so no USTAT follows", script: `
			< POLL N(S)=2 N(PS)=7; > STAT N(PS)=7 N(R)=0 N(MR)=128 [0 2]; < SD N(S)=2 'c'`},
		{name: "credit follows the reader", cfg: four, setup: holding(0, 1, 2), script: `
			< POLL N(S)=3 N(PS)=1; > STAT N(PS)=1 N(R)=3 N(MR)=4
			read x x x
			< POLL N(S)=3 N(PS)=2; > STAT N(PS)=2 N(R)=3 N(MR)=7`},
		{name: "odd list", setup: holding(0, 1, 4, 5, 8, 9), script: "< POLL N(S)=10; > STAT N(PS)=0 N(R)=2 N(MR)=128 [2 4 6 8 10]"},
		{name: "even list", setup: holding(0, 1, 4, 5), script: "< POLL N(S)=10; > STAT N(PS)=0 N(R)=2 N(MR)=128 [2 4 6 10]"},
		{name: "segments", cfg: Config{MaxSTAT: 3}, setup: holding(0, 1, 4, 5, 8, 9), script: `
			< POLL N(S)=10 N(PS)=3; > STAT N(PS)=3 N(R)=2 N(MR)=128 [2 4 6]; > STAT N(PS)=3 N(R)=2 N(MR)=128 [6 8 10]
			< POLL N(S)=11 N(PS)=4; > STAT N(PS)=4 N(R)=2 N(MR)=128 [2 4 6]; > STAT N(PS)=4 N(R)=2 N(MR)=128 [6 8 10]
			> STAT N(PS)=4 N(R)=2 N(MR)=128 [10 11]`},
		{name: "the far end of the largest window", cfg: Config{Window: MaxWindow}, script: `
			< SD N(S)=16777214 'z'; > USTAT N(R)=0 N(MR)=16777215 [0 16777214]
			< SD N(S)=0 'a'; read a
			< POLL N(S)=16777215; > STAT N(PS)=0 N(R)=1 N(MR)=0 [1 16777214 16777215]`},
	})
}

func TestDuplicateOfDeliveredSDIsDroppedAndCounted(t *testing.T) {
	for _, window := range []int{2, 128, MaxWindow} {
		x := ready(t, Config{Window: window}, 1)
		x.run("< SD N(S)=0 'a'; < SD N(S)=1 'b'; read a b; < SD N(S)=0 'a'; < SD N(S)=1 'b'; < SD N(S)=2 'c'; read c")
		if got := x.m.Stats().Duplicates; got != 2 {
			t.Errorf("window %d: %d duplicates", window, got)
		}
	}
}

// polled has SDs 0 to 4 in flight, and POLL 1 sent after them.
const polled = "write a b c d e; wait 750ms;"

func TestSender(t *testing.T) {
	play(t, []scene{
		{name: "retransmissions go first and need no credit", setup: polled, script: `
			hold; write f; < STAT N(PS)=1 N(R)=1 N(MR)=6 [1 2 5]; ! V count=1; > SD N(S)=1 'b'; > SD N(S)=5 'f'
			wait 750ms; > POLL N(S)=6 N(PS)=2
			write g; < STAT N(PS)=2 N(R)=1 N(MR)=1 [1 2 6]; ! V count=1; ! W; > SD N(S)=1 'b'`},
		{name: "MaxPD counts retransmissions and restarts Timer_POLL", cfg: Config{MaxPD: 3}, script: `
			write a b; > SD N(S)=0 'a'; > SD N(S)=1 'b'
			wait 500ms; < USTAT N(MR)=9 [0 1]; ! V count=1; > SD N(S)=0 'a'; > POLL N(S)=2 N(PS)=1
			write c d; > SD N(S)=2 'c'; > SD N(S)=3 'd'
			wait 750ms; > POLL N(S)=4 N(PS)=2
			write e f; > SD N(S)=4 'e'; > SD N(S)=5 'f'`},
		{name: "poll after the last retransmission", cfg: Config{PollAfterResend: true}, setup: "write a b c", script: `
			< USTAT N(MR)=9 [0 2]; ! V count=2; > SD N(S)=0 'a'; > SD N(S)=1 'b'; > POLL N(S)=3 N(PS)=1`},
		{name: "only stamps before N(PS) are resent", setup: "write a; wait 750ms; write b", script: `
			< STAT N(PS)=1 N(MR)=9 [0 2]; ! V count=1; > SD N(S)=0 'a'
			< STAT N(PS)=1 N(MR)=9 [0 2]
			wait 750ms; > POLL N(S)=2 N(PS)=2
			< STAT N(PS)=2 N(MR)=9 [0 2]; ! V count=2; > SD N(S)=0 'a'; > SD N(S)=1 'b'`},
		{name: "a stamp behind VT(PA) is still resent", setup: polled + "< STAT N(PS)=1 N(MR)=9 [0 1 2]; wait 750ms", script: `
			< STAT N(PS)=2 N(R)=2 N(MR)=9 [2 3 5]; ! V count=1; > SD N(S)=2 'c'`},
		{name: "an SD that is waiting is resent once", setup: polled, script: `
			hold; < USTAT N(MR)=9 [0 1]; ! V count=1; < USTAT N(MR)=9 [0 1]; ! V count=1
			< STAT N(PS)=1 N(MR)=9 [0 2 5]; ! V count=1; > SD N(S)=0 'a'; > SD N(S)=1 'b'`},
		{name: "an acknowledged SD stops waiting", setup: polled, script: `
			hold; < USTAT N(MR)=9 [0 4]; ! V count=4
			< STAT N(PS)=1 N(R)=1 N(MR)=9 [1 2 3]; > SD N(S)=1 'b'; > SD N(S)=3 'd'`},
		{name: "later segments pass", setup: polled, script: `
			< STAT N(PS)=1 N(MR)=9 [0 1 2]; ! V count=1; > SD N(S)=0 'a'
			< STAT N(PS)=1 N(MR)=9 [2 3 5]; ! V count=1; > SD N(S)=2 'c'`},
		{name: "a list of one is ignored", setup: polled, script: "< STAT N(PS)=1 N(R)=1 N(MR)=9 [999]; state 10"},
		{name: "freeing twice is no error", setup: polled + "< STAT N(PS)=1 N(MR)=9 [0 1 3]", script: "< STAT N(PS)=1 N(MR)=9 [0 1 5]; state 10"},
		{name: "kept SDs can be asked for again", cfg: keep, setup: polled + "< STAT N(PS)=1 N(MR)=9 [0 1 5]", script: `
			< STAT N(PS)=1 N(MR)=9 [1 2]; ! V count=1; > SD N(S)=1 'b'`},
		{name: "a USTAT acknowledges and grants, whatever the stamps", setup: "write a b c", script: `
			< USTAT N(R)=1 N(MR)=4 [1 2]; ! V count=1; > SD N(S)=1 'b'
			write d e; > SD N(S)=3 'd'
			release; > END source=user; < ENDAK; ! RELEASE.conf lost=4`},
		{name: "credit is judged at each STAT, and never ends the link", setup: polled, script: `
			< STAT N(PS)=1 N(R)=5 N(MR)=5; ! W; write f
			` + strings.Repeat("hold; wait 750ms; < STAT N(PS)=1 N(R)=5 N(MR)=5\n", 20) + `
			> POLL N(S)=5 N(PS)=2
			< STAT N(PS)=2 N(R)=5 N(MR)=6; ! X; > SD N(S)=5 'f'`},
	})
}

func TestImpossibleStatusStartsRecovery(t *testing.T) {
	const freed = "< STAT N(PS)=1 N(MR)=9 [0 2 3];" // SD 2
	for _, c := range []struct{ setup, pdu, code string }{
		{"", "STAT N(PS)=0", "R"},
		{"", "STAT N(PS)=2", "R"},
		{"wait 750ms; < STAT N(PS)=2 N(MR)=9", "STAT N(PS)=1", "R"},
		{"", "STAT N(PS)=1 N(R)=6", "S"},
		{"< STAT N(PS)=1 N(R)=2 N(MR)=9", "STAT N(PS)=1 N(R)=1", "S"},
		{"", "STAT N(PS)=1 [1 1]", "S"},
		{"", "STAT N(PS)=1 [0 2 1]", "S"},
		{"", "STAT N(PS)=1 [5 6]", "S"},
		{"", "STAT N(PS)=1 [0 1 6]", "S"},
		{"", "STAT N(PS)=1 N(R)=2 [1 3]", "S"},
		{"", "STAT N(PS)=1 [0 16777215]", "S"},
		{freed, "STAT N(PS)=1 [2 3]", "S"},
		{freed, "STAT N(PS)=1 [0 4]", "S"},
		{"", "USTAT N(R)=5 [5 6]", "T"},
		{"< STAT N(PS)=1 N(R)=2 N(MR)=9", "USTAT N(R)=1 [2 3]", "T"},
		{"", "USTAT N(R)=2 [1 3]", "T"},
		{"", "USTAT [2 2]", "T"},
		{"", "USTAT [2 5]", "T"},
		{freed, "USTAT [1 4]", "T"},
	} {
		play(t, []scene{{name: c.pdu, setup: polled + c.setup, script: fmt.Sprintf("< %s; > ER N(SQ)=1 N(MR)=128; ! %s", c.pdu, c.code)}})
	}
}

func TestReceivedRangesAreFreedOnlyWhenBuffersClear(t *testing.T) {
	for cfg, want := range map[*Config]int{{}: 2, &keep: 5} {
		x := ready(t, *cfg, 9)
		x.quietly(polled + "< STAT N(PS)=1 N(MR)=9 [0 2 5]")
		if got := x.m.Backlog(); got != (Backlog{InFlight: 5, BacklogBytes: want}) {
			t.Errorf("KeepBuffers %v: %+v", cfg.KeepBuffers, got)
		}
	}
}

func TestBothNumbersWrap(t *testing.T) {
	x := ready(t, Config{}, 9)
	x.m.startAt(seqMask-1, seqMask-1, seqMask)
	x.run(`
		write a b c; > SD N(S)=16777214 'a'; > SD N(S)=16777215 'b'; > SD N(S)=0 'c'
		wait 750ms; > POLL N(S)=1 N(PS)=0
		< STAT N(PS)=0 N(R)=16777215 N(MR)=7 [16777215 1]; ! V count=2; > SD N(S)=16777215 'b'; > SD N(S)=0 'c'
		< SD N(S)=1 'z'; > USTAT N(R)=16777214 N(MR)=126 [16777214 1]
		< SD N(S)=16777215 'x'; < POLL N(S)=2; > STAT N(PS)=0 N(R)=16777214 N(MR)=126 [16777214 16777215 0 1 2]
		< SD N(S)=16777214 'w'; < SD N(S)=0 'y'; read w x y z`)
}

// startAt moves a ready machine that has exchanged nothing to other numbers.
func (m *Machine) startAt(vtS, vrR, vtPS Seq) {
	m.tx.vtA, m.tx.vtMS = vtS, m.tx.vtMS.Add(int(vtS))
	m.tx.vtPS, m.tx.vtPA = vtPS, vtPS
	m.rx.vrR, m.rx.vrH = vrR, vrR
}

func TestNoPOLLWhenEveryPollNumberIsOutstanding(t *testing.T) {
	x := ready(t, Config{}, 9)
	x.m.tx.vtPS = seqMask - 1
	x.run("wait 750ms; > POLL N(S)=0 N(PS)=16777215; wait 2s; < STAT N(PS)=5 N(MR)=9; wait 15s; > POLL N(S)=0 N(PS)=0")
}

func TestSendPushesBackAtEitherLimit(t *testing.T) {
	for _, cfg := range []Config{{SendQueue: 2}, {SendBuffer: 3 * 64}} {
		x := ready(t, cfg, 1)
		x.quietly("write a; write b c")
		if err := x.m.Send([]byte("d")); !errors.Is(err, ErrFull) {
			t.Errorf("%+v: got %v", cfg, err)
		}
		x.quietly("wait 750ms; < STAT N(PS)=1 N(R)=1 N(MR)=2")
		x.run("write d")
	}
}

func TestTimerPhases(t *testing.T) {
	const (
		transient = "wait 750ms;"
		idle      = transient + "< STAT N(PS)=1 N(MR)=1;"
		failure   = "> END source=SSCOP; ! P; ! RELEASE.ind SSCOP"
	)
	slow := Config{TimerPoll: 4e9, TimerKeepAlive: 5e9}
	play(t, []scene{
		{name: "with nothing to send: active, transient, idle and round again", script: `
			wait 750ms; > POLL N(S)=0 N(PS)=1
			wait 2s; > POLL N(S)=0 N(PS)=2
			< STAT N(PS)=2 N(MR)=9
			wait 10s; < STAT N(PS)=2 N(MR)=9                # changes nothing when idle
			wait 5s; > POLL N(S)=0 N(PS)=3
			wait 2s; > POLL N(S)=0 N(PS)=4; wait 2s; > POLL N(S)=0 N(PS)=5; wait 2s; > POLL N(S)=0 N(PS)=6
			wait 1s;` + failure},
		{name: "when active, only a STAT restarts NO-RESPONSE", cfg: slow, setup: "write a b", script: `
			wait 4s; > POLL N(S)=2 N(PS)=1; < STAT N(PS)=1 N(MR)=9
			wait 4s; > POLL N(S)=2 N(PS)=2
			< SD N(S)=0 'x'; < POLL N(S)=1; > STAT N(PS)=0 N(R)=1 N(MR)=128
			< USTAT N(MR)=9 [0 1]; ! V count=1; > SD N(S)=0 'a'
			wait 3s;` + failure + " lost=2"},
		{name: "an SD does not restart Timer_POLL", script: "wait 500ms; write a; > SD N(S)=0 'a'; wait 250ms; > POLL N(S)=1 N(PS)=1"},
		{name: "an SD ends the transient phase, and NO-RESPONSE runs on", cfg: slow, setup: "wait 4s", script: `
			wait 1s; write a; > SD N(S)=0 'a'; wait 2s;` + failure + " lost=1"},
		{name: "then Timer_POLL runs", setup: transient, script: "wait 1s; write a; > SD N(S)=0 'a'; wait 750ms; > POLL N(S)=1 N(PS)=2"},
		{name: "an SD ends the idle phase", cfg: slow, setup: "wait 4s; < STAT N(PS)=1 N(MR)=9", script: `
			wait 9s; write a; > SD N(S)=0 'a'; wait 4s; > POLL N(S)=1 N(PS)=2; wait 3s;` + failure + " lost=1"},
		{name: "data without credit waits out the transient phase",
			setup: "write a; wait 750ms; < STAT N(PS)=1 N(R)=1 N(MR)=1; wait 750ms", script: `
			write b; wait 2s; > POLL N(S)=1 N(PS)=3; wait 750ms; > POLL N(S)=1 N(PS)=4`},
		{name: "data without credit ends the idle phase", cfg: slow, setup: "wait 4s; < STAT N(PS)=1 N(MR)=0", script: `
			wait 9s; write a; > POLL N(S)=0 N(PS)=2; wait 4s; > POLL N(S)=0 N(PS)=3; wait 3s;` + failure + " lost=1"},
		{name: "an early call does nothing", setup: idle, script: "wait 14s; wait 1s; > POLL N(S)=0 N(PS)=2"},
	})
}
