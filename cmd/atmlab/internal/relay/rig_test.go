package relay

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/framing"
	"github.com/atmstack/atmstack/internal/wait"
)

var (
	fast = cellemu.LineConfig{Rate: cell.OC3, Delay: time.Millisecond}
	slow = cellemu.LineConfig{Rate: 151, Delay: time.Millisecond} // 64 kbit/s
	far  = cellemu.LineConfig{Rate: cell.E1, Delay: 700 * time.Millisecond}
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// A rig is two hosts on a line, in virtual time.
type rig struct {
	*testing.T
	line  cellemu.LineConfig
	ports [2]*faultyPort
	hosts [2]*cellemu.Endpoint
}

// A faultyPort loses the cells that its host sends and drop picks.
type faultyPort struct {
	cell.Port
	drop atomic.Pointer[func(*cell.Cell) bool]
}

func (p *faultyPort) WriteCells(cells []cell.Cell) error {
	var kept []cell.Cell
	for _, c := range cells {
		if drop := p.drop.Load(); drop == nil || !(*drop)(&c) {
			kept = append(kept, c)
		}
	}
	return p.Port.WriteCells(kept)
}

func (r *rig) drop(host int, pick func(*cell.Cell) bool) { r.ports[host].drop.Store(&pick) }

func every(*cell.Cell) bool { return true }
func none(*cell.Cell) bool  { return false }

func onLine(t *testing.T, line cellemu.LineConfig, test func(*rig)) { throughWire(t, line, nil, test) }

// throughWire adds a wire, if there is one, whose faults the hosts know nothing of.
func throughWire(t *testing.T, line cellemu.LineConfig, wire *cellemu.LineConfig, test func(*rig)) {
	synctest.Test(t, func(t *testing.T) {
		a, b, err := cellemu.NewLink(line, line)
		r := &rig{T: t, line: line, ports: [2]*faultyPort{{Port: must(a, err)}, {Port: b}}}
		for i, port := range r.ports {
			if wire != nil {
				port.Port = must(cellemu.Impair(port.Port, cellemu.LineConfig{}, *wire))
			}
			r.hosts[i] = must(cellemu.NewEndpoint(port, cellemu.EndpointConfig{}))
			t.Cleanup(func() { r.hosts[i].Close() })
		}
		test(r)
	})
}

// A command is a relay that runs as the command would run it.
type command struct {
	t         *testing.T
	stdin     io.Reader
	stdout    io.Writer
	mode      framing.Mode
	out, log  lockedBuffer
	interrupt context.CancelFunc
	done      chan struct{}
	err       error
}

func (r *rig) command(stdin io.Reader) *command {
	c := &command{t: r.T, stdin: stdin, mode: framing.Raw, done: make(chan struct{})}
	c.stdout = &c.out
	return c
}

func (c *command) logger() *slog.Logger { return slog.New(slog.NewTextHandler(&c.log, nil)) }

func (c *command) input(maxSDU int) *Input {
	return NewInput(c.stdin, c.mode, framing.Limits{Min: 1, Max: maxSDU}, c.logger())
}

func (c *command) output() *Output { return NewOutput(c.stdout, framing.Raw, c.logger()) }

func (c *command) start(run func(context.Context) error) *command {
	var ctx context.Context
	ctx, c.interrupt = context.WithCancel(context.Background())
	go func() {
		defer close(c.done)
		c.err = run(ctx)
	}()
	c.t.Cleanup(func() { c.interrupt(); <-c.done })
	synctest.Wait()
	return c
}

// ends waits for the command. It must succeed if want is empty, and otherwise
// fail with an error that has each text.
func (c *command) ends(want ...string) *command {
	c.t.Helper()
	select {
	case <-c.done:
	case <-time.After(10 * time.Minute):
		c.t.Fatalf("still running:\n%s", &c.log)
	}
	if (c.err == nil) != (len(want) == 0) {
		c.t.Fatalf("got %v, want %q\n%s", c.err, want, &c.log)
	}
	for _, text := range want {
		if !strings.Contains(c.err.Error(), text) {
			c.t.Fatalf("got %q, want %q", c.err, text)
		}
	}
	return c
}

func (c *command) wrote(n int) {
	c.t.Helper()
	if got := len(c.out.String()); got != n {
		c.t.Errorf("wrote %d bytes, want %d", got, n)
	}
}

type lockedBuffer struct {
	mu sync.Mutex
	b  bytes.Buffer
}

func (l *lockedBuffer) Write(b []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.b.Write(b)
}

func (l *lockedBuffer) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.b.String()
}

func file(size int) io.Reader { return bytes.NewReader(make([]byte, size)) }

// pipe returns a pipe that gives each piece a second after the one before, and stays open.
func (r *rig) pipe(pieces ...string) io.Reader {
	out, in := io.Pipe()
	r.Cleanup(func() { in.Close() })
	go func() {
		for _, piece := range pieces {
			_, _ = io.WriteString(in, piece) // fails only when the test is over
			wait.For(r.Context(), time.Second)
		}
	}()
	return out
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(b []byte) (int, error) { return f(b) }

var fullDisk = writerFunc(func([]byte) (int, error) { return 0, errors.New("no space left") })

// unreadPipe takes nothing until the test is over.
func (r *rig) unreadPipe() io.Writer {
	return writerFunc(func([]byte) (int, error) { <-r.Context().Done(); return 0, io.ErrClosedPipe })
}
