//go:build linux

package kerneltest

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/atmstack/atmstack/atmdev"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/internal/wait"
	"github.com/atmstack/atmstack/sscop"
)

func TestVirtualAdapterAnswersLoopbackOnOpenVCs(t *testing.T) {
	adapter, far := plugPort(t)
	endpoint := newEndpoint(t, far)
	dialPVC(t, pvc(adapter, 40), atmdev.QoS{})
	open, closed := must(endpoint.Open(cell.VC{VCI: 40}))(t), must(endpoint.Open(cell.VC{VCI: 41}))(t)
	for _, cfg := range []cellemu.PingConfig{{}, {Segment: true}, {Path: true}} {
		must(open.Ping(patient(t), cfg))(t)
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	if _, err := closed.Ping(ctx, cellemu.PingConfig{}); err == nil {
		t.Error("a VC that is not open answered")
	}
}

// The kernel has one queue for all of an adapter's VCs, so signalling waits for what
// their send buffers hold. A link survives while that is less than its timers allow.
func TestSignallingBesideSaturatedKernelVCs(t *testing.T) {
	for _, load := range []struct {
		rate            cell.Rate
		vcs, sendBuffer int // a buffer of 1 is the kernel's least
	}{{cell.E1, 3, 0}, {20_000, 1000, 1}} {
		t.Run(fmt.Sprint(load.vcs), func(t *testing.T) {
			near, far := newCable(t, cellemu.LineConfig{Rate: load.rate})
			adapter, endpoint := must(atmdev.Plug(patient(t), near))(t), newEndpoint(t, far)
			defer adapter.Close()
			ours, theirs := linkOver(t, dialPVC(t, pvc(adapter.Number(), 5), atmdev.QoS{}), must(endpoint.Open(cell.SignallingVC()))(t))
			stop := make(chan struct{})
			var writers sync.WaitGroup
			var ends []*cellemu.Conn
			var conns []*atmdev.Conn
			for i := range uint16(load.vcs) {
				ends = append(ends, must(endpoint.Open(cell.VC{VCI: 32 + i}))(t))
				conns = append(conns, floodingPVC(t, pvc(adapter.Number(), 32+i), load.sendBuffer))
			}
			for _, conn := range conns {
				writers.Go(func() {
					for frame, err := make([]byte, floodFrame), error(nil); err == nil && !wait.IsClosed(stop); {
						_, err = conn.Write(frame)
					}
				})
			}

			var longest time.Duration
			for began := time.Now(); time.Since(began) < 15*time.Second; time.Sleep(100 * time.Millisecond) {
				sent := time.Now()
				must(ours.Write([]byte("still up")))(t)
				expectMessage(t, theirs, []byte("still up"))
				longest = max(longest, time.Since(sent))
			}
			var frames []uint64
			for _, end := range ends {
				frames = append(frames, end.Stats().FramesReceived)
			}
			close(stop)
			writers.Wait()
			check(t, errors.Join(ours.Close(), theirs.Close()))

			least, most := slices.Min(frames), slices.Max(frames)
			t.Logf("%d VCs at %v: a message took at most %v; each VC got %d to %d frames", load.vcs, load.rate, longest, least, most)
			if least == 0 || least < most/2 {
				t.Error("a VC was starved")
			}
			for fault, n := range endpoint.Stats().AAL5.Faults() {
				if n > 0 {
					t.Errorf("%d frames were dropped: %v", n, fault)
				}
			}
		})
	}
}

const floodFrame = 400 // bytes

func floodingPVC(t *testing.T, addr atmdev.PVCAddr, sendBuffer int) *atmdev.Conn {
	conn := dialPVC(t, addr, atmdev.QoS{Send: atmdev.Traffic{MaxSDU: floodFrame}})
	if sendBuffer > 0 {
		var err error
		check(t, must(conn.SyscallConn())(t).Control(func(fd uintptr) {
			err = syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_SNDBUF, sendBuffer)
		}))
		check(t, err)
	}
	return conn
}

func linkOver(t *testing.T, a, b net.Conn) (caller, listener *sscop.Conn) {
	var err error
	var accepting sync.WaitGroup
	ctx := patient(t)
	accepting.Go(func() { listener, err = sscop.Accept(ctx, b, sscop.Config{}) })
	caller = must(sscop.Dial(ctx, a, sscop.Config{}))(t)
	accepting.Wait()
	check(t, err)
	check(t, listener.SetDeadline(time.Now().Add(patience)))
	return caller, listener
}
