package cellemu_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/sscop"
)

var fullLoad = flag.Bool("fullload", false, "run the tests of saturated VCs at every rate and size for ten virtual minutes, which takes many real ones")

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(err error) { must(0, err) }

func dataVC(i int) cell.VC { return cell.VC{VCI: uint16(32 + i)} }

func newEndpoint(t *testing.T, port cell.Port) *cellemu.Endpoint {
	e := must(cellemu.NewEndpoint(port, cellemu.EndpointConfig{}))
	t.Cleanup(func() {
		ctx, cancel := context.WithCancel(context.Background())
		cancel()
		_ = e.Shutdown(ctx) // it counts the frames of the flood that are left
	})
	return e
}

func newLink(rate cell.Rate) (a, b *cellemu.LinkPort) {
	a, b, err := cellemu.NewLink(cellemu.LineConfig{Rate: rate}, cellemu.LineConfig{Rate: rate})
	return must(a, err), b
}

// A route joins two endpoints so that the line into the second has the given rate.
type route func(t *testing.T, rate cell.Rate, vcs int) (from, to *cellemu.Endpoint)

func direct(t *testing.T, rate cell.Rate, _ int) (from, to *cellemu.Endpoint) {
	a, b := newLink(rate)
	return newEndpoint(t, a), newEndpoint(t, b)
}

// switched feeds a switch at a multiple of the rate at which its cells leave. That
// rate is its port's, or else only its cable's.
func switched(times cell.Rate, discard cellemu.FrameDiscard, slowCable bool) route {
	return func(t *testing.T, rate cell.Rate, vcs int) (from, to *cellemu.Endpoint) {
		s := cellemu.NewSwitch(cellemu.SwitchConfig{})
		t.Cleanup(func() { s.Close() })
		portRate, cableRate := rate, cell.Unlimited
		if slowCable {
			portRate, cableRate = cell.OC3, rate
		}
		a, in := newLink(times * rate)
		out, b := newLink(cableRate)
		check(s.AddPort("in", in, cellemu.SwitchPortConfig{}))
		check(s.AddPort("out", out, cellemu.SwitchPortConfig{Rate: portRate}))
		join := func(vc cell.VC) {
			must(s.Connect(cellemu.CrossConnect{From: cellemu.SwitchVC{Port: "in", VC: vc}, To: cellemu.SwitchVC{Port: "out", VC: vc}, Discard: discard}))
		}
		join(cell.SignallingVC())
		join(cell.VC{VCI: 16})
		for i := range vcs {
			join(dataVC(i))
		}
		return newEndpoint(t, a), newEndpoint(t, b)
	}
}

// flood saturates a VC with frames of one size, and returns its far end.
func flood(from, to *cellemu.Endpoint, vc cell.VC, size int, service cell.Service) *cellemu.Conn {
	out, in := must(from.Open(vc)), must(to.Open(vc))
	check(out.SetService(service))
	go func() {
		for frame, err := make([]byte, size), error(nil); err == nil; {
			_, err = out.Write(frame)
		}
	}()
	go func() {
		for err := error(nil); err == nil || errors.Is(err, io.ErrShortBuffer); {
			_, err = in.Read(nil)
		}
	}()
	return in
}

// longestWait sends PDUs of four cells on 0/16 for a time, and returns the longest
// that one took to arrive.
func longestWait(from, to *cellemu.Endpoint, lasting time.Duration) (longest time.Duration) {
	out, in := must(from.Open(cell.VC{VCI: 16})), must(to.Open(cell.VC{VCI: 16}))
	end := time.Now().Add(lasting)
	check(in.SetDeadline(end.Add(time.Minute)))
	for pdu := make([]byte, 160); time.Until(end) > 0; time.Sleep(min(lasting/97, time.Until(end))) {
		began := time.Now()
		must(out.Write(pdu))
		must(in.Read(pdu))
		longest = max(longest, time.Since(began))
	}
	return longest
}

func wantWholeFrames(t *testing.T, e *cellemu.Endpoint) {
	t.Helper()
	for fault, n := range e.Stats().AAL5.Faults() {
		if n > 0 {
			t.Errorf("%d frames were dropped: %v", n, fault)
		}
	}
}

// signallingLink brings up a UNI link on 0/5, and returns a check that it has stayed up.
func signallingLink(t *testing.T, from, to *cellemu.Endpoint) (checkUp func()) {
	accepted := make(chan *sscop.Conn)
	x, y := must(from.Open(cell.SignallingVC())), must(to.Open(cell.SignallingVC()))
	go func() { accepted <- must(sscop.Accept(t.Context(), y, sscop.Config{})) }()
	a, b := must(sscop.Dial(t.Context(), x, sscop.Config{})), <-accepted
	return func() {
		_, err := a.Write([]byte("still up"))
		if err == nil {
			_, err = b.Read(make([]byte, 100))
		}
		if err = errors.Join(err, a.Close(), b.Close()); err != nil {
			t.Errorf("the signalling link: %v", err)
		}
	}
}

func TestThousandSaturatedVCs(t *testing.T) {
	const vcs = 1000
	usualSize := map[cell.Rate]int{151: 9180, cell.E1: 1500, cell.OC3: 1500}
	for name, route := range map[string]route{
		"endpoint":             direct,
		"switch":               switched(1, cellemu.CellDiscard, false),
		"overloaded switch":    switched(2, cellemu.EarlyPacketDiscard, false),
		"switch to slow cable": switched(2, cellemu.EarlyPacketDiscard, true),
	} {
		for _, rate := range []cell.Rate{151, cell.E1, cell.OC3} {
			for _, size := range []int{40, 1500, 9180, aal5.MaxSDU} {
				// Unless asked, each rate has one size, and a run has so many cells.
				lasting := min(rate.Duration(100_000), 10*time.Minute)
				switch {
				case *fullLoad && (size > 40 || rate < cell.OC3):
					lasting = 10 * time.Minute
				case *fullLoad: // 200 million frames would take half an hour
					lasting = 5 * time.Second
				case size != usualSize[rate] || testing.Short() && rate != cell.E1:
					continue
				case testing.Short():
					lasting = 2 * time.Second
				}
				t.Run(fmt.Sprintf("%s/%v/%d", name, rate, size), func(t *testing.T) {
					synctest.Test(t, func(t *testing.T) { saturate(t, route, rate, vcs, size, lasting) })
				})
			}
		}
	}
}

func framesReceived(ends []*cellemu.Conn) (frames []uint64) {
	for _, c := range ends {
		frames = append(frames, c.Stats().FramesReceived)
	}
	return frames
}

func saturate(t *testing.T, route route, rate cell.Rate, vcs, size int, lasting time.Duration) {
	from, to := route(t, rate, vcs)
	checkUp := signallingLink(t, from, to)
	ends := make([]*cellemu.Conn, vcs)
	for i := range ends {
		ends[i] = flood(from, to, dataVC(i), size, cell.Service{})
	}
	// The first VC has the line to itself for a moment, so counting starts later.
	time.Sleep(100*time.Millisecond + rate.Duration(32))
	frames, cells := framesReceived(ends), to.Stats().CellsReceived
	waited := longestWait(from, to, lasting)
	for i, n := range framesReceived(ends) {
		frames[i] = n - frames[i]
	}
	least, most, used := slices.Min(frames), slices.Max(frames), rate.Duration(int64(to.Stats().CellsReceived-cells))
	t.Logf("in %v: a PDU took at most %v; each VC got %d to %d frames; the line was %.1f%% full", lasting, waited, least, most, 100*float64(used)/float64(lasting))
	// On each of two lines: a batch, what the port holds, the PDU, and a POLL or STAT.
	if limit := 2 * (15*time.Millisecond + rate.Duration(8)); waited > limit {
		t.Errorf("a signalling PDU took %v, and the limit is %v", waited, limit)
	}
	if most-least > max(2, least/100) {
		t.Error("the shares differ by more than 1%, and by more than two frames")
	}
	if used < lasting*95/100 {
		t.Error("the line was not kept busy")
	}
	wantWholeFrames(t, to)
	checkUp()
}
