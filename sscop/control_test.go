package sscop

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
)

// routes lead from a new machine to each state. In all of them the peer's last
// N(SQ) is 7, and it may still be repeating that PDU.
var routes = map[State]string{
	1:  "< BGN N(SQ)=7 N(MR)=50; release",
	2:  "< BGN N(SQ)=7 N(MR)=50; release; establish",
	3:  "< BGN N(SQ)=7 N(MR)=50",
	4:  "< BGN N(SQ)=7 N(MR)=50; accept; release",
	5:  "< BGN N(SQ)=7 N(MR)=50; accept; resync",
	6:  "< BGN N(SQ)=6 N(MR)=50; accept; < RS N(SQ)=7 N(MR)=50",
	7:  "< BGN N(SQ)=7 N(MR)=50; accept; < STAT N(PS)=9",
	8:  "< BGN N(SQ)=7 N(MR)=50; accept; < STAT N(PS)=9; < ERAK N(MR)=50",
	9:  "< BGN N(SQ)=6 N(MR)=50; accept; < ER N(SQ)=7 N(MR)=50",
	10: "< BGN N(SQ)=7 N(MR)=50; accept",
}

func in(t *testing.T, s State) *tester {
	x := newTester(t, Config{})
	if x.quietly(routes[s]); x.m.state != s {
		t.Fatalf("the route to state %d leads to %d", s, x.m.state)
	}
	return x
}

// A rule is a row of a state table. A next state of 0 means no change, and ? in
// the output stands for the error letter of the PDU.
type rule struct {
	inputs string
	states []State
	output string
	next   State
}

func findRule(t *testing.T, rules []rule, input string, s State) (found rule, ok bool) {
	for _, r := range rules {
		if slices.Contains(strings.Split(r.inputs, ", "), input) && slices.Contains(r.states, s) {
			if ok {
				t.Fatalf("two rules for %s in state %d", input, s)
			}
			found, ok = r, true
		}
	}
	if found.next == 0 {
		found.next = s
	}
	return found, ok
}

var (
	everyState = []State{1, 2, 3, 4, 5, 6, 7, 8, 9, 10}
	connected  = []State{3, 5, 6, 7, 8, 9, 10}
)

func TestEveryPDUInEveryState(t *testing.T) {
	pdus := map[string]struct{ text, letter string }{
		"BGN new": {"BGN N(SQ)=8 N(MR)=60 'uu'", "B"}, "BGN repeat": {"BGN N(SQ)=7 N(MR)=60", "B"},
		"RS new": {"RS N(SQ)=8 N(MR)=60 'uu'", "J"}, "RS repeat": {"RS N(SQ)=7 N(MR)=60", "J"},
		"ER new": {"ER N(SQ)=8 N(MR)=60", "L"}, "ER repeat": {"ER N(SQ)=7 N(MR)=60", "L"},
		"BGAK": {"BGAK N(MR)=60 'uu'", "C"}, "RSAK": {"RSAK N(MR)=60", "K"}, "ERAK": {"ERAK N(MR)=60", "M"},
		"BGREJ": {"BGREJ 'uu'", "D"}, "ENDAK": {"ENDAK", "F"},
		"END": {"END source=user 'uu'", "E"}, "END S=1": {"END source=SSCOP", "E"},
		"SD": {"SD N(S)=0 'a'", "A"}, "POLL": {"POLL N(PS)=1", "G"}, "STAT": {"STAT N(PS)=1", "H"}, "USTAT": {"USTAT [0 1]", "I"},
		"UD": {"UD 'a'", ""}, "MD": {"MD 'a'", ""},
	}
	const abort = "> END source=SSCOP; ! ?; ! RELEASE.ind SSCOP"
	rules := []rule{
		{"BGN new", []State{1}, "! ESTABLISH.ind 'uu'", 3},
		{"BGN new", []State{2}, "> BGAK N(MR)=128; ! ESTABLISH.conf 'uu'", 10},
		{"BGN new", []State{4}, "! RELEASE.conf; ! ESTABLISH.ind 'uu'", 3},
		{"BGN new", connected, "! RELEASE.ind user; ! ESTABLISH.ind 'uu'", 3},
		{"BGN repeat", []State{1}, "> BGREJ", 0},
		{"BGN repeat", []State{4}, "> BGAK N(MR)=128; > END source=user", 0},
		{"BGN repeat", []State{5}, "> BGAK N(MR)=128; > RS N(SQ)=1 N(MR)=128", 0},
		{"BGN repeat", []State{6, 7, 8, 9}, "! ?", 0},
		{"BGN repeat", []State{10}, "> BGAK N(MR)=128", 0},
		{"RS repeat", []State{10}, "> RSAK N(MR)=128", 0},
		{"ER repeat", []State{8, 10}, "> ERAK N(MR)=128", 0},
		{"BGAK", []State{2}, "! ESTABLISH.conf 'uu'", 10},
		{"BGAK, RSAK", []State{3, 6, 7, 8, 9}, "! ?", 0},
		{"BGREJ", []State{1}, "! ?", 0},
		{"BGREJ", []State{2}, "! RELEASE.ind user 'uu'", 1},
		{"BGREJ, ENDAK", []State{4}, "! RELEASE.conf", 1},
		{"BGREJ, ENDAK", connected, "! ?; ! RELEASE.ind SSCOP", 1},
		{"END, END S=1", []State{1}, "> ENDAK", 0},
		{"END, END S=1", []State{4}, "> ENDAK; ! RELEASE.conf", 1},
		{"END", connected, "> ENDAK; ! RELEASE.ind user 'uu'", 1},
		{"END S=1", connected, "> ENDAK; ! RELEASE.ind SSCOP", 1},
		{"RS new, RS repeat", []State{3}, "! ?", 0},
		{"RS new", []State{5}, "> RSAK N(MR)=128; ! RESYNC.conf", 10},
		{"RS new", []State{6}, "! ?", 0},
		{"RS new", []State{7, 8, 9, 10}, "! RESYNC.ind 'uu'", 6},
		{"RS repeat", []State{7, 8, 9}, "! ?", 0},
		{"RSAK", []State{5}, "! RESYNC.conf", 10},
		{"ER new, ER repeat", []State{3, 6}, "! ?", 0},
		{"ER new", []State{7}, "> ERAK N(MR)=128; ! RECOVER.ind", 8},
		{"ER new", []State{8, 9}, "! ?", 0},
		{"ER new", []State{10}, "! RECOVER.ind", 9},
		{"ER repeat", []State{7}, "! ?", 0},
		{"ERAK", []State{7}, "! RECOVER.ind", 8},
		{"ERAK", []State{3, 6, 9}, "! ?", 0},
		{"BGAK, RS new, RS repeat, RSAK, ER new, ER repeat, ERAK, SD, POLL, STAT, USTAT", []State{1}, "> END source=SSCOP; ! ?", 0},
		{"SD, POLL", []State{3, 6, 9}, abort, 1},
		{"STAT, USTAT", []State{3, 6, 8, 9}, abort, 1},
		{"SD", []State{10}, "read a", 0},
		{"POLL", []State{10}, "> STAT N(PS)=1 N(R)=0 N(MR)=128", 0},
		{"STAT", []State{10}, "> ER N(SQ)=1 N(MR)=128; ! R", 7},
		{"USTAT", []State{10}, "> ER N(SQ)=1 N(MR)=128; ! T", 7},
		{"UD", everyState, "! UNITDATA.ind 'a'", 0},
		{"MD", everyState, "! MAA-UNITDATA.ind 'a'", 0},
	}
	for name, pdu := range pdus {
		for _, s := range everyState {
			t.Run(fmt.Sprintf("%s in %d", name, s), func(t *testing.T) {
				r, _ := findRule(t, rules, name, s)
				x := in(t, s)
				x.run(fmt.Sprintf("< %s; %s; state %d; read", pdu.text, strings.ReplaceAll(r.output, "?", pdu.letter), r.next))
				checkTimers(t, x.m)

				// Only a BGN, RS or ER that is tested for newness moves VR(SQ).
				tested := name == "BGN new" || name == "RS new" && s >= 5 || name == "ER new" && s >= 7
				if moved := x.m.vrSQ == 8; moved != tested {
					t.Errorf("VR(SQ) is %d", x.m.vrSQ)
				}
				x.quietly(map[State]string{3: "accept", 6: "accept-resync", 8: "accept-recovery", 9: "accept-recovery"}[r.next])
				if want := map[bool]int{true: 50, false: 60}[r.next == s && !strings.Contains(r.output, "ESTABLISH")]; x.m.state == 10 && x.m.tx.credit() != want {
					t.Errorf("credit is %d, want %d", x.m.tx.credit(), want)
				}
			})
		}
	}
}

func checkTimers(t *testing.T, m *Machine) {
	t.Helper()
	if want := slices.Contains([]State{2, 4, 5, 7}, m.state); m.timers[timerCC].IsZero() == want {
		t.Errorf("in state %d, Timer_CC running should be %v", m.state, want)
	}
	if want := m.state == 10; m.timers[timerPhase].IsZero() == want || m.timers[timerNoResponse].IsZero() == want {
		t.Errorf("in state %d, the data timers running should be %v", m.state, want)
	}
}

func TestEveryRequestInEveryState(t *testing.T) {
	rules := []rule{
		{"establish uu", []State{1, 4}, "> BGN N(SQ)=1 N(MR)=128 'uu'", 2},
		{"accept uu", []State{3}, "> BGAK N(MR)=128 'uu'", 10},
		{"release uu", []State{3}, "> BGREJ 'uu'", 1},
		{"release uu", []State{2, 5, 6, 7, 8, 9, 10}, "> END source=user 'uu'", 4},
		{"resync uu", []State{7, 8}, "> RS N(SQ)=2 N(MR)=128 'uu'", 5},
		{"resync uu", []State{9, 10}, "> RS N(SQ)=1 N(MR)=128 'uu'", 5},
		{"accept-resync", []State{6}, "> RSAK N(MR)=128", 10},
		{"accept-recovery", []State{8}, "", 10},
		{"accept-recovery", []State{9}, "> ERAK N(MR)=128", 10},
		{"write a", []State{10}, "> SD N(S)=0 'a'", 0},
		{"retrieve", []State{1, 3, 4, 6, 8, 9}, "", 0},
		{"unit a", everyState, "> UD 'a'", 0},
		{"manage a", everyState, "> MD 'a'", 0},
	}
	for _, request := range strings.Split("establish uu,accept uu,release uu,resync uu,accept-resync,accept-recovery,write a,retrieve,unit a,manage a", ",") {
		for _, s := range everyState {
			t.Run(fmt.Sprintf("%s in %d", request, s), func(t *testing.T) {
				x := in(t, s)
				r, allowed := findRule(t, rules, request, s)
				verb, rest, _ := strings.Cut(request, " ")
				if err := x.input(verb, rest); allowed && err != nil || !allowed && !errors.Is(err, ErrState) {
					t.Fatalf("got %v", err)
				}
				x.run(fmt.Sprintf("%s; state %d", r.output, r.next))
				checkTimers(t, x.m)
			})
		}
	}
}

func TestTimerCCRepeatsAndGivesUp(t *testing.T) {
	const abort = "> END source=SSCOP; ! O; ! RELEASE.ind SSCOP"
	for s, c := range map[State]struct{ pdu, end string }{
		2: {"BGN N(SQ)=1 N(MR)=128", abort},
		4: {"END source=user", "! O; ! RELEASE.conf"},
		5: {"RS N(SQ)=1 N(MR)=128", abort},
		7: {"ER N(SQ)=1 N(MR)=128", abort},
	} {
		x := in(t, s)
		x.run(strings.Repeat("wait 1s; > "+c.pdu+"\n", 3) + "wait 1s;" + c.end + "; state 1; wait 1h")
	}
}

func TestConnectionControl(t *testing.T) {
	play(t, []scene{
		{name: "BGN, RS and ER share one counter", script: `
			resync; > RS N(SQ)=1 N(MR)=128; < RSAK N(MR)=9; ! RESYNC.conf
			< STAT N(PS)=5; > ER N(SQ)=2 N(MR)=128; ! R
			release; > END source=user
			establish; > BGN N(SQ)=3 N(MR)=128`},
		{name: "every entry to state 10 starts the numbers again",
			setup: "write a b; wait 750ms; < STAT N(PS)=1 N(R)=2 N(MR)=9; write c; < SD N(S)=0 'x'; < SD N(S)=2 'z'", script: `
			read x
			< RS N(SQ)=2 N(MR)=1; ! RESYNC.ind lost=1 missing=2; accept-resync; > RSAK N(MR)=128
			write d e; > SD N(S)=0 'd'                           # N(MR) was 1
			wait 750ms; > POLL N(S)=1 N(PS)=1
			< POLL N(S)=0 N(PS)=1; > STAT N(PS)=1 N(R)=0 N(MR)=128`},
		{name: "the answer to a repeat resets nothing but Timer_NO-RESPONSE", cfg: Config{TimerPoll: 4e9}, script: `
			write a; > SD N(S)=0 'a'
			wait 3s; < BGN N(SQ)=1 N(MR)=1; > BGAK N(MR)=128
			write b; > SD N(S)=1 'b'
			wait 1s; > POLL N(S)=2 N(PS)=1; wait 4s; > POLL N(S)=2 N(PS)=2
			wait 2s; > END source=SSCOP; ! P; ! RELEASE.ind SSCOP lost=2`},
		{name: "unread messages survive a new connection and count against its credit", setup: "< SD N(S)=0 'a'; < SD N(S)=1 'b'", script: `
			< BGN N(SQ)=2 N(MR)=9; ! RELEASE.ind user; ! ESTABLISH.ind; accept; > BGAK N(MR)=126; read a b`},
	})
}

func TestNSQWraps(t *testing.T) {
	x := ready(t, Config{}, 1)
	for i := 1; i < 300; i++ {
		x.run(fmt.Sprintf("resync; > RS N(SQ)=%d N(MR)=128; < RSAK N(MR)=1; ! RESYNC.conf", i%256))
	}
}

func TestPeerThatRestartsIsAccepted(t *testing.T) {
	const (
		seen    = "< POLL N(PS)=1;"
		restart = "< BGN N(SQ)=1 N(MR)=5;"
		works   = "! ESTABLISH.ind; accept; > BGAK N(MR)=128; write z; > SD N(S)=0 'z'"
	)
	play(t, []scene{
		{name: "while ready", setup: seen + "write a b", script: restart + "! RELEASE.ind user lost=2;" + works},
		{name: "after it released", setup: "< END source=user", script: restart + works},
		{name: "while this end releases", setup: seen + "release", script: restart + "! RELEASE.conf;" + works},
		{name: "while this end resynchronizes", setup: seen + "resync", script: restart + "! RELEASE.ind user;" + works},
		{name: "having died before it said anything", setup: "release;" + strings.Repeat("wait 1s;", 5), script: restart + works},
		{name: "while this end dials it", setup: seen + "< END source=SSCOP; establish", script: restart + "> BGAK N(MR)=128; ! ESTABLISH.conf"},
	})
}

func TestPeerWhoseNSQIsAlwaysZero(t *testing.T) {
	const (
		began    = "< END source=user; < BGN N(SQ)=0 N(MR)=5; accept;"
		dialled  = "< END source=user; establish; < BGAK N(MR)=5;"
		recovers = "< ER N(SQ)=0 N(MR)=5; ! RECOVER.ind; accept-recovery; > ERAK N(MR)=128;"
		resyncs  = "< RS N(SQ)=0 N(MR)=5; ! RESYNC.ind; accept-resync; > RSAK N(MR)=128;"
		delivers = "< SD N(S)=0 'a'; read a;"
	)
	for _, script := range []string{
		delivers + recovers + delivers + recovers + delivers + resyncs + delivers + resyncs + delivers,
		recovers + resyncs + recovers + delivers,
		// Until the peer shows that it got the answer, the same PDU is a repeat.
		recovers + "write x; > SD N(S)=0 'x'; < ER N(SQ)=0 N(MR)=5; > ERAK N(MR)=128; write y; > SD N(S)=1 'y'",
		resyncs + "write x; > SD N(S)=0 'x'; < RS N(SQ)=0 N(MR)=5; > RSAK N(MR)=128; write y; > SD N(S)=1 'y'",
		"< ER N(SQ)=0 N(MR)=5; ! RECOVER.ind; < BGN N(SQ)=0 N(MR)=5; ! RELEASE.ind user; ! ESTABLISH.ind",
	} {
		for _, setup := range []string{began, dialled} {
			x := newTester(t, Config{})
			x.quietly(setup)
			x.run(script)
		}
	}
}

func TestENDAKOfFourBytesEndsARelease(t *testing.T) {
	x := in(t, OutgoingDisconnectionPending)
	x.m.HandlePDU(x.now, []byte{4, 0, 0, 0})
	x.run("! RELEASE.conf; state 1")
}

func TestMalformedPDUsChangeNothing(t *testing.T) {
	x := ready(t, Config{MaxSDU: 8, MaxUU: 4}, 1)
	for _, b := range [][]byte{
		nil, {8, 0, 0}, {0, 0, 0, 0}, {0x48, 0, 0, 0}, {6, 0, 0, 0},
		(&PDU{Type: SD, Data: make([]byte, 9)}).Append(nil),
		(&PDU{Type: UD, Data: make([]byte, 9)}).Append(nil),
		(&PDU{Type: END, Data: make([]byte, 5)}).Append(nil),
		(&PDU{Type: STAT, List: make([]Seq, 1025)}).Append(nil),
	} {
		x.m.HandlePDU(x.now, b)
		x.run("! U; state 10; read")
	}
	for _, request := range []string{"write", "unit", "manage", "release", "resync"} {
		if err := x.input(request, "123456789"); !errors.Is(err, ErrTooLong) {
			t.Errorf("%s: got %v", request, err)
		}
	}
	x.run("state 10; write 12345678; > SD N(S)=0 '12345678'")
}
