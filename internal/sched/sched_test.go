package sched

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/gcra"
	"github.com/atmstack/atmstack/internal/wait"
)

func frame(vci, cells int) []cell.Cell {
	f, _ := aal5.AppendCells(nil, aal5.Frame{VC: cell.VC{VCI: uint16(vci)}, SDU: make([]byte, min(cells*cell.PayloadSize-8, aal5.MaxSDU))})
	return f
}

// Random use must keep each VC's frames whole, lose no cell, and leave nothing counted.
func TestRandomUse(t *testing.T) {
	seeds := uint64(20)
	if testing.Short() {
		seeds = 4
	}
	for seed := range seeds {
		rng := rand.New(rand.NewPCG(seed, 0))
		s, now := New(time.Millisecond), time.Duration(0)
		config := func() Config {
			peak := []cell.Rate{0, 0, 1000, 100_000}[rng.IntN(4)]
			return Config{Class: cell.Class(rng.IntN(4)), Framing: Framing(rng.IntN(2)), Shaper: gcra.NewShaper(gcra.Contract{PCR: peak})}
		}
		queues := make([]*Queue, 1+rng.IntN(100))
		for i := range queues {
			queues[i] = s.NewQueue(config())
		}
		owed := 0 // frames
		receiver, _ := aal5.NewReassembler(aal5.Config{Timeout: -1, OnFrame: func(aal5.Frame) { owed-- }, OnError: func(e aal5.Error) {
			if e.Fault != aal5.ErrAborted {
				t.Fatalf("seed %d: %v", seed, e)
			}
		}})
		take := func(most int) {
			cells, due := make([]cell.Cell, most), s.Deadline()
			n := s.Take(now, cells)
			if n < most && s.Deadline() <= now || n > 0 && due > now {
				t.Fatalf("seed %d: took %d of %d at %v, between the deadlines %v and %v", seed, n, most, now, due, s.Deadline())
			}
			receiver.Add(time.Unix(1, 0), cells[:n]...)
		}
		for range 2000 {
			now += time.Duration(rng.IntN(1e6))
			i := rng.IntN(len(queues))
			switch q, kind := queues[i], rng.IntN(100); {
			case kind < 45:
				q.Add(now, frame(32+i, 1+rng.IntN(1<<rng.IntN(9)))...)
				owed++
			case kind < 48:
				q.Configure(now, config())
			case kind < 51:
				q.Drop(now, q.Len(), func(c *cell.Cell) {
					if payloadType(c).IsEndOfFrame() && binary.BigEndian.Uint16(c.Payload()[42:]) > 0 {
						owed--
					}
				})
			case kind < 52:
				s.SetLineRate(cell.Rate(rng.IntN(10_000)))
			default:
				take(1 + rng.IntN(40))
			}
		}
		for s.Deadline() != wait.Forever {
			now = max(now, s.Deadline())
			take(100)
		}
		if owed != 0 || s.Len() != 0 || s.openCells != 0 || len(s.held) != 0 {
			t.Fatalf("seed %d: %d frames did not come; %d cells are queued and %d open", seed, owed, s.Len(), s.openCells)
		}
		for _, c := range s.classes {
			if c.short|c.long|c.longCells|c.openCells[fast]|c.openCells[slow]|c.unshaped|c.competing != 0 || c.anyWaiting() || c.served != 0 {
				t.Fatalf("seed %d: an empty class has %+v", seed, c)
			}
		}
	}
}

// The worst case for a receiver: every class is saturated, so the lowest has its least share.
func TestFramesInProgressSuitAReceiver(t *testing.T) {
	rates := []cell.Rate{151, cell.E1, cell.OC3}
	if testing.Short() {
		rates = rates[:1]
	}
	for _, rate := range rates {
		for _, peak := range []cell.Rate{cell.Unlimited, rate / 100} {
			s := New(time.Millisecond)
			s.SetLineRate(rate)
			for i := range 1200 {
				q := s.NewQueue(Config{Class: cell.Class(i % 4), Framing: AAL5, Shaper: gcra.NewShaper(gcra.Contract{PCR: peak})})
				q.Add(0, frame(32+i, []int{2, 32, 192, 33, MaxFrameCells}[i%5])...)
			}
			receiver, _ := aal5.NewReassembler(aal5.Config{OnError: func(e aal5.Error) { t.Fatalf("%v, peak %v: %v", rate, peak, e) }})
			cells := make([]cell.Cell, 1+rate/1000)
			for now := time.Duration(0); s.Len() > 0; now += rate.Duration(int64(len(cells))) {
				receiver.Add(time.Unix(1, 0).Add(now), cells[:s.Take(now, cells)]...)
			}
			if got := receiver.Stats().Frames; got != 1200 {
				t.Errorf("%v, peak %v: %d frames came", rate, peak, got)
			}
		}
	}
}

func TestShortFrameDoesNotWaitForAThousandLongOnes(t *testing.T) {
	s := New(0)
	for i := range 1000 {
		s.NewQueue(Config{Framing: AAL5}).Add(0, frame(100+i, 192)...)
	}
	short := s.NewQueue(Config{Framing: AAL5})
	for range 20 {
		s.Take(0, make([]cell.Cell, 5000))
		short.Add(0, frame(32, 3)...)
		if s.Take(0, make([]cell.Cell, 6)); short.Len() > 0 {
			t.Fatalf("%d of its 3 cells are left after 6 turns", short.Len())
		}
	}
}

func TestCalendarOrdersByKeyThenArrival(t *testing.T) {
	type entry struct {
		key   uint64
		queue *Queue
	}
	var c calendar
	var want []entry
	rng, base := rand.New(rand.NewPCG(1, 2)), uint64(0)
	for range 20_000 {
		if len(want) == 0 || rng.IntN(2) == 0 {
			e := entry{base + uint64(rng.IntN(1<<rng.IntN(12))), new(Queue)}
			c.add(e.queue, e.key)
			at, _ := slices.BinarySearchFunc(want, e.key+1, func(e entry, key uint64) int { return cmp.Compare(e.key, key) })
			want = slices.Insert(want, at, e)
			continue
		}
		if c.first() != want[0].queue {
			t.Fatalf("the first key should be %d, and is %d", want[0].key, c.least)
		}
		c.remove(want[0].queue)
		base, want = want[0].key, want[1:]
	}
}

// BenchmarkSaturated shows how the work for a cell depends on the number of VCs.
func BenchmarkSaturated(b *testing.B) {
	for _, shaped := range []bool{false, true} {
		for _, vcs := range []int{1, 10, 1000, 10_000} {
			b.Run(fmt.Sprintf("shaped=%v/vcs=%d", shaped, vcs), func(b *testing.B) {
				s, f, now := New(time.Second), frame(32, 32), time.Duration(0)
				s.SetLineRate(cell.OC3)
				for range vcs {
					config := Config{Framing: AAL5}
					if shaped {
						config.Shaper = gcra.NewShaper(gcra.Contract{PCR: cell.OC3 / cell.Rate(vcs)})
					}
					q := s.NewQueue(config)
					q.OnTaken = func() {
						for q.Len() < max(1024/vcs, 2) {
							q.Add(now, f...)
						}
					}
					q.OnTaken()
				}
				cells, taken := make([]cell.Cell, 512), 0
				for b.Loop() {
					now += cell.OC3.Duration(int64(len(cells)))
					taken += s.Take(now, cells)
				}
				b.ReportMetric(float64(b.Elapsed())/float64(taken), "ns/cell")
			})
		}
	}
}
