package sscop

import "testing"

// Simmons (1997) numbers the SDs of its figures from 1, so SD 0 is past.
const pastSD0 = "write 0; < SD N(S)=0 '0'"

// Figure 9: two losses, a lost retransmission, and a STAT that resends nothing.
func TestSimmonsFigure9(t *testing.T) {
	play(t, []scene{
		{name: "transmitter", setup: pastSD0, script: `
			write 1 2 3; > SD N(S)=1 '1'; > SD N(S)=2 '2'; > SD N(S)=3 '3'      # 3 is lost
			wait 750ms; > POLL N(S)=4 N(PS)=1
			write 4 5; > SD N(S)=4 '4'; > SD N(S)=5 '5'                        # 4 is lost
			wait 750ms; > POLL N(S)=6 N(PS)=2
			< STAT N(PS)=1 N(R)=3 N(MR)=99 [3 4]; ! V count=1; > SD N(S)=3 '3'   # stamp 0 < 1; lost again
			< USTAT N(R)=3 N(MR)=99 [4 5]; ! V count=1; > SD N(S)=4 '4'
			< STAT N(PS)=2 N(R)=3 N(MR)=99 [3 5 6]                          # both stamps are now 2
			wait 750ms; > POLL N(S)=6 N(PS)=3
			< STAT N(PS)=3 N(R)=3 N(MR)=99 [3 4 6]; ! V count=1; > SD N(S)=3 '3'`},
		{name: "receiver", setup: pastSD0, script: `
			< SD N(S)=1 '1'; < SD N(S)=2 '2'; read 0 1 2
			< POLL N(S)=4 N(PS)=1; > STAT N(PS)=1 N(R)=3 N(MR)=131 [3 4]
			< SD N(S)=5 '5'; > USTAT N(R)=3 N(MR)=131 [4 5]                  # not 3: a STAT has named it
			< POLL N(S)=6 N(PS)=2; > STAT N(PS)=2 N(R)=3 N(MR)=131 [3 5 6]
			< SD N(S)=4 '4'                                                  # no USTAT: VR(H) is 6
			< POLL N(S)=6 N(PS)=3; > STAT N(PS)=3 N(R)=3 N(MR)=131 [3 4 6]
			read; < SD N(S)=3 '3'; read 3 4 5`},
	})
}

// Figure 10, with X = 1: a lost STAT lets SD X+1 be resent before SD X.
func TestSimmonsFigure10(t *testing.T) {
	play(t, []scene{
		{name: "transmitter", setup: pastSD0, script: `
			write X; > SD N(S)=1 'X'; wait 750ms; > POLL N(S)=2 N(PS)=1       # X and the STAT are lost
			write X+1 X+2; > SD N(S)=2 'X+1'; > SD N(S)=3 'X+2'
			< USTAT N(R)=1 N(MR)=99 [2 3]; ! V count=1; > SD N(S)=2 'X+1'
			wait 750ms; > POLL N(S)=4 N(PS)=2
			< STAT N(PS)=2 N(R)=1 N(MR)=99 [1 2 4]; ! V count=1; > SD N(S)=1 'X'`},
		{name: "receiver", setup: pastSD0, script: `
			read 0
			< POLL N(S)=2 N(PS)=1; > STAT N(PS)=1 N(R)=1 N(MR)=129 [1 2]
			< SD N(S)=3 'X+2'; > USTAT N(R)=1 N(MR)=129 [2 3]
			< SD N(S)=2 'X+1'
			< POLL N(S)=4 N(PS)=2; > STAT N(PS)=2 N(R)=1 N(MR)=129 [1 2 4]
			< SD N(S)=1 'X'; read X X+1 X+2`},
	})
}

func TestOptionsOfThe1993Draft(t *testing.T) {
	play(t, []scene{
		{name: "doubled USTAT", cfg: Config{DoubleUSTAT: true}, script: `
			< SD N(S)=1 'b'; > USTAT N(R)=0 N(MR)=128 [0 1]; > USTAT N(R)=0 N(MR)=128 [0 1]`},
		{name: "RTS ignores the second", cfg: Config{RTS: true}, setup: "write a b", script: `
			< USTAT N(MR)=9 [0 1]; ! V count=1; > SD N(S)=0 'a'; < USTAT N(MR)=9 [0 1]
			wait 750ms; > POLL N(S)=2 N(PS)=1; < STAT N(PS)=1 N(MR)=9 [0 1 2]; ! V count=1; > SD N(S)=0 'a'`},
		{name: "without RTS it is a needless retransmission", setup: "write a b", script: `
			< USTAT N(MR)=9 [0 1]; ! V count=1; > SD N(S)=0 'a'; < USTAT N(MR)=9 [0 1]; ! V count=1; > SD N(S)=0 'a'`},
		{name: "USTAT on a POLL, for a new gap only", cfg: Config{USTATOnPoll: true}, script: `
			< POLL N(S)=2 N(PS)=1; > USTAT N(R)=0 N(MR)=128 [0 2]; > STAT N(PS)=1 N(R)=0 N(MR)=128 [0 2]
			< POLL N(S)=2 N(PS)=2; > STAT N(PS)=2 N(R)=0 N(MR)=128 [0 2]`},
		{name: "RTS takes a USTAT that ends at VT(S)", cfg: Config{RTS: true}, setup: "write a; wait 750ms", script: `
			< USTAT N(MR)=9 [0 1]; ! V count=1; > SD N(S)=0 'a'; < STAT N(PS)=1 N(MR)=9 [0 1]`},
		{name: "Q.2110 does not", setup: "write a; wait 750ms", script: "< USTAT N(MR)=9 [0 1]; > ER N(SQ)=1 N(MR)=128; ! T"},
	})
}

func TestAdaptivePolling(t *testing.T) {
	// The least interval is above the measured one, which makes the times exact.
	adaptive := Config{Adaptive: true, MinTimerPoll: 50e6}
	const measured = "write a; wait 10ms; < STAT N(PS)=1 N(R)=1 N(MR)=9"
	play(t, []scene{
		{name: "polls on falling idle, and at Timer_POLL until it has measured", cfg: adaptive, script: `
			write a b; > SD N(S)=0 'a'; > SD N(S)=1 'b'; > POLL N(S)=2 N(PS)=1; wait 750ms; > POLL N(S)=2 N(PS)=2`},
		{name: "repeats, then backs off to Timer_POLL", cfg: adaptive, setup: measured, script: `
			write b; > SD N(S)=1 'b'; > POLL N(S)=2 N(PS)=2
			wait 50ms; > POLL N(S)=2 N(PS)=3; wait 50ms; > POLL N(S)=2 N(PS)=4; wait 50ms; > POLL N(S)=2 N(PS)=5
			wait 50ms; > POLL N(S)=2 N(PS)=6; wait 100ms; > POLL N(S)=2 N(PS)=7; wait 200ms; > POLL N(S)=2 N(PS)=8
			wait 400ms; > POLL N(S)=2 N(PS)=9; wait 750ms; > POLL N(S)=2 N(PS)=10; wait 750ms; > POLL N(S)=2 N(PS)=11`},
		{name: "the first answer shortens a running timer, even if it is not to the first POLL", cfg: adaptive, setup: "write a; write b; write c", script: `
			wait 10ms; < STAT N(PS)=2 N(R)=2 N(MR)=9; wait 50ms; > POLL N(S)=3 N(PS)=4`},
		{name: "a trickle does not pile up POLLs", cfg: adaptive, setup: "write a; write b; write c; write d", script: `
			write e; > SD N(S)=4 'e'
			< STAT N(PS)=1 N(R)=1 N(MR)=9; > POLL N(S)=5 N(PS)=5`},
		{name: "Hurry lasts until all is acknowledged", setup: "write a", script: `
			hurry; > POLL N(S)=1 N(PS)=1; hurry
			write b; > SD N(S)=1 'b'; > POLL N(S)=2 N(PS)=2
			< STAT N(PS)=2 N(R)=2 N(MR)=9; hurry; write c; > SD N(S)=2 'c'`},
	})
}
