package q2931

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
)

// A talker writes to one end of a call, reads from it, and leaves in some way.
type talker struct {
	conn          *Conn
	written, read int
	readErr       error
	foreign       bool // it read a frame of another call
}

func (k *talker) run(r *rand.Rand, call byte, cellTime time.Duration) {
	var work sync.WaitGroup
	defer work.Wait()
	frames, size, readAfter := r.IntN(8), 1+r.IntN(400), time.Duration(r.IntN(60))*cellTime
	work.Go(func() {
		frame := make([]byte, size)
		for frame[0] = call; k.written < frames; k.written++ {
			if _, err := k.conn.Write(frame); err != nil {
				return
			}
		}
	})
	work.Go(func() {
		time.Sleep(readAfter)
		for buf := make([]byte, 400); ; k.read++ {
			if _, k.readErr = k.conn.Read(buf); k.readErr != nil {
				return
			}
			k.foreign = k.foreign || buf[0] != call
		}
	})
	select {
	case <-k.conn.Done():
		return
	case <-time.After(time.Duration(r.IntN(100)) * cellTime):
	}
	// What these return shows at the other end, as an error in place of io.EOF.
	ctx, cancel := context.WithTimeout(context.Background(), time.Duration(r.IntN(20))*cellTime)
	defer cancel()
	switch r.IntN(4) {
	case 0:
		_ = k.conn.Abort(0)
	case 1:
		_ = k.conn.Shutdown(ctx)
	default:
		_ = k.conn.Close()
	}
}

// Calls follow each other on one VCI, and end at random moments.
func TestEOFMeansThatEveryFrameCame(t *testing.T) {
	runs, clean := 400, 0
	if testing.Short() {
		runs = 40
	}
	for seed := range uint64(runs) {
		r := rand.New(rand.NewPCG(seed, 0))
		line := cellemu.LineConfig{Rate: []cell.Rate{slowRate, cell.E1, cell.OC3}[r.IntN(3)], Delay: time.Duration(r.IntN(3)) * 5 * time.Millisecond}
		sides := [][2]Side{{User, Network}, {Network, User}, {Auto, Auto}}[r.IntN(3)]
		onLine(t, line, Config{Side: sides[0], LastVCI: 32}, Config{Side: sides[1], LastVCI: 32}, func(t *testing.T, a, b party) {
			l := must(b.Listen(bob))
			for call := range byte(5) {
				var ends [2]talker
				ends[0].conn, ends[1].conn = connect(a, l)
				var both sync.WaitGroup
				for i := range ends {
					own := rand.New(rand.NewPCG(r.Uint64(), 0))
					both.Go(func() { ends[i].run(own, call, line.Rate.Duration(1)+line.Delay/10) })
				}
				both.Wait()
				for i, k := range ends {
					sent := ends[1-i].written
					if k.foreign || errors.Is(k.readErr, io.EOF) && k.read != sent {
						t.Fatalf("seed %d, call %d: of %d frames: %+v", seed, call, sent, k)
					}
					if errors.Is(k.readErr, io.EOF) && sent > 0 {
						clean++
					}
				}
			}
		})
	}
	if t.Logf("%d calls ended cleanly with data", clean); clean < runs/2 {
		t.Error("too few to show anything")
	}
}
