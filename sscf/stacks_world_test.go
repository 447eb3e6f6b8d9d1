package sscf_test

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/internal/drive"
	"github.com/atmstack/atmstack/q2931"
	"github.com/atmstack/atmstack/sscf"
	"github.com/atmstack/atmstack/sscop"
)

// A world is two hosts on a line, and the programs that run on them by chance.
type world struct {
	t      *testing.T
	line   cellemu.LineConfig
	cfg    sscop.Config
	nni    bool
	stream bool
	calm   bool // nothing goes wrong, so nothing may be reported
	hosts  [2]*cellemu.Endpoint
	calls  [2]*q2931.Endpoint // if the link runs on the VC of a call
	runs   [2][]*program      // a host's second is a restart
}

// A program is one run of a user of a link: it writes, reads, and leaves.
type program struct {
	*world
	id   byte
	rand *rand.Rand
	conn *sscop.Conn
	data net.Conn // conn, or its stream

	written                 []byte // what Write took
	read                    []byte
	wasReset, peerRestarted bool // Read said so
	readErr                 error
	left                    bool // it did not crash
	closeErr                error
}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func upTo(r *rand.Rand, limits ...time.Duration) time.Duration {
	return time.Duration(r.Int64N(int64(pick(r, limits...)) + 1))
}

func newWorld(t *testing.T, r *rand.Rand) *world {
	w := &world{t: t, nni: r.IntN(8) == 0, stream: r.IntN(2) == 0, calm: r.IntN(5) == 0}
	w.cfg = sscop.Config{Window: pick(r, 2, 16, 128), SendQueue: pick(r, 2, 128), MaxSDU: pick(r, 40, 500, 4096), Adaptive: r.IntN(4) == 0}
	w.line = cellemu.LineConfig{
		Rate:  pick(r, 151, 151, 1208, cell.E1, 80_000, cell.OC3),
		Delay: upTo(r, time.Millisecond, 30*time.Millisecond, 300*time.Millisecond), Seed: r.Uint64(),
	}
	if w.nni { // whose own timers suit a fast line, a short one, and a quick reader
		w.cfg.Window, w.cfg.MaxSDU = 128, min(w.cfg.MaxSDU, 500)
		w.cfg.TimerCC, w.cfg.TimerIdle, w.cfg.TimerKeepAlive, w.cfg.TimerNoResponse = time.Second, time.Second, time.Second, 4*time.Second
	}
	if !w.calm {
		w.line.Loss = pick(r, 0, 0, 0.001, 0.03)
		for range r.IntN(3) {
			w.line.Outages = append(w.line.Outages, cellemu.Outage{At: upTo(r, 3*time.Second, 20*time.Second), For: 1 + upTo(r, time.Second, 12*time.Second)})
		}
	}
	near, far, err := cellemu.NewLink(w.line, w.line)
	w.must(err)
	for i, port := range []cell.Port{near, far} {
		w.hosts[i], err = cellemu.NewEndpoint(port, cellemu.EndpointConfig{})
		w.must(err)
		t.Cleanup(func() { w.hosts[i].Close() })
	}
	if r.IntN(6) == 0 {
		for i, host := range w.hosts {
			open := func(vc cell.VC) (net.Conn, error) { return host.Open(vc) }
			signalling, err := open(cell.SignallingVC())
			w.must(err)
			w.calls[i], err = q2931.NewEndpoint(signalling, open, q2931.Config{})
			w.must(err)
			t.Cleanup(func() { w.calls[i].Close() })
		}
	}
	return w
}

// openVC may fail only for a call.
func (w *world) openVC(ctx context.Context, host int) (net.Conn, error) {
	switch e := w.calls[host]; {
	case e == nil:
		vc, err := w.hosts[host].Open(cell.SignallingVC())
		w.must(err)
		return vc, nil
	case host == 0:
		return e.Dial(ctx, q2931.Addr{}, q2931.MustParseAddr("+1"))
	default:
		l, err := e.Listen(q2931.Addr{})
		w.must(err)
		defer l.Close()
		offer, err := l.Next(ctx)
		if err != nil {
			return nil, err
		}
		return offer.Answer(ctx)
	}
}

func (w *world) must(err error) {
	if err != nil {
		panic(err)
	}
}

// A crashableVC sends nothing more once its program has crashed.
type crashableVC struct {
	net.Conn
	crashed atomic.Bool
}

func (v *crashableVC) Shutdown(ctx context.Context) error { return drive.Shutdown(ctx, v.Conn) }

func (v *crashableVC) Write(b []byte) (int, error) {
	if v.crashed.Load() {
		return len(b), nil
	}
	return v.Conn.Write(b)
}

// runHost runs a program, and after some crashes a second one.
func (w *world) runHost(host int, r *rand.Rand) {
	for run := range 2 {
		p := &program{world: w, id: byte(2*run + host), rand: r}
		w.runs[host] = append(w.runs[host], p)
		if p.run(host, host == 0 || run > 0); p.left || r.IntN(4) == 0 {
			return
		}
		time.Sleep(upTo(r, 0, time.Second, 10*time.Second))
	}
}

func (p *program) connect(host int, dial bool, vc *crashableVC) (err error) {
	ctx, cancel := context.WithTimeout(context.Background(), 15*time.Second)
	defer cancel()
	switch vc.Conn, err = p.openVC(ctx, host); {
	case err != nil:
	case p.nni:
		var conn *sscf.NNIConn
		if conn, err = sscf.DialNNI(ctx, vc, sscf.NNIConfig{SSCOP: p.cfg, N1: 3}); err == nil {
			p.conn = conn.Conn
		}
	case dial:
		p.conn, err = sscf.DialUNI(ctx, vc, p.cfg)
	default:
		p.conn, err = sscf.AcceptUNI(ctx, vc, p.cfg)
	}
	if p.data = p.conn; err == nil && p.stream {
		p.data = p.conn.Stream()
	}
	return err
}

func (p *program) run(host int, dial bool) {
	vc, r := new(crashableVC), p.rand
	if p.closeErr = p.connect(host, dial, vc); p.closeErr != nil {
		return
	}
	var reading, writing sync.WaitGroup
	readers, writers := rand.New(rand.NewPCG(r.Uint64(), 0)), rand.New(rand.NewPCG(r.Uint64(), 0))
	reading.Go(func() { p.readAll(readers) })
	writing.Go(func() { p.writeSome(writers, host) })
	defer writing.Wait()
	defer reading.Wait()

	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	way := r.IntN(12)
	switch {
	case p.calm && host == 0 || !p.calm && way < 5:
		writing.Wait()
	case p.calm:
		reading.Wait()
	case way < 8:
		within(ctx, &reading)
	default:
		time.Sleep(upTo(r, 100*time.Millisecond, 2*time.Second, 20*time.Second))
	}
	switch way = r.IntN(12); {
	case p.calm || way > 5:
	case way == 0:
		_ = p.conn.Abort(ctx) // Close repeats what it costs
	case way == 1:
		_ = p.conn.Release(ctx)
	case way == 2:
		_ = p.conn.Resync(ctx)
	default:
		vc.crashed.Store(way > 3)
		brief, cancel := context.WithTimeout(ctx, upTo(r, 0, time.Second))
		defer cancel()
		p.closeErr, p.left = p.conn.Shutdown(brief), way == 3
		return
	}
	p.closeErr, p.left = p.data.Close(), true
}

func within(ctx context.Context, wg *sync.WaitGroup) {
	done := make(chan struct{})
	go func() { wg.Wait(); close(done) }()
	select {
	case <-done:
	case <-ctx.Done():
	}
}

// unit is the size of the words that programs write: an id, and an offset.
const unit = 8

func (p *program) writeSome(r *rand.Rand, host int) {
	writes, pause := pick(r, 0, 1, 3, 12, 25), pick(r, 0, 0, time.Second)
	if p.calm && host == 1 {
		return // host 0 may be gone by then
	}
	for range writes {
		size := pick(r, unit, p.cfg.MaxSDU)
		if p.stream {
			size += pick(r, 0, 2*unit)
		}
		var b []byte
		for len(b)+unit <= size {
			b = binary.BigEndian.AppendUint64(b, uint64(p.id)<<56|uint64(len(p.written)+len(b)))
		}
		n, err := p.data.Write(b)
		p.written = append(p.written, b[:n]...)
		if err != nil && (p.stream || !errors.As(err, new(*sscop.ResetError))) {
			return
		}
		time.Sleep(upTo(r, pause))
	}
}

func (p *program) readAll(r *rand.Rand) {
	buf, pause := make([]byte, p.cfg.MaxSDU), pick(r, 0, 0, time.Second, 12*time.Second)
	if p.stream {
		buf = buf[:len(buf)/pick(r, 1, 3)]
	}
	if p.calm {
		pause = min(pause, time.Second)
	}
	for {
		n, err := p.data.Read(buf)
		p.read = append(p.read, buf[:n]...)
		p.peerRestarted = p.peerRestarted || errors.Is(err, sscop.ErrPeerRestarted)
		if errors.As(err, new(*sscop.ResetError)) && !p.stream {
			p.wasReset = true
		} else if err != nil {
			p.readErr = err
			return
		}
		time.Sleep(upTo(r, pause))
	}
}

func (p *program) sawEOF() bool { return errors.Is(p.readErr, io.EOF) }
