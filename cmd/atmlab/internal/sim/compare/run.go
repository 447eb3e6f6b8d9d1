package compare

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/atmstack/atmstack/internal/drive"
)

const (
	// A run is given up after this many PDUs for each message.
	maxPDUsPerMessage = 200
	maxVirtualTime    = 100 * 365 * 24 * time.Hour
)

// A run is the users at both ends of a case. End 0 sends messages or requests.
type run struct {
	Case
	ends  [2]end
	lines [2]*line

	msg              []byte
	queued, received [2]int
	asked            time.Time // when the last request was made
	delays           []time.Duration
}

// Run runs the case. A protocol that gives up is a [Result.Failure], and not an
// error. The same case always gives the same result.
func (c Case) Run() (Result, error) {
	if err := c.Validate(); err != nil {
		return Result{}, err
	}
	ends, err := c.newEnds()
	if err != nil {
		return Result{}, fmt.Errorf("%s: %w", c.Protocol.Name, err)
	}
	r := run{Case: c, ends: ends, msg: make([]byte, c.Size), asked: drive.Epoch()}
	sim := drive.Sim{Now: drive.Epoch()}
	for i, e := range ends {
		r.lines[i] = &line{c: &c, from: e, rand: rand.New(rand.NewPCG(c.Seed, uint64(i)))}
		sim.Ends[i], sim.Paths[i] = e, r.lines[i]
	}
	var failure error
	if !sim.Run(maxVirtualTime, func(now time.Time) bool {
		failure = r.step(now)
		return failure != nil || len(r.delays) == c.Messages
	}) {
		failure = errors.New("stalled")
	}
	return r.result(sim.Now.Sub(drive.Epoch()), failure), nil
}

func (r *run) step(now time.Time) error {
	for i := range r.ends {
		if err := r.read(now, i); err != nil {
			return err
		}
	}
	due := [2]int{r.Messages, 0}
	if r.Requests {
		due = [2]int{min(r.received[0]+1, r.Messages), r.received[1]}
	}
	for i, e := range r.ends {
		for ; r.queued[i] < due[i]; r.queued[i]++ {
			if binary.BigEndian.PutUint32(r.msg, uint32(r.queued[i])); e.Send(r.msg) != nil {
				break // full
			}
		}
	}
	if r.lines[0].pdus/maxPDUsPerMessage > r.received[1]+r.Window {
		return fmt.Errorf("over %d PDUs a message", maxPDUsPerMessage)
	}
	return nil
}

func (r *run) read(now time.Time, i int) error {
	for {
		msg, ok, err := r.ends[i].receive()
		if !ok {
			return err
		}
		if len(msg) != r.Size || number(msg) != r.received[i] {
			return errors.New("a message came out of turn")
		}
		r.received[i]++
		if !r.Requests {
			r.delays = append(r.delays, now.Sub(drive.Epoch())-r.lines[0].messages[number(msg)].firstSent)
		} else if i == 0 {
			r.delays, r.asked = append(r.delays, now.Sub(r.asked)), now
		}
	}
}

func (r *run) result(elapsed time.Duration, failure error) Result {
	result := Result{Case: r.Case}
	if failure != nil {
		result.Failure = fmt.Sprintf("after %d messages: %v", len(r.delays), failure)
	}
	if n := int64(len(r.delays)); n > 0 {
		slices.Sort(r.delays)
		perMille := func(k int64) time.Duration { return r.delays[(n*k+999)/1000-1] }
		result.Median, result.P99, result.P999 = perMille(500), perMille(990), perMille(999)
		result.Goodput = 8 * float64(r.Size) * float64(n) / elapsed.Seconds()
	}
	a, b := r.lines[0], r.lines[1]
	if sent := float64(len(a.messages) + len(b.messages)); sent > 0 {
		result.Resent, result.Needless = float64(a.resent+b.resent)/sent, float64(a.needless+b.needless)/sent
	}
	return result
}
