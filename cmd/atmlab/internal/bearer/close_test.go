package bearer

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"strings"
	"testing"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/internal/drive"
)

func TestShutdownReportsUnsentFramesAndFreesThePort(t *testing.T) {
	b, _ := bearerPair(t, UDP)
	b.Rate = 10
	conn := openVC(t, b)
	if _, err := conn.Write(make([]byte, 60_000)); err != nil {
		t.Fatal(err)
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if err := drive.Shutdown(ended, conn); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	if _, ok := openVC(t, b).(interface{ SetService(cell.Service) error }); !ok {
		t.Error("the VC has lost SetService")
	}
}

func TestAnyPortOnBothUDPBearers(t *testing.T) {
	for _, kind := range []Kind{UDP, SSCOPUDP} {
		x, y := bearerPair(t, kind)
		var log bytes.Buffer
		x.Address, x.Logger = "127.0.0.1:*", slog.New(slog.NewTextHandler(&log, nil))
		a, b := openVC(t, x), openVC(t, y)
		pass := func(from, to net.Conn) {
			fmt.Fprint(from, "hello")
			if got, err := readPast(to, 10); got != "hello" {
				t.Fatalf("%s: got %q, %v", kind, got, err)
			}
		}
		pass(b, a)
		stranger := closedAtEnd(t, func() (net.Conn, error) { return net.Dial("udp", y.Address) })
		fmt.Fprint(stranger, "stray")
		pass(a, b)
		pass(b, a)
		a.Close()
		if got := log.String(); strings.Count(got, stranger.LocalAddr().String()) != 1 || !strings.Contains(got, "dropped 1 datagrams from other senders") {
			t.Errorf("%s: logged %s", kind, got)
		}
	}
}

func TestEveryKindOfDropIsInTheTotals(t *testing.T) {
	var log bytes.Buffer
	b := Bearer{Logger: slog.New(slog.NewTextHandler(&log, nil))}
	b.reportDrops(cellemu.UDPStats{CellsSent: 9, Refused: 9})
	b.reportDrops(cellemu.UDPStats{WrongSource: 1, WrongSize: 2, Overruns: 3, Unsent: 4})
	const want = "1 datagrams from other senders, 2 datagrams that were not cells, 3 or more cells that overflowed the socket, 4 cells that could not be sent"
	if strings.Count(log.String(), "\n") != 1 || !strings.Contains(log.String(), want) {
		t.Errorf("logged %s", &log)
	}
}

type failingPort struct{ cell.Port }

func (p failingPort) Close() error { return errors.Join(p.Port.Close(), io.ErrShortWrite) }

func TestCloseErrorsPassThroughEveryWrapper(t *testing.T) {
	near, _, _ := cellemu.NewLink(cellemu.LineConfig{}, cellemu.LineConfig{})
	e, err := cellemu.NewEndpoint(&closingPort{failingPort{near}, func() {}}, cellemu.EndpointConfig{})
	if err != nil {
		t.Fatal(err)
	}
	conn, err := e.Open(cell.SignallingVC())
	if err != nil {
		t.Fatal(err)
	}
	if err := (onlyVC{conn, e}).Close(); !errors.Is(err, io.ErrShortWrite) {
		t.Errorf("Close gave %v", err)
	}
	if err := drive.Shutdown(t.Context(), &closingPort{failingPort{near}, func() {}}); !errors.Is(err, io.ErrShortWrite) {
		t.Errorf("Shutdown gave %v", err)
	}
}
