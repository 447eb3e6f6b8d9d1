package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/atmpcap/internal/analysis"
	"github.com/atmstack/atmstack/q2931"
	"github.com/atmstack/atmstack/sscop"
)

var dataVC = cell.VC{VCI: 77}

// A sighting is a cell, or a frame, that passed the point of capture.
type sighting struct {
	at   time.Time
	side int
	vc   cell.VC
	data []byte
}

// A trueCall is a call as its two ends lived it.
type trueCall struct {
	ref       uint32
	caller    int
	called    q2931.Addr
	outcome   analysis.Outcome
	cause     q2931.Cause
	clearedBy int
	passed    map[q2931.MessageType][]time.Time // when each of its messages passed whole
}

// A trueLink is what the emulator knows of a link, with what a tap saw of it.
type trueLink struct {
	cells, frames []sighting
	lossy         bool
	calls         []*trueCall
	sent          [2]map[sscop.Seq]int // copies of each SD
	lost          [2]map[sscop.Seq]int
	damaged       int64 // frames that reached the tap that way
}

func (l *trueLink) resent(side int) (n int64) {
	for _, copies := range l.sent[side] {
		n += int64(copies - 1)
	}
	return n
}

// A scene plays the users of both ends of a link.
type scene struct {
	*trueLink
	random  *rand.Rand
	ends    [2]sscop.Plain
	outbox  [2][][]byte
	planned []plan
}

type plan struct {
	at   time.Time
	side int
	call *trueCall
	kind q2931.MessageType
}

// emulateLink runs calls, or else plain messages, over a line that may lose cells.
func emulateLink(t *testing.T, random *rand.Rand, start time.Time, withCalls bool) *trueLink {
	t.Helper()
	s := &scene{trueLink: &trueLink{sent: [2]map[sscop.Seq]int{{}, {}}, lost: [2]map[sscop.Seq]int{{}, {}}}, random: random}
	line := cellemu.LineConfig{Rate: 4000, Delay: time.Duration(1+random.IntN(20)) * time.Millisecond, Loss: []float64{0, 0, 0.01, 0.04}[random.IntN(4)]}
	lines := [2]cellemu.LineConfig{line, line}
	s.lossy = line.Loss > 0
	for i := range s.ends {
		poll := time.Duration(60+random.IntN(3)*20) * time.Millisecond
		s.ends[i], _ = sscop.NewPlain(sscop.Config{MaxCC: 50, Window: 512, TimerCC: 100 * time.Millisecond, TimerPoll: poll, TimerKeepAlive: poll, TimerIdle: 2 * poll, TimerNoResponse: time.Hour})
		lines[i].Seed = random.Uint64()
	}
	sim, err := cellemu.NewSim(s.ends[0], s.ends[1], s.hooks(cellemu.SimConfig{Lines: lines, Start: start}))
	if err := errors.Join(err, s.ends[random.IntN(2)].Establish(start)); err != nil {
		t.Fatal(err)
	}
	s.planTraffic(start, withCalls)
	var quiet time.Time
	if !sim.Run(time.Hour, func(now time.Time) bool {
		if s.act(now) {
			quiet = now.Add(500 * time.Millisecond)
		}
		return now.After(quiet)
	}) {
		t.Fatal("the traffic did not end")
	}
	s.addData(start, sim.Now())
	s.reassemble()
	return s.trueLink
}

// hooks puts the tap of each direction before the loss or after it.
func (s *scene) hooks(c cellemu.SimConfig) cellemu.SimConfig {
	afterLoss := [2]bool{s.random.IntN(2) == 0, s.random.IntN(2) == 0}
	tap := func(after bool) func(time.Time, int, *cell.Cell) {
		return func(now time.Time, from int, c *cell.Cell) {
			if afterLoss[from] == after {
				s.cells = append(s.cells, sighting{now, from, cell.SignallingVC(), slices.Clone(c[:])})
			}
		}
	}
	tally := func(counts *[2]map[sscop.Seq]int) func(time.Time, int, []byte) {
		return func(_ time.Time, from int, pdu []byte) {
			if p := new(sscop.PDU); p.Decode(pdu) == nil && p.Type == sscop.SD {
				counts[from][p.NS]++
			}
		}
	}
	c.CellSent, c.CellArrived, c.PDUSent, c.PDULost = tap(false), tap(true), tally(&s.sent), tally(&s.lost)
	c.PDUArrived = func(now time.Time, from int, pdu []byte) {
		if s.ends[from^1].Machine().State() != sscop.DataTransferReady { // it throws SDs away
			c.PDULost(now, from, pdu)
		}
	}
	return c
}

func (s *scene) planTraffic(start time.Time, withCalls bool) {
	refs := [2]uint32{0, uint32(s.random.IntN(2) * 1000)} // both ends may use the same references
	for range 4 + s.random.IntN(10) {
		side, at := s.random.IntN(3)/2, start.Add(time.Duration(s.random.IntN(3000))*time.Millisecond)
		if !withCalls {
			s.planned = append(s.planned, slices.Repeat([]plan{{at: at, side: side}}, 1+s.random.IntN(12))...)
			continue
		}
		refs[side]++
		c := &trueCall{
			ref: refs[side], caller: side, called: q2931.MustParseAddr(fmt.Sprintf("47%038d", s.random.Uint32())), passed: map[q2931.MessageType][]time.Time{},
			outcome: []analysis.Outcome{analysis.Completed, analysis.Completed, analysis.Refused, analysis.Refused, analysis.Abandoned, analysis.Active, analysis.Unanswered}[s.random.IntN(7)],
			cause:   q2931.Cause(16 + s.random.IntN(4)), clearedBy: s.random.IntN(2),
		}
		s.calls, s.planned = append(s.calls, c), append(s.planned, plan{at, side, c, q2931.Setup})
	}
}

// act lets the users read and write, and reports whether they have more to do.
func (s *scene) act(now time.Time) (busy bool) {
	for side, end := range s.ends {
		for {
			m, ok := end.Machine().NextMessage()
			if !ok {
				break
			}
			if c, kind := s.callOf(m.Data, side^1); c != nil {
				s.respond(now, side, c, kind)
			}
		}
	}
	s.planned = slices.DeleteFunc(s.planned, func(p plan) bool {
		if !p.at.After(now) {
			s.outbox[p.side] = append(s.outbox[p.side], s.message(p))
		}
		return !p.at.After(now)
	})
	for side, end := range s.ends {
		for len(s.outbox[side]) > 0 && end.Machine().Send(s.outbox[side][0]) == nil {
			s.outbox[side] = s.outbox[side][1:]
		}
		busy = busy || len(s.outbox[side]) > 0 || end.Machine().Backlog() != sscop.Backlog{}
	}
	return busy || len(s.planned) > 0
}

func (l *trueLink) callOf(data []byte, from int) (*trueCall, q2931.MessageType) {
	kind, ref, ok := q2931.Peek(data)
	for _, c := range l.calls {
		if ok && c.ref == ref.Value && ref.FromCallee == (from != c.caller) {
			return c, kind
		}
	}
	return nil, 0
}

func (s *scene) respond(now time.Time, side int, c *trueCall, to q2931.MessageType) {
	send := func(side int, kind q2931.MessageType, within int) {
		s.planned = append(s.planned, plan{now.Add(time.Duration(s.random.IntN(within+1)) * time.Millisecond), side, c, kind})
	}
	switch {
	case to == q2931.Setup && c.outcome == analysis.Refused && s.random.IntN(2) == 0:
		c.clearedBy = side
		send(side, q2931.ReleaseComplete, 0)
	case to == q2931.Setup:
		send(side, q2931.CallProceeding, 0)
		switch c.outcome {
		case analysis.Refused:
			c.clearedBy = side
			send(side, q2931.Release, 200)
		case analysis.Completed, analysis.Active:
			send(side, q2931.Connect, 200)
		}
	case to == q2931.CallProceeding && c.outcome == analysis.Abandoned:
		c.clearedBy = side
		send(side, q2931.Release, 300)
	case to == q2931.Connect:
		send(side, q2931.ConnectAcknowledge, 0)
	case to == q2931.ConnectAcknowledge && c.outcome == analysis.Completed:
		send(c.clearedBy, q2931.Release, 600)
	case to == q2931.Release:
		send(side, q2931.ReleaseComplete, 0)
	}
}

func (s *scene) message(p plan) []byte {
	if p.call == nil {
		return s.bytes(20 + s.random.IntN(100))
	}
	var values []q2931.Value
	switch {
	case p.kind == q2931.Setup:
		values = append(values, q2931.CalledNumber{Addr: p.call.called}, q2931.CallingNumber{Addr: p.call.called})
	case p.kind == q2931.CallProceeding:
		values = append(values, q2931.ConnectionID{VC: cell.VC{VCI: uint16(100 + p.call.ref)}})
	case p.side == p.call.clearedBy && (p.kind == q2931.Release || p.kind == q2931.ReleaseComplete):
		values = append(values, q2931.CauseInfo{Cause: p.call.cause})
	}
	data, _ := q2931.Message{Type: p.kind, Ref: q2931.CallRef{Value: p.call.ref, FromCallee: p.side != p.call.caller}, Elements: q2931.Elements(values...)}.AppendBinary(nil)
	return data
}

func (s *scene) bytes(n int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(s.random.Uint32())
	}
	return b
}

// addData adds frames on another VC, none of them damaged.
func (s *scene) addData(start, end time.Time) {
	for side := range 2 {
		for at := start.Add(time.Duration(s.random.IntN(100)) * time.Millisecond); at.Before(end); at = at.Add(time.Duration(s.random.IntN(900)) * time.Millisecond) {
			cells, _ := aal5.AppendCells(nil, aal5.Frame{VC: dataVC, SDU: s.bytes(101 + 2*s.random.IntN(150))})
			for _, c := range cells {
				at = at.Add(2 * time.Millisecond)
				s.cells = append(s.cells, sighting{at, side, dataVC, c[:]})
			}
		}
	}
	sortByTime(s.cells)
}

func sortByTime(s []sighting) {
	slices.SortStableFunc(s, func(a, b sighting) int { return a.at.Compare(b.at) })
}

// reassemble finds the frames that a recorder at the tap would have.
func (l *trueLink) reassemble() {
	var latest sighting
	var sides [2]*aal5.Reassembler
	for side := range sides {
		sides[side], _ = aal5.NewReassembler(aal5.Config{Timeout: -1, OnError: func(aal5.Error) { l.damaged++ }, OnFrame: func(f aal5.Frame) {
			l.frames = append(l.frames, sighting{latest.at, side, f.VC, slices.Clone(f.SDU)})
			if p := new(sscop.PDU); f.VC != dataVC && p.Decode(f.SDU) == nil {
				if c, kind := l.callOf(p.Data, side); c != nil {
					c.passed[kind] = append(c.passed[kind], latest.at)
				}
			}
		}})
	}
	for _, latest = range l.cells {
		sides[latest.side].Add(latest.at, cell.Cell(latest.data))
	}
}
