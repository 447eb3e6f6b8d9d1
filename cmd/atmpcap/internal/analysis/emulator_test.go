package analysis

import (
	"bytes"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/internal/dissect"
	"github.com/atmstack/atmstack/sscop"
)

func analyse(t testing.TB, file []byte) *Summary {
	t.Helper()
	var a Analyzer
	var d dissect.Dissector
	r := capture.NewReader(bytes.NewReader(file), capture.Config{})
	for f, err := range r.Frames() {
		if err != nil {
			t.Fatal(err)
		}
		d.Dissect(f)
		a.Add(f, &d)
	}
	return a.Finish(r.Stats())
}

// A tap records the cells of each direction either before the loss or after it.
type tap struct {
	after  [2]bool
	file   bytes.Buffer
	writer *capture.Writer
}

// truth is what the emulator knows of one end's SDs.
type truth struct {
	copies, lost int64
	missed       map[sscop.Seq]bool
}

// emulate sends messages both ways over a lossy link, past the taps.
func emulate(t *testing.T, line cellemu.LineConfig, messages int, taps []*tap) (known [2]truth) {
	var ends [2]sscop.Plain
	for i := range ends {
		ends[i], _ = sscop.NewPlain(sscop.Config{MaxCC: 50, TimerPoll: 20 * time.Millisecond, TimerNoResponse: time.Hour})
		known[i].missed = map[sscop.Seq]bool{}
	}
	record := func(after bool) func(time.Time, int, *cell.Cell) {
		return func(now time.Time, from int, c *cell.Cell) {
			for _, tap := range taps {
				if tap.after[from] == after {
					_ = tap.writer.WriteCell(now, capture.Port(from), c) // Flush reports it
				}
			}
		}
	}
	var p sscop.PDU
	lose := func(_ time.Time, from int, pdu []byte) {
		if p.Decode(pdu) == nil && p.Type == sscop.SD {
			known[from].lost++
			known[from].missed[p.NS] = true
		}
	}
	back := line
	back.Seed += 1e6
	sim, err := cellemu.NewSim(ends[0], ends[1], cellemu.SimConfig{
		Lines: [2]cellemu.LineConfig{line, back}, VC: cell.VC{VPI: 1, VCI: 99}, CellSent: record(false), CellArrived: record(true),
		PDUSent: func(_ time.Time, from int, pdu []byte) {
			known[from].copies += one(p.Decode(pdu) == nil && p.Type == sscop.SD)
		},
		PDULost: lose,
		PDUArrived: func(now time.Time, from int, pdu []byte) {
			// An end that is still waiting for its BGAK throws SDs away.
			if ends[from^1].Machine().State() != sscop.DataTransferReady {
				lose(now, from, pdu)
			}
		},
	})
	if err := errors.Join(err, ends[0].Establish(sim.Now())); err != nil {
		t.Fatal(err)
	}
	var sent [2]int
	if !sim.Run(time.Hour, func(time.Time) bool {
		done := true
		for i, end := range ends {
			m := end.Machine()
			for more := true; more; {
				_, more = m.NextMessage()
			}
			for sent[i] < messages && m.Send(make([]byte, 5+sent[i]%100)) == nil {
				sent[i]++
			}
			done = done && sent[i] == messages && m.Backlog() == sscop.Backlog{}
		}
		return done
	}) {
		t.Fatal("the transfer did not end")
	}
	return known
}

func TestCountsEqualTheEmulators(t *testing.T) {
	const messages = 400
	seeds := uint64(60)
	if testing.Short() {
		seeds = 6
	}
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			taps := []*tap{{after: [2]bool{false, true}}, {after: [2]bool{true, false}}, {}, {after: [2]bool{true, true}}}
			for _, tap := range taps {
				tap.writer = capture.NewWriter(&tap.file, capture.ERF)
			}
			line := cellemu.LineConfig{Rate: 20000, Delay: time.Duration(1+seed%4*10) * time.Millisecond, Loss: []float64{0.002, 0.03, 0.15}[seed%3], Seed: seed}
			known := emulate(t, line, messages, taps)
			for _, tap := range taps {
				if err := tap.writer.Flush(); err != nil {
					t.Fatal(err)
				}
				for side, d := range analyse(t, tap.file.Bytes()).Circuits[0].Directions {
					got, want := d.SSCOP, known[side]
					resent := want.copies - messages
					within := got.Lost <= want.lost && want.lost <= got.Lost+got.Unseen && got.Resent <= resent && resent <= got.Resent+got.Unseen
					if !within || !tap.after[side] && got.Unseen != 0 || got.Sent != messages || got.Missed != int64(len(want.missed)) || got.Needless != 0 {
						t.Errorf("port %d, tap %v: %d SDs, %d missed, %d lost, %d resent, %d unseen, %d needless; the emulator: %d missed, %d lost, %d resent",
							side, tap.after, got.Sent, got.Missed, got.Lost, got.Resent, got.Unseen, got.Needless, len(want.missed), want.lost, resent)
					}
				}
			}
		})
	}
}
