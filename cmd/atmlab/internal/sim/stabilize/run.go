package stabilize

import (
	"encoding/binary"
	"math/rand/v2"
	"time"

	"github.com/atmstack/atmstack/arq"
	"github.com/atmstack/atmstack/internal/drive"
)

const (
	// A run ends when it has been free of symptoms for this long, and for
	// this many windows of messages.
	quietTime    = 6 * D
	quietWindows = 4

	lossTime = 4 * D
)

// A run is one trial in progress.
type run struct {
	Trial
	monitor
	rand        *rand.Rand
	source, dst *arq.Machine
	paths       [2]*path
	queued      uint32

	lossy    bool
	blackout bool // the loss is of all Data, and not of a third of all PDUs

	boundAt   time.Duration // when the source first sent past the bound; 0 until then
	firstLate int           // the first message that it took from then on
}

func (t Trial) start(seed uint64, lossy bool) (*run, error) {
	cfg := arq.Config{
		Protocol: t.Protocol, Window: t.Window, Queue: t.Window,
		Timeout: t.Timeout, MaxDelay: D, MaxInFlight: t.Capacity,
	}
	r := &run{Trial: t, rand: rand.New(rand.NewPCG(seed, 0)), lossy: lossy}
	var err error
	if r.source, err = arq.NewMachine(cfg); err != nil {
		return nil, err
	}
	if r.dst, err = arq.NewMachine(cfg); err != nil {
		return nil, err
	}
	r.refill()
	for range t.Window {
		r.source.AppendPDU(drive.Epoch(), nil) // the paper's window is always full
	}
	r.source.Corrupt(drive.Epoch(), r.rand)
	r.dst.Corrupt(drive.Epoch(), r.rand)
	r.blackout = r.rand.IntN(2) == 0
	slowest := r.rand.IntN(2) == 0
	r.paths = [2]*path{newPath(r, true, slowest), newPath(r, false, slowest)}
	return r, nil
}

func (r *run) refill() {
	for r.source.Unacknowledged() < 2*r.Window && r.source.Send(binary.BigEndian.AppendUint32(nil, r.queued)) == nil {
		r.queued++
	}
}

func (r *run) finish() Outcome {
	sim := drive.Sim{
		Now:   drive.Epoch(),
		Ends:  [2]drive.Machine{r.source, r.dst},
		Paths: [2]drive.Path{r.paths[0], r.paths[1]},
	}
	limit := 30 * max(D, r.Timeout)
	if r.Protocol == arq.BMSR {
		limit += time.Duration(8*r.Capacity) * max(D, r.Timeout) // each Reset may wait for the timer
	}
	settled := sim.Run(limit, func(now time.Time) bool {
		since := now.Sub(drive.Epoch())
		for msg, ok := r.dst.NextMessage(); ok; msg, ok = r.dst.NextMessage() {
			r.delivered(since, msg)
		}
		r.inspect(since, r.source.Stats(), r.paths[1].last.deliveries)
		r.refill()
		return r.boundAt != 0 && since > max(r.lastSuspect, r.boundAt)+quietTime && r.inOrder >= quietWindows*r.Window
	})
	last := r.lastSymptom()
	return Outcome{
		Recovered: settled, Time: last.time, PDUs: last.pdus, Reset: r.before.Abandoned > 0,
		Late:   !settled || r.beyondBound(last.time, last.pdus),
		Harmed: r.firstInOrder() > r.firstLate,
	}
}

func (r *run) countPDU(since time.Duration) {
	r.pdus++
	if r.boundAt == 0 && r.beyondBound(since, r.pdus) {
		// This PDU may carry a new message too, which is given the benefit of the doubt.
		r.boundAt, r.firstLate = max(since, 1), int(r.source.Stats().Sent)
	}
}

func (r *run) loses(since time.Duration, forward bool) bool {
	switch {
	case !r.lossy || r.boundAt == 0 || since > r.boundAt+lossTime:
		return false
	case r.blackout:
		return forward
	}
	return r.rand.IntN(3) == 0
}
