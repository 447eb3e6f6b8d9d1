package cellemu

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/sender"
)

// closers are the two ways to close a VC and wait for its frames.
var closers = map[string]func(*Conn) closer{
	"VC": func(c *Conn) closer { return c }, "endpoint": func(c *Conn) closer { return c.endpoint },
}

type closer interface {
	Close() error
	Shutdown(context.Context) error
}

func within(t *testing.T, d time.Duration) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), d)
	t.Cleanup(cancel)
	return ctx
}

func wantError(t *testing.T, err, cause error, text string) {
	t.Helper()
	if !errors.Is(err, cause) || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v; want %q and %v", err, text, cause)
	}
}

func TestCloseSendsWhatWasWritten(t *testing.T) {
	for name, of := range closers {
		for _, rate := range []cell.Rate{1, 151, cell.OC3} {
			synctest.Test(t, func(t *testing.T) {
				a, b := connPair(t, LineConfig{Rate: rate}, EndpointConfig{})
				go func() {
					if _, err := a.Read(nil); !errors.Is(err, net.ErrClosed) {
						t.Errorf("a waiting Read gave %v", err)
					}
				}()
				frame := make([]byte, aal5.MaxSDU)
				ok(a.Write(frame))
				if err := of(a).Close(); err != nil || a.endpoint.Stats().CellsSent != 1366 || a.Stats().FramesSent != 1 {
					t.Fatalf("%s at %v: Close gave %v; %+v", name, rate, err, a.endpoint.Stats())
				}
				if _, err := a.Write(frame); !errors.Is(err, net.ErrClosed) {
					t.Errorf("Write after Close gave %v", err)
				}
				wantFrame(t, b, frame)
			})
		}
	}
}

// A stuckPort takes no cell until it is closed.
type stuckPort struct{ *LinkPort }

func (p stuckPort) WriteCells([]cell.Cell) error {
	<-p.closed
	return net.ErrClosed
}

func TestCloseGivesUpOnAStuckPort(t *testing.T) {
	for name, of := range closers {
		for _, size := range []int{1, 1000} { // wholly in the write that is stuck, or not
			synctest.Test(t, func(t *testing.T) {
				p, _ := linkOf(LineConfig{})
				c, began := ok(endpointOn(t, stuckPort{p}, EndpointConfig{}).Open(testVC)), time.Now()
				ok(c.Write(make([]byte, size)))
				if err := of(c).Close(); err == nil || time.Since(began) != sender.Patience {
					t.Errorf("%s, %d bytes: Close gave %v after %v", name, size, err, time.Since(began))
				}
				c.endpoint.Close()
				if s := c.Stats(); s.FramesSent != 0 || s.BytesSent != 0 || s.FramesUnsent != 1 {
					t.Errorf("%s, %d bytes: %+v", name, size, s)
				}
			})
		}
	}
}

func TestShutdownCutsACloseShort(t *testing.T) {
	for _, of := range closers {
		synctest.Test(t, func(t *testing.T) {
			a, _ := connPair(t, LineConfig{Rate: 151}, EndpointConfig{})
			ok(a.Write(make([]byte, 40000)))
			began, closed := time.Now(), make(chan error)
			go func() { closed <- of(a).Close() }()
			for _, err := range []error{of(a).Shutdown(within(t, time.Second)), <-closed} {
				wantError(t, err, context.DeadlineExceeded, "1 frame was not sent")
			}
			if s := a.Stats(); time.Since(began) > 1100*time.Millisecond || s.FramesSent != 0 || s.FramesUnsent != 1 {
				t.Errorf("after %v: %+v", time.Since(began), s)
			}
		})
	}
}

func TestCloseWaitsOnlyForItsOwnFrames(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := connPair(t, LineConfig{Rate: 151}, EndpointConfig{})
		ok(ok(a.endpoint.Open(cell.VC{VCI: 99})).Write(make([]byte, aal5.MaxSDU)))
		time.Sleep(time.Second)
		began := time.Now()
		ok(a.Write(make([]byte, 400)))
		if err := a.Close(); err != nil || time.Since(began) > 200*time.Millisecond {
			t.Errorf("Close gave %v after %v", err, time.Since(began))
		}
		wantFrame(t, b, make([]byte, 400))
	})
}

func TestCutFrameSparesTheNextUseOfItsVC(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, q := linkOf(LineConfig{Rate: 151})
		var sent []cell.Cell
		near := endpointOn(t, Tap(p, func(c []cell.Cell) { sent = append(sent, c...) }, nil), EndpointConfig{})
		old, far := ok(near.Open(testVC)), ok(endpointOn(t, q, EndpointConfig{}).Open(testVC))
		ok(old.Write(bytes.Repeat([]byte("old"), 10_000)))
		wantError(t, old.Shutdown(within(t, time.Second)), context.DeadlineExceeded, "VC 1/32: 1 frame was not sent")
		if cells, midFrame := far.Arrivals(); cells < 140 || !midFrame {
			t.Errorf("%d cells have arrived, in mid-frame: %v", cells, midFrame)
		}

		next := ok(near.Open(testVC))
		_ = next.SetService(cell.Service{Class: cell.Signalling})
		ok(next.Write([]byte("new")))
		wantFrame(t, far, []byte("new"))
		next.Close()
		if cut := len(sent) - 2; sent[cut] != aal5.Abort(testVC, sent[:cut]) || far.endpoint.Stats().AAL5.Dropped(aal5.ErrAborted) != 1 {
			t.Errorf("the frame ended with % x", sent[cut])
		}
		if cells, midFrame := far.Arrivals(); int(cells) != len(sent) || midFrame {
			t.Errorf("%d of %d cells have arrived, in mid-frame: %v", cells, len(sent), midFrame)
		}
	})
}

func TestVCReopenedWhileItIsClosingKeepsOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, far := connPair(t, LineConfig{Rate: 151}, EndpointConfig{})
		var closing sync.WaitGroup
		for use := range 4 {
			if use != 1 {
				ok(c.Write(bytes.Repeat([]byte{byte(use)}, 1000)))
			}
			old := c
			closing.Go(func() { ok(0, old.Close()) })
			synctest.Wait()
			c = ok(c.endpoint.Open(testVC))
		}
		for _, use := range []byte{0, 2, 3} {
			wantFrame(t, far, bytes.Repeat([]byte{use}, 1000))
		}
		closing.Wait()
	})
}

// An endingPort fails to write, with the error of a stream that has ended.
type endingPort struct{ cell.Port }

func (endingPort) WriteCells([]cell.Cell) error { return io.EOF }

func TestCloseReportsWhatAFailedPortLost(t *testing.T) {
	for _, of := range closers {
		synctest.Test(t, func(t *testing.T) {
			p, _ := linkOf(LineConfig{})
			c := ok(endpointOn(t, endingPort{p}, EndpointConfig{}).Open(testVC))
			ok(c.Write([]byte("lost")))
			synctest.Wait()
			_, readErr := c.Read(nil)
			if err := of(c).Close(); err == nil || !strings.Contains(err.Error(), "1 frame was not sent") || readErr == nil || errors.Is(errors.Join(err, readErr), io.EOF) {
				t.Errorf("Read gave %v, and Close %v", readErr, err)
			}
		})
	}
}

func TestCloseWaitsForAnImpairedCable(t *testing.T) {
	for _, patient := range []bool{true, false} {
		synctest.Test(t, func(t *testing.T) {
			p, q := linkOf(LineConfig{})
			impaired := ok(Impair(p, LineConfig{Rate: 151, Delay: 5 * time.Second}, LineConfig{}))
			near, far := endpointOn(t, Tap(impaired, nil, nil), EndpointConfig{}), ok(endpointOn(t, q, EndpointConfig{}).Open(testVC))
			ok(ok(near.Open(testVC)).Write([]byte("slow")))
			if patient {
				ok(0, near.Close())
				wantFrame(t, far, []byte("slow"))
			} else if err := near.Shutdown(within(t, time.Second)); err == nil || !strings.Contains(err.Error(), "on the cable at closing: 1") {
				t.Errorf("Shutdown gave %v", err)
			}
		})
	}
}
