package ping

import (
	"context"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
)

func openVC(t *testing.T, port cell.Port) *cellemu.Conn {
	e, err := cellemu.NewEndpoint(port, cellemu.EndpointConfig{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { e.Close() })
	conn, err := e.Open(cell.SignallingVC())
	if err != nil {
		t.Fatal(err)
	}
	return conn
}

func TestListenFailsWithItsPort(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far, _ := cellemu.NewLink(cellemu.LineConfig{}, cellemu.LineConfig{})
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if err := Listen(ctx, openVC(t, far)); err != nil {
			t.Errorf("when stopped: %v", err)
		}
		time.AfterFunc(time.Second, func() { near.Close() })
		if Listen(t.Context(), openVC(t, near)) == nil {
			t.Error("a port that failed was no error")
		}
	})
}

// A pickyWriter refuses the lines that contain it.
type pickyWriter string

func (w pickyWriter) Write(line []byte) (int, error) {
	if strings.Contains(string(line), string(w)) {
		return 0, io.ErrShortWrite
	}
	return len(line), nil
}

func TestOutputThatCannotBeWrittenIsAFailure(t *testing.T) {
	for refused, loss := range map[pickyWriter]float64{"time=": 0, "no answer": 1, "% lost": 0} {
		synctest.Test(t, func(t *testing.T) {
			near, far, _ := cellemu.NewLink(cellemu.LineConfig{Loss: loss}, cellemu.LineConfig{})
			openVC(t, far)
			test := Test{Count: 1, Timeout: time.Second}
			if err := test.Run(t.Context(), openVC(t, near), refused); !errors.Is(err, io.ErrShortWrite) {
				t.Errorf("%s: got %v", refused, err)
			}
		})
	}
}
