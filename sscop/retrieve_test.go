package sscop

import (
	"bytes"
	"testing"
)

// loaded has SDs 1 to 3 (b c d) sent, e and f unsent, and y held beyond a gap.
const loaded = `
	write a; wait 750ms; < STAT N(PS)=1 N(R)=1 N(MR)=4; write b c d e f
	< SD N(S)=1 'y'`

var keep = Config{KeepBuffers: true}

func retrieved(t *testing.T, want string) func([][]byte, error) {
	return func(msgs [][]byte, err error) {
		t.Helper()
		if got := string(bytes.Join(msgs, nil)); got != want || err != nil {
			t.Errorf("retrieved %q, %v; want %q", got, err, want)
		}
	}
}

func TestWhatEachExitLeavesInTheBuffers(t *testing.T) {
	const badSTAT = "< STAT N(PS)=9;"
	for _, c := range []struct {
		name, exit string
		left, read string // with KeepBuffers; without it nothing is
	}{
		{"to 1", "< END source=user", "bcdef", ""},
		{"to 3", "< BGN N(SQ)=2", "bcdef", ""},
		{"to 4", "release", "bcdef", ""},
		{"to 6", "< RS N(SQ)=2", "bcdef", ""},
		{"to 9", "< ER N(SQ)=2", "bcdef", "y"},
		{"to 7 and 8", badSTAT + "< ERAK", "bcdef", "y"},
		{"to 7 and 4", badSTAT + "release", "bcdef", ""},
		{"to 7 and 6", badSTAT + "< RS N(SQ)=2", "bcdef", ""},
		{"a received range", "wait 750ms; < STAT N(PS)=2 N(R)=1 N(MR)=4 [1 2 4]; release", "bcdef", ""},
		{"recovery response", "< ER N(SQ)=2; accept-recovery; release", "ef", "y"},
		{"resync request", "resync; release", "", ""},
		{"resync response", "< RS N(SQ)=2; accept-resync; release", "", ""},
		{"establish request", "release; establish; release", "", ""},
		{"establish response", "< BGN N(SQ)=2; accept; release", "", ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			x := ready(t, keep, 9)
			x.quietly(loaded + ";" + c.exit)
			retrieved(t, c.left)(x.m.RetrieveAll())
			x.run("read " + c.read)

			x = ready(t, Config{}, 9)
			x.quietly(loaded + ";" + c.exit)
			retrieved(t, "")(x.m.RetrieveAll())
			x.run("read")
			if tx := x.m.tx; tx.bytes != 0 || tx.charged != 0 {
				t.Errorf("an empty sender counts %d bytes and is charged %d", tx.bytes, tx.charged)
			}
		})
	}
}

func TestRetrieval(t *testing.T) {
	released := func() *Machine {
		x := ready(t, keep, 9)
		x.quietly(loaded + "; release")
		return x.m
	}
	retrieved(t, "ef")(released().RetrieveUnsent())
	retrieved(t, "bcdef")(released().RetrieveAll())
	for n, want := range map[Seq]string{0: "bcdef", 1: "cdef", 2: "def", 3: "ef", 4: "ef", seqMask: "ef"} {
		retrieved(t, want)(released().RetrieveAfter(n))
	}
	m := released()
	retrieved(t, "def")(m.RetrieveAfter(2))
	retrieved(t, "bc")(m.RetrieveAll())
	retrieved(t, "")(m.RetrieveAll())
}

func TestEachLostMessageIsReportedOnce(t *testing.T) {
	play(t, []scene{
		{name: "release", setup: loaded, script: "< END source=user; > ENDAK; ! RELEASE.ind user lost=5 missing=2"},
		{name: "recovery", setup: loaded, script: `
			< STAT N(PS)=9; > ER N(SQ)=1 N(MR)=127; ! R     # the user is not told yet
			< ERAK N(MR)=9; ! RECOVER.ind lost=5 missing=2; accept-recovery`},
		{name: "recovery keeps the unsent", cfg: keep, setup: loaded, script: `
			< STAT N(PS)=9; > ER N(SQ)=1 N(MR)=127; ! R
			write g
			< ERAK N(MR)=9; ! RECOVER.ind lost=3 missing=1; read y
			accept-recovery; > SD N(S)=0 'e'; > SD N(S)=1 'f'; > SD N(S)=2 'g'`},
		{name: "kept, then wiped", cfg: keep, setup: loaded, script: `
			< END source=user; > ENDAK; ! RELEASE.ind user lost=5 missing=2
			establish; > BGN N(SQ)=1 N(MR)=128; < BGAK N(MR)=9; ! ESTABLISH.conf`},
		{name: "retransmissions are forgotten", cfg: keep, setup: "write a b c", script: `
			hold; < USTAT N(MR)=9 [0 2]; ! V count=2
			< ER N(SQ)=2 N(MR)=9; ! RECOVER.ind lost=3; accept-recovery; > ERAK N(MR)=128`},
	})
}
