package cellemu

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"log/slog"
	"net"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
)

func endpointOn(t testing.TB, port cell.Port, cfg EndpointConfig) *Endpoint {
	e := ok(NewEndpoint(port, cfg))
	t.Cleanup(func() { e.Close() })
	return e
}

// connPair returns testVC at both ends of a link.
func connPair(t testing.TB, line LineConfig, cfg EndpointConfig) (a, b *Conn) {
	p, q := linkOf(line)
	return ok(endpointOn(t, p, cfg).Open(testVC)), ok(endpointOn(t, q, cfg).Open(testVC))
}

// connAndPeer returns testVC, and the bare port at the far end.
func connAndPeer(t testing.TB, cfg EndpointConfig) (*Conn, *LinkPort) {
	p, peer := linkOf(LineConfig{})
	return ok(endpointOn(t, p, cfg).Open(testVC)), peer
}

func cellsOfFrame(vc cell.VC, sdu []byte) []cell.Cell {
	return ok(aal5.AppendCells(nil, aal5.Frame{VC: vc, SDU: sdu}))
}

func wantFrame(t testing.TB, c net.Conn, want []byte) {
	t.Helper()
	buf := make([]byte, len(want)+1)
	if n, err := c.Read(buf); err != nil || !bytes.Equal(buf[:n], want) {
		t.Fatalf("read %.20q (%d bytes), %v; want %.20q (%d bytes)", buf[:n], n, err, want, len(want))
	}
}

func TestConnKeepsBoundaries(t *testing.T) {
	a, b := connPair(t, LineConfig{}, EndpointConfig{})
	sizes := []int{1, 39, 40, 41, 48, 9180, aal5.MaxSDU}
	for _, n := range sizes {
		ok(a.Write(bytes.Repeat([]byte{byte(n)}, n)))
	}
	for _, n := range sizes {
		wantFrame(t, b, bytes.Repeat([]byte{byte(n)}, n))
	}
	if _, err := a.Write(nil); !errors.Is(err, aal5.ErrEmpty) {
		t.Errorf("an empty frame: %v", err)
	}
	if _, err := a.Write(make([]byte, aal5.MaxSDU+1)); !errors.Is(err, aal5.ErrTooLong) {
		t.Errorf("a long frame: %v", err)
	}
	ok(a.Write([]byte("too long")))
	ok(a.Write([]byte("next")))
	if n, err := b.Read(make([]byte, 3)); n != 3 || !errors.Is(err, io.ErrShortBuffer) {
		t.Errorf("a short buffer: %d, %v", n, err)
	}
	wantFrame(t, b, []byte("next"))
	if out, in := a.Stats(), b.Stats(); out.FramesSent != 9 || in.FramesReceived != 9 || out.BytesSent != 74896 || in.BytesReceived != 74896 {
		t.Errorf("sent %+v, received %+v", out, in)
	}
}

func TestOpenRefuses(t *testing.T) {
	c, _ := connAndPeer(t, EndpointConfig{})
	for vc, want := range map[cell.VC]string{testVC: "in use", {}: "idle", {VPI: 2, VCI: 4}: "OAM", {VPI: 256, VCI: 32}: "UNI"} {
		if _, err := c.endpoint.Open(vc); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", vc, err, want)
		}
	}
	c.endpoint.Close()
	if _, err := c.endpoint.Open(cell.SignallingVC()); !errors.Is(err, net.ErrClosed) {
		t.Errorf("after Close: %v", err)
	}
}

func TestConnDeadlines(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := connPair(t, LineConfig{Rate: 100}, EndpointConfig{})
		began := time.Now()
		_ = b.SetReadDeadline(began.Add(time.Hour))
		time.AfterFunc(time.Second, func() { _ = b.SetDeadline(began.Add(2 * time.Second)) })
		if _, err := b.Read(nil); !errors.Is(err, os.ErrDeadlineExceeded) || time.Since(began) != 2*time.Second {
			t.Errorf("Read gave %v after %v", err, time.Since(began))
		}
		synctest.Wait()
		if _, err := b.Write([]byte{1}); !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("Write after its deadline gave %v", err)
		}
		_ = b.SetDeadline(time.Time{})

		_ = a.SetWriteDeadline(time.Now().Add(10 * time.Second))
		written := 0
		for ; ; written++ {
			if _, err := a.Write([]byte{byte(written)}); err != nil {
				break
			}
		}
		if written < 1000 || written > 1005 {
			t.Errorf("%d cells were taken in 10 s at 100 cells/s", written)
		}
		for i := range written {
			wantFrame(t, b, []byte{byte(i)})
		}
	})
}

func TestVCsTakeTurns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		bulk, far := connPair(t, LineConfig{Rate: cell.E1}, EndpointConfig{})
		a, b := ok(bulk.endpoint.Open(cell.SignallingVC())), ok(far.endpoint.Open(cell.SignallingVC()))
		go func() {
			for err := error(nil); err == nil; {
				_, err = bulk.Write(make([]byte, 400))
			}
		}()
		time.Sleep(time.Second)
		began := time.Now()
		ok(a.Write([]byte("urgent")))
		if wantFrame(t, b, []byte("urgent")); time.Since(began) > 40*time.Millisecond {
			t.Errorf("a frame waited %v behind another VC", time.Since(began))
		}
	})
}

func TestReopenedVCStartsClean(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		old, peer := connAndPeer(t, EndpointConfig{})
		putCells(t, peer, append(cellsOfFrame(testVC, []byte("unread")), serialCells(1)...)...)
		synctest.Wait()
		old.Close()
		c := ok(old.endpoint.Open(testVC))
		old.Close()
		putCells(t, peer, cellsOfFrame(testVC, []byte("new"))...)
		if wantFrame(t, c, []byte("new")); c.endpoint.unread != 0 {
			t.Errorf("%d bytes are still charged", c.endpoint.unread)
		}
	})
}

func TestPortFailureEndsEveryVC(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, peer := linkOf(LineConfig{})
		c := ok(endpointOn(t, unpluggedPort{p}, EndpointConfig{}).Open(testVC))
		putCells(t, peer, cellsOfFrame(testVC, []byte("last words"))...)
		synctest.Wait()
		p.Close()
		synctest.Wait()
		wantFrame(t, c, []byte("last words"))
		_, readErr := c.Read(nil)
		_, writeErr := c.Write([]byte{1})
		_, pingErr := c.Ping(t.Context(), PingConfig{})
		for _, err := range []error{readErr, writeErr, pingErr} {
			if !errors.Is(err, errUnplugged) {
				t.Errorf("got %v", err)
			}
		}
	})
}

func TestHeaderCorrection(t *testing.T) {
	c, peer := connAndPeer(t, EndpointConfig{})
	// After a damaged header, even one wrong bit drops the next.
	for i, damage := range []byte{0x10, 0x01, 0, 0x03, 0, 0x80} {
		cells := cellsOfFrame(testVC, []byte{byte(i)})
		cells[0][2] ^= damage
		putCells(t, peer, cells...)
	}
	for _, i := range []byte{0, 2, 4, 5} {
		wantFrame(t, c, []byte{i})
	}
	if s := c.endpoint.Stats(); s.HECCorrected != 2 || s.HECDropped != 2 {
		t.Errorf("%+v", s)
	}
}

func TestDynamipsCRC(t *testing.T) {
	cells := cellsOfFrame(testVC, make([]byte, 40))
	p := cells[0].Payload()
	binary.BigEndian.PutUint32(p[44:], crc32.ChecksumIEEE(p[:44]))

	c, peer := connAndPeer(t, EndpointConfig{AcceptDynamipsCRC: true})
	putCells(t, peer, cells...)
	wantFrame(t, c, make([]byte, 40))

	var log bytes.Buffer
	c, peer = connAndPeer(t, EndpointConfig{Logger: slog.New(slog.NewTextHandler(&log, nil))})
	putCells(t, peer, slices.Concat(cells, cells, cellsOfFrame(testVC, []byte("good")))...)
	wantFrame(t, c, []byte("good"))
	if c.Stats().BadFrames != 2 || c.endpoint.Stats().AAL5.Dropped(aal5.ErrDynamipsCRC) != 2 ||
		strings.Count(log.String(), "\n") != 1 || !strings.Contains(log.String(), "Dynamips") {
		t.Errorf("%+v; logged %q", c.Stats(), &log)
	}
}

func TestUnreadFramesAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, peer := connAndPeer(t, EndpointConfig{ReceiveQueue: 10 * (100 + frameOverhead)})
		for i := range 25 {
			putCells(t, peer, cellsOfFrame(testVC, bytes.Repeat([]byte{byte(i)}, 100))...)
		}
		synctest.Wait()
		if s := c.Stats(); s.FramesReceived != 10 || s.QueueDrops != 15 || c.endpoint.Stats().QueueDrops != 15 {
			t.Errorf("%+v", s)
		}
		wantFrame(t, c, make([]byte, 100))
	})
}

func TestFloodedVCsDoNotStarveAnother(t *testing.T) {
	if testing.Short() {
		t.Skip("fills 64 MB")
	}
	synctest.Test(t, func(t *testing.T) {
		c, peer := connAndPeer(t, EndpointConfig{})
		frame := make([]byte, aal5.MaxSDU)
		for vci := range uint16(12) {
			cells := cellsOfFrame(ok(c.endpoint.Open(cell.VC{VCI: 100 + vci})).VC(), frame)
			for range 100 {
				putCells(t, peer, cells...)
			}
			synctest.Wait()
		}
		putCells(t, peer, cellsOfFrame(testVC, frame)...)
		wantFrame(t, c, frame)
		if e := c.endpoint; e.Stats().QueueDrops == 0 || e.unread > maxUnread+2*len(frame) {
			t.Errorf("%d bytes wait; %+v", e.unread, e.Stats())
		}
	})
}

func TestEndlessFramesOnEveryVC(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const open, rounds = 30_000, 12
		c, peer := connAndPeer(t, EndpointConfig{})
		cells := make([]cell.Cell, 1<<16-32)
		for i := range cells {
			vc := cell.VC{VPI: 7, VCI: uint16(32 + i)}
			if cells[i].SetHeader(cell.Header{VC: vc}); i < open {
				ok(c.endpoint.Open(vc))
			}
		}
		for range rounds {
			putCells(t, peer, cells...)
			synctest.Wait()
		}
		putCells(t, peer, cellsOfFrame(testVC, []byte("still here"))...)
		wantFrame(t, c, []byte("still here"))
		s := c.endpoint.Stats()
		if s.UnknownVC != uint64(rounds*(len(cells)-open)) || s.AAL5.Memory > 16<<20 || s.AAL5.Dropped(aal5.ErrEvicted) == 0 {
			t.Errorf("%+v", s)
		}
		time.Sleep(time.Minute)
		if s := c.endpoint.Stats(); s.AAL5.InProgress != 0 {
			t.Errorf("a minute later: %+v", s)
		}
	})
}

func TestManyWritersAndReaders(t *testing.T) {
	const workers, each = 8, 500
	a, b := connPair(t, LineConfig{}, EndpointConfig{})
	var all sync.WaitGroup
	for w := range workers {
		all.Go(func() {
			for range each {
				ok(a.Write(bytes.Repeat([]byte{byte(w)}, 100)))
			}
		})
		all.Go(func() {
			buf := make([]byte, 200)
			for range each {
				if n := ok(b.Read(buf)); bytes.Count(buf[:n], buf[:1]) != 100 {
					t.Errorf("frames were mixed: %v", buf[:n])
				}
			}
		})
	}
	all.Wait()
}

// BenchmarkIdleVC reports the memory of a VC that has been used and is quiet.
func BenchmarkIdleVC(b *testing.B) {
	const vcs = 10_000
	heap := func() float64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return float64(m.HeapAlloc)
	}
	for b.Loop() {
		near, far := connPair(b, LineConfig{}, EndpointConfig{})
		before := heap()
		for vci := range uint16(vcs) {
			vc := cell.VC{VCI: 32 + vci}
			x, y := ok(near.endpoint.Open(vc)), ok(far.endpoint.Open(vc))
			ok(x.Write([]byte("there")))
			wantFrame(b, y, []byte("there"))
			ok(y.Write([]byte("back")))
			wantFrame(b, x, []byte("back"))
		}
		b.ReportMetric((heap()-before)/(2*vcs), "B/VC")
	}
}
