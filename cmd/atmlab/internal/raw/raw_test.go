package raw

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/cmd/atmlab/internal/framing"
)

// A socket drops in silence what has not been read when the next message comes.
type socket chan []byte

func (s socket) Read() ([]byte, error) {
	if msg, open := <-s; open {
		return msg, nil
	}
	return nil, io.EOF
}

func (socket) Write([]byte) (int, error)      { return 1, nil }
func (socket) Arrived() uint64                { return 0 }
func (socket) Lost() error                    { return nil }
func (socket) Shutdown(context.Context) error { return nil }

func (s socket) receive(count int, msg []byte) {
	defer close(s)
	for range count {
		time.Sleep(time.Microsecond)
		select {
		case s <- msg:
		default:
		}
	}
}

type slowOutput struct{}

func (slowOutput) Write(b []byte) (int, error) { time.Sleep(time.Second); return len(b), nil }

func TestASlowOutputLosesNothingInSilence(t *testing.T) {
	const size = 1 << 15
	for count, dropped := range map[int]int{100: 0, maxWaitingBytes/size + 7: 7} {
		synctest.Test(t, func(t *testing.T) {
			s := make(socket, 1)
			go s.receive(count, make([]byte, size))
			r := Relay{
				Channel: s, Log: slog.New(slog.DiscardHandler), Linger: time.Second,
				In:  framing.NewReader(strings.NewReader(""), framing.Raw, framing.Limits{Min: 1, Max: size}),
				Out: framing.NewWriter(slowOutput{}, framing.Raw),
			}
			err := r.Run(t.Context())
			told := err == nil && dropped == 0 || strings.HasPrefix(fmt.Sprint(err), fmt.Sprint(dropped, " messages arrived and were dropped"))
			if written := int(r.received.Load()); written != count-dropped || !told {
				t.Errorf("%d of %d were written: %v", written, count, err)
			}
		})
	}
}
