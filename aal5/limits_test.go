package aal5_test

import (
	"bytes"
	"reflect"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
)

func TestConfigOutOfRange(t *testing.T) {
	for _, config := range []aal5.Config{{MaxSDU: -1}, {MaxSDU: 65536}, {MaxMemory: -1}, {MaxMemory: 65535}} {
		if _, err := aal5.NewReassembler(config); err == nil {
			t.Errorf("%+v was accepted", config)
		}
	}
}

func TestSizeLimit(t *testing.T) {
	const limit = 100
	for n := limit + 1; n < 6*limit; n++ {
		long, fits := cellsOf(t, frameOf(vcA, n)), frameOf(vcA, limit)
		r := newReceiver(t, aal5.Config{MaxSDU: limit})
		r.Add(start, slices.Concat(long, cellsOf(t, fits))...)
		r.wantFaults(t, aal5.ErrTooLong)
		r.wantFrames(t, fits)
		var pieces []byte
		for _, e := range r.errors {
			pieces = append(pieces, e.Data...)
		}
		if !bytes.Equal(pieces, payloads(long)) {
			t.Fatalf("%d bytes: the pieces reported are not the frame", n)
		}
	}
}

func TestTimeoutRunsFromTheLatestCell(t *testing.T) {
	slow := frameOf(vcA, 100)
	a, b := cellsOf(t, slow), cellsOf(t, frameOf(vcB, 100))
	r := newReceiver(t, aal5.Config{Timeout: time.Second})
	r.Add(start, a[0], b[0])
	r.Add(start.Add(900*time.Millisecond), a[1])
	if got := r.Deadline(); !got.Equal(start.Add(time.Second)) {
		t.Fatalf("the deadline is after %v", got.Sub(start))
	}
	r.HandleTimeout(r.Deadline().Add(-1))
	r.wantFaults(t)

	r.Add(start.Add(1800*time.Millisecond), a[2])
	r.wantFaults(t, aal5.ErrTimeout)
	r.wantFrames(t, slow)
	if e := r.errors[0]; e.VC != vcB || !e.Last.Equal(start) || !r.Deadline().IsZero() {
		t.Errorf("got %+v and deadline %v", e, r.Deadline())
	}
}

func TestNoTimeout(t *testing.T) {
	f := frameOf(vcA, 50)
	r := newReceiver(t, aal5.Config{Timeout: -1})
	r.Add(start, cellsOf(t, f)[0])
	if !r.Deadline().IsZero() {
		t.Error("there is a deadline")
	}
	r.Add(start.AddDate(1, 0, 0), cellsOf(t, f)[1])
	r.wantFrames(t, f)
}

func TestFlush(t *testing.T) {
	f := frameOf(vcA, 100)
	r := newReceiver(t, aal5.Config{})
	r.Add(start, cellsOf(t, f)[0], cellsOf(t, frameOf(vcB, 100))[0])
	r.FlushVC(vcA)
	r.FlushVC(vcA)
	r.Add(start, cellsOf(t, f)...)
	r.wantFaults(t, aal5.ErrUnfinished)
	r.wantFrames(t, f)
	r.Flush()
	r.wantFaults(t, aal5.ErrUnfinished, aal5.ErrUnfinished)
	if r.errors[0].VC != vcA || r.errors[1].VC != vcB {
		t.Errorf("got %v", r.errors)
	}
}

func liveHeap() int {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return int(m.HeapAlloc)
}

func TestPeerOpensEveryVC(t *testing.T) {
	const limit = 2 << 20
	vcs := 1 << 20
	if testing.Short() {
		vcs = 1 << 16
	}
	honest := cellsOf(t, frameOf(vcA, 1500))
	before := liveHeap()
	r := newReassembler(t, aal5.Config{Format: cell.NNI, MaxMemory: limit})
	for i := range vcs {
		var c cell.Cell
		c.SetHeader(cell.Header{VC: cell.VC{VPI: uint16(1 + i%4095), VCI: uint16(32 + i/4095)}})
		r.Add(start, c)
		if i%64 == 0 {
			r.Add(start, honest[i/64%len(honest)])
		}
	}
	s := r.Stats()
	if want := uint64(vcs / 64 / len(honest)); s.Frames != want || int(s.Dropped(aal5.ErrEvicted))+s.InProgress != vcs {
		t.Errorf("want %d frames, and every other VC evicted or held: %+v", want, s)
	}
	if used := liveHeap() - before; used > limit || s.Memory > limit {
		t.Errorf("the heap grew by %d bytes and %d are charged, with a limit of %d", used, s.Memory, limit)
	}
	runtime.KeepAlive(r)
}

// Each byte of the script picks a VC and what it sends next.
func FuzzReassembler(f *testing.F) {
	f.Add([]byte("\x00\x01\x02\x03\x10\x31\x72\xf3\xf0\xf1\xf2\x08\x09\x0a\x0b\xf4\xf5\xf6\xf7\xfc"))
	f.Add(bytes.Repeat([]byte{0x70, 0x71, 0x72, 0x73, 0x09}, 20))
	f.Fuzz(func(t *testing.T, script []byte) {
		config := aal5.Config{MaxSDU: 600, MaxMemory: 2000}
		single, batched := newReceiver(t, config), newReceiver(t, config)
		var queues [4][]cell.Cell
		now := start
		for _, b := range script {
			vc, n := b&3, int(b>>4)+1
			if len(queues[vc]) == 0 {
				queues[vc] = cellsOf(t, frameOf(cell.VC{VCI: 32 + uint16(vc)}, n*50))
			}
			cells := queues[vc][:min(n, len(queues[vc]))]
			queues[vc] = queues[vc][len(cells):]
			if b&4 != 0 {
				now = now.Add(2 * time.Second)
			}
			if b&8 != 0 {
				cells = cells[1:]
			}
			batched.Add(now, cells...)
			for _, c := range cells {
				single.Add(now, c)
			}
			if m := max(batched.Stats().Memory, single.Stats().Memory); m > config.MaxMemory {
				t.Fatalf("%d bytes held", m)
			}
		}
		for _, r := range []*receiver{single, batched} {
			r.Flush()
			seen := 0
			for _, f := range r.frames {
				if seen += aal5.CellCount(len(f.SDU)); !reflect.DeepEqual(f, frameOf(f.VC, len(f.SDU))) {
					t.Fatalf("a frame on %v was never sent", f.VC)
				}
			}
			for _, e := range r.errors {
				seen += len(e.Data) / cell.PayloadSize
			}
			if s := r.Stats(); uint64(seen) != s.Cells || s.InProgress != 0 {
				t.Fatalf("%d cells are accounted for: %+v", seen, s)
			}
		}
	})
}

func TestShortFramesFitAfterLongOnes(t *testing.T) {
	r, err := aal5.NewReassembler(aal5.Config{})
	if err != nil {
		t.Fatal(err)
	}
	interleave := func(vcs, size int) {
		frame, _ := aal5.AppendCells(nil, aal5.Frame{SDU: make([]byte, size)})
		for _, c := range frame {
			for vci := range vcs {
				c.SetHeader(cell.Header{VC: cell.VC{VCI: uint16(32 + vci)}, PT: c.Header(cell.UNI).PT})
				r.Add(time.Unix(1, 0), c)
			}
		}
	}
	interleave(250, aal5.MaxSDU) // leaves nearly all the memory in long buffers
	interleave(1000, 1500)
	if s := r.Stats(); s.Frames != 1250 {
		t.Errorf("%+v", s)
	}
}
