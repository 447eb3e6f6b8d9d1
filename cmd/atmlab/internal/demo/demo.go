// Package demo runs a UNI signalling link over a lossy cell line in virtual
// time, and tells the story of it.
package demo

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/record"
	"github.com/atmstack/atmstack/q2931"
	"github.com/atmstack/atmstack/sscf"
	"github.com/atmstack/atmstack/sscop"
)

// timeLimit is in virtual time. Only a line that loses nearly all gets near it.
const timeLimit = 24 * time.Hour

// A Config describes a run.
type Config struct {
	Messages int
	Line     cellemu.LineConfig // of both directions
	SSCOP    sscop.Config
	Capture  *record.File // records what end A sends and receives
}

type run struct {
	Config
	a, b            *sscf.UNI
	ladder          ladder
	sent, delivered int
	failure         error
}

// Run has end A establish a link, send its messages to end B, and release.
func Run(out io.Writer, cfg Config) error {
	r := &run{Config: cfg}
	var errA, errB error
	r.a, errA = sscf.NewUNI(cfg.SSCOP)
	r.b, errB = sscf.NewUNI(cfg.SSCOP)
	if errA != nil {
		return errA
	} else if errB != nil {
		return errB
	}
	sim, err := cellemu.NewSim(r.a, r.b, r.simConfig())
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "A sends %d SETUP messages to B over SSCOP and AAL5. The line has a delay of %v\nand loses %.3g%% of its cells (seed %d). Time is virtual.\n\n",
		cfg.Messages, cfg.Line.Delay, 100*cfg.Line.Loss, cfg.Line.Seed)
	r.ladder.begin(out, sim.Now())
	if err := r.a.Establish(sim.Now()); err != nil {
		return err
	}
	if !sim.Run(timeLimit, r.users) {
		r.failure = fmt.Errorf("not finished after %v", timeLimit)
	}
	r.ladder.end()
	r.summarize(out, sim)
	if r.failure != nil {
		return fmt.Errorf("the link failed, with %d of %d messages delivered: %w", r.delivered, cfg.Messages, r.failure)
	}
	fmt.Fprintf(out, "\nAll %d messages arrived once and in order.\n", r.delivered)
	return nil
}

func (r *run) simConfig() cellemu.SimConfig {
	back := r.Line
	back.Seed = ^back.Seed
	record := func(end int, port capture.Port) func(time.Time, int, *cell.Cell) {
		return func(now time.Time, from int, c *cell.Cell) {
			if from == end {
				r.Capture.Cells(now, port, []cell.Cell{*c})
			}
		}
	}
	return cellemu.SimConfig{
		Lines:       [2]cellemu.LineConfig{r.Line, back},
		PDUArrived:  func(now time.Time, from int, pdu []byte) { r.ladder.draw(now, from, pdu, true) },
		PDULost:     func(now time.Time, from int, pdu []byte) { r.ladder.draw(now, from, pdu, false) },
		CellSent:    record(0, capture.Sent),
		CellArrived: record(1, capture.Received),
	}
}

// users plays the layers above both ends, and reports whether they are done.
func (r *run) users(now time.Time) bool {
	for msg, ok := r.b.NextMessage(); ok; msg, ok = r.b.NextMessage() {
		if want, _ := setup(r.delivered); !bytes.Equal(msg.Data, want) {
			r.failure = fmt.Errorf("message %d is not the one that was sent", r.delivered)
			return true
		}
		r.delivered++
	}
	for e, ok := r.a.NextEvent(); ok; e, ok = r.a.NextEvent() {
		if e.Kind == sscop.ReleaseConfirm {
			return true
		} else if e.Kind != sscop.ErrorReport && e.Reason != nil {
			r.failure = e.Reason
			return true
		}
	}
	if r.a.Machine().State() == sscop.DataTransferReady {
		r.failure = r.sendOrRelease(now)
	}
	return r.failure != nil
}

func (r *run) sendOrRelease(now time.Time) error {
	for ; r.sent < r.Messages; r.sent++ {
		msg, err := setup(r.sent)
		if err == nil {
			err = r.a.Send(msg)
		}
		if errors.Is(err, sscop.ErrFull) {
			return nil
		} else if err != nil {
			return err
		}
	}
	if r.a.Machine().Backlog() == (sscop.Backlog{}) {
		return r.a.Release(now)
	}
	return nil
}

// setup returns message i: a real one, so that Wireshark has something to show.
func setup(i int) ([]byte, error) {
	to := q2931.MustParseAddr("47.0005.80ffe1000000f21a0001.0020481a0002.00")
	from := q2931.MustParseAddr("47.0005.80ffe1000000f21a0001.0020481a0001.00")
	return q2931.Message{
		Type: q2931.Setup, Ref: q2931.CallRef{Value: uint32(i + 1)}, Elements: q2931.Elements(q2931.Addressing(to, from)...),
	}.AppendBinary(nil)
}

func (r *run) summarize(out io.Writer, sim *cellemu.Sim) {
	there, back := sim.Stats(0), sim.Stats(1)
	a, b := r.a.Machine().Stats(), r.b.Machine().Stats()
	fmt.Fprintf(out, "\n%-20s %8s %8s\n", "", "A to B", "B to A")
	row := func(name string, ab, ba uint64) { fmt.Fprintf(out, "%-20s %8d %8d\n", name, ab, ba) }
	row("cells sent", there.Line.Sent, back.Line.Sent)
	row("cells lost", there.Line.Lost, back.Line.Lost)
	row("PDUs sent", there.PDUsSent, back.PDUsSent)
	row("PDUs lost", r.ladder.lost[0], r.ladder.lost[1])
	row("SDs sent again", a.Retransmissions, b.Retransmissions)
	row("messages delivered", b.MessagesDelivered, a.MessagesDelivered)
}
