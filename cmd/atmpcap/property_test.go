package main

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/atmpcap/internal/analysis"
)

var (
	seeds       = flag.Uint64("seeds", 1200, "imperfect captures to try")
	firstSeed   = flag.Uint64("first", 0, "the first `seed` to try")
	keepCapture = flag.String("keep", "", "write the last imperfect capture to this `file`")
)

// hardSeeds are always tried. Most have both directions on one port, and a call
// from each end with the same reference; the others begin among retransmissions
// or with a lost BGAK, are converted after a snap length, or are very short.
var hardSeeds = []uint64{
	8619, 19501, 23352, 28445, 28919, 35803, 50324, 53684, 55943, 59718,
	74819, 79015, 81271, 92501, 115368, 147464, 152551, 182014, 203227,
}

// A trial is a capture of known traffic, and what was done to it.
type trial struct {
	links     []*trueLink // the second is merged into the first's ports
	packaging packaging
	from, to  time.Time
	cut       bool
	only      int // the side that is kept, or -1
	filtered  bool
	shared    bool // both directions are on one port
	doubled   bool
	snap      int
	converted bool
	piped     bool

	warnings string // what the commands said on standard error
	disowned bool   // convert warned that it inferred ports, and stats on the original did not vouch for them
}

const noSnap = 65535

func (tr *trial) String() string {
	return fmt.Sprintf("%s: links %d, lossy %v, cut %v, only %d, filtered %v, shared %v, doubled %v, snap %d, converted %v, piped %v", tr.packaging.name,
		len(tr.links), tr.links[0].lossy, tr.cut, tr.only, tr.filtered, tr.shared, tr.doubled, tr.snap, tr.converted, tr.piped)
}

func newTrial(t *testing.T, random *rand.Rand) *trial {
	oneIn := func(n int) bool { return random.IntN(n) == 0 }
	start, withCalls := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC), !oneIn(4)
	tr := &trial{links: []*trueLink{emulateLink(t, random, start, withCalls)}, from: start, to: start.Add(time.Hour), only: -1, snap: noSnap}
	tr.packaging = packagings[random.IntN(len(packagings))]
	if oneIn(8) {
		tr.links = append(tr.links, emulateLink(t, random, start.Add(time.Duration(random.IntN(900))*time.Millisecond), withCalls))
	}
	if tr.cut = oneIn(2); tr.cut {
		cells := tr.links[0].cells
		tr.from = cells[random.IntN(len(cells)/2-15)].at
		tr.to = cells[len(cells)-1-random.IntN(len(cells)/2-15)].at.Add(time.Duration(len(tr.links)-1) * 1500 * time.Millisecond)
	}
	if tr.shared = tr.packaging.oneWay || (tr.packaging.frames || tr.packaging.name == "ERF") && oneIn(4); oneIn(4) {
		tr.only, tr.filtered, tr.shared = random.IntN(2), !tr.shared && !tr.packaging.anyPort && oneIn(2), false
	}
	if tr.packaging.snap > 0 && oneIn(2) {
		tr.snap = tr.packaging.snap + random.IntN(100)
	}
	tr.doubled, tr.converted, tr.piped = tr.packaging.mirrored && oneIn(4), oneIn(6), oneIn(6)
	return tr
}

func (tr *trial) holds(at time.Time) bool { return !at.Before(tr.from) && at.Before(tr.to) }

func (tr *trial) file() []byte {
	var traffic []sighting
	for _, l := range tr.links {
		all := l.cells
		if tr.packaging.frames {
			all = l.frames
		}
		for _, s := range all {
			if !tr.holds(s.at) || !tr.filtered && s.side == tr.only^1 {
				continue
			}
			if tr.shared {
				s.side = 0
			}
			if traffic = append(traffic, s); tr.doubled {
				traffic = append(traffic, s)
			}
		}
	}
	sortByTime(traffic)
	return tr.packaging.write(traffic, tr.snap)
}

// A verdict is what "stats --json" says of one VC.
type verdict struct {
	analysis.Circuit
	text string
}

func (tr *trial) stats(t *testing.T, file []byte) (verdicts map[cell.VC]*verdict) {
	t.Helper()
	command := func(file []byte, args ...string) []byte {
		var in io.Reader = bytes.NewReader(file)
		if tr.piped {
			in = bytes.NewBuffer(file)
		}
		r := run(in, append(args, "-")...)
		if r.status != 0 {
			t.Fatalf("%v: %s", tr, r.stderr)
		}
		tr.warnings += r.stderr
		return []byte(r.stdout)
	}
	if tr.converted {
		original := file
		if file = command(file, "convert", "--format", "pcapng"); strings.Contains(tr.warnings, "inferred") {
			doubts := string(command(original, "stats"))
			tr.disowned = strings.Contains(doubts, "no verdict")
		}
	}
	args := []string{"stats", "--json"}
	if tr.filtered {
		args = append(args, "--port", fmt.Sprint(tr.only))
	}
	var summary struct{ VCs []json.RawMessage }
	if err := json.Unmarshal(command(file, args...), &summary); err != nil {
		t.Fatal(err)
	}
	verdicts = map[cell.VC]*verdict{}
	for _, object := range summary.VCs {
		v := &verdict{text: string(object)}
		if err := json.Unmarshal(object, &v.Circuit); err != nil || verdicts[v.VC] != nil || v.VC != dataVC && v.VC != cell.SignallingVC() {
			t.Fatalf("%v: %v in %s", tr, err, object)
		}
		verdicts[v.VC] = v
	}
	return verdicts
}

// A score counts how often something that need not always be found, was.
type score struct{ found, of int }

type scores map[string]*score

func (s scores) add(name string, found bool) {
	if s[name] == nil {
		s[name] = new(score)
	}
	if s[name].of++; found {
		s[name].found++
	}
}

// TestImperfectCaptures cuts, halves, merges, doubles, snaps and repackages
// traffic whose truth is known. Nothing that is said of it may be false, and what
// is left whole has to be found.
func TestImperfectCaptures(t *testing.T) {
	n, found := *seeds, scores{}
	if testing.Short() {
		n = 100
	}
	var tried []uint64
	for seed := range n {
		tried = append(tried, *firstSeed+seed)
	}
	for _, seed := range hardSeeds {
		if !slices.Contains(tried, seed) {
			tried = append(tried, seed)
		}
	}
	for _, seed := range tried {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			tr := newTrial(t, rand.New(rand.NewPCG(seed, 0)))
			file := tr.file()
			if *keepCapture != "" {
				if err := os.WriteFile(*keepCapture, file, 0o600); err != nil {
					t.Fatal(err)
				}
			}
			verdicts := tr.stats(t, file)
			for _, fault := range slices.Concat(tr.falsehoods(verdicts), tr.omissions(verdicts, found)) {
				t.Errorf("%s (%v)", fault, tr)
			}
			if tr.disowned { // the original is judged in its place
				tr.converted, tr.disowned, tr.warnings = false, false, ""
				for _, fault := range tr.falsehoods(tr.stats(t, file)) {
					t.Errorf("%s (%v)", fault, tr)
				}
			}
		})
	}
	for name, s := range found {
		t.Logf("%s: %d of %d", name, s.found, s.of)
		if s.of >= 50 && s.found*10 < s.of*9 {
			t.Errorf("%s: only %d of %d", name, s.found, s.of)
		}
	}
}

func (v *verdict) says(phrase string) bool { return strings.Contains(v.text, phrase) }
