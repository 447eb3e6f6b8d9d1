// Package ping tests a VC with OAM loopback cells, and times the answers.
package ping

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/atmstack/atmstack/cellemu"
)

// A Test is a series of loopback cells.
type Test struct {
	cellemu.PingConfig
	Count    uint          // zero goes on until the context ends
	Interval time.Duration // the least time between two cells
	Timeout  time.Duration // for each answer
}

// Run writes a line for each cell and one of totals. It fails if no answer came.
func (p *Test) Run(ctx context.Context, conn *cellemu.Conn, out io.Writer) error {
	var total totals
	for (p.Count == 0 || total.sent < p.Count) && ctx.Err() == nil {
		next := time.After(p.Interval)
		if err := p.once(ctx, out, conn, &total); err != nil {
			return err
		}
		if total.sent != p.Count {
			select {
			case <-next:
			case <-ctx.Done():
			}
		}
	}
	if _, err := fmt.Fprintln(out, total); err != nil || total.answered > 0 {
		return err
	}
	if alarm := conn.Stats().Alarm; alarm != cellemu.NoAlarm {
		return fmt.Errorf("no answer on %v, which has an alarm: %v", conn.VC(), alarm)
	}
	return fmt.Errorf("no answer on %v: check that the far end is running and has that VC open", conn.VC())
}

// Listen drops any frames, and returns when ctx ends or the port fails.
func Listen(ctx context.Context, conn *cellemu.Conn) error {
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	for {
		_, err := conn.Read(nil)
		if errors.Is(err, net.ErrClosed) && ctx.Err() != nil { // a port that fails may say the same
			return nil
		}
		if !errors.Is(err, io.ErrShortBuffer) {
			return err
		}
	}
}

func (p *Test) once(ctx context.Context, out io.Writer, conn *cellemu.Conn, total *totals) error {
	ctx, cancel := context.WithTimeout(ctx, p.Timeout)
	defer cancel()
	where := conn.VC().String()
	if p.Path {
		where = fmt.Sprint("path ", conn.VC().VPI)
	}
	switch rtt, err := conn.Ping(ctx, p.PingConfig); {
	case err == nil:
		total.add(rtt)
		_, err = fmt.Fprintf(out, "answer on %s: seq=%d time=%.3f ms\n", where, total.sent, milliseconds(rtt))
		return err
	case errors.Is(err, context.DeadlineExceeded):
		total.sent++
		_, err = fmt.Fprintf(out, "no answer on %s: seq=%d\n", where, total.sent)
		return err
	case ctx.Err() == nil:
		return err
	}
	return nil
}

type totals struct {
	sent, answered       uint
	least, sum, greatest time.Duration
}

func (t *totals) add(rtt time.Duration) {
	if t.answered == 0 || rtt < t.least {
		t.least = rtt
	}
	t.sent, t.answered, t.sum, t.greatest = t.sent+1, t.answered+1, t.sum+rtt, max(t.greatest, rtt)
}

func (t totals) String() string {
	s := fmt.Sprintf("%d sent, %d answered, %.3g%% lost", t.sent, t.answered, 100*float64(t.sent-t.answered)/float64(max(t.sent, 1)))
	if t.answered == 0 {
		return s
	}
	return fmt.Sprintf("%s; round trip min/avg/max = %.3f/%.3f/%.3f ms",
		s, milliseconds(t.least), milliseconds(t.sum)/float64(t.answered), milliseconds(t.greatest))
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
