package record

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/internal/drive"
	"github.com/atmstack/atmstack/internal/testenv"
)

var (
	vc   = cell.VC{VPI: 1, VCI: 40}
	poll = []byte{0, 0, 0, 7, 0x0a, 0, 0, 9}
	sd   = append(make([]byte, 60), 0x08, 0, 0, 3) // two cells
)

func create(t *testing.T, path string, cells bool) (*File, *bytes.Buffer) {
	t.Helper()
	log := new(bytes.Buffer)
	f, err := Create(path, cells, slog.New(slog.NewTextHandler(log, nil)))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(f.Close)
	return f, log
}

// overPort sends an SD, and receives a POLL whose header has one wrong bit.
func overPort(t *testing.T, f *File) {
	near, far, _ := cellemu.NewLink(cellemu.LineConfig{}, cellemu.LineConfig{})
	port := f.Port(near, 0)
	out, _ := aal5.AppendCells([]cell.Cell{cell.Idle()}, aal5.Frame{VC: vc, SDU: sd})
	in, _ := aal5.AppendCells(nil, aal5.Frame{VC: vc, SDU: poll})
	in[0][2] ^= 4
	if port.WriteCells(out) != nil || far.WriteCells(in) != nil {
		t.Fatal("cannot write")
	}
	if n, err := port.ReadCells(out); n != 1 || out[0] != in[0] {
		t.Fatalf("the tap changed what was read: % x, %v", out[0], err)
	}
}

func overConn(t *testing.T, f *File) {
	near, far := net.Pipe()
	conn := f.Conn(near, vc)
	go func() {
		if _, err := far.Read(make([]byte, 100)); err == nil {
			_, _ = far.Write(poll) // a failure shows below
		}
	}()
	if _, err := conn.Write(sd); err != nil {
		t.Fatal(err)
	}
	if _, err := conn.Read(make([]byte, 100)); err != nil {
		t.Fatal(err)
	}
}

func TestTsharkReadsEachFormat(t *testing.T) {
	frames, cells := [][]string{{"40", "0x08"}, {"40", "0x0a"}}, [][]string{{"40", ""}, {"40", ""}, {"40", ""}}
	for _, test := range []struct {
		name    string
		cells   bool
		traffic func(*testing.T, *File)
		want    [][]string
	}{
		{"port.pcap", false, overPort, frames},
		{"conn.pcapng", false, overConn, frames},
		{"port.ERF", false, overPort, cells},
		{"conn.pcap", true, overConn, cells},
	} {
		path := filepath.Join(t.TempDir(), test.name)
		f, log := create(t, path, test.cells)
		f.SetProtocol(vc, capture.SSCOP)
		test.traffic(t, f)
		f.Close()
		if got := testenv.Tshark(t, path, nil, "atm.vci", "sscop.type"); !reflect.DeepEqual(got, test.want) || log.Len() > 0 {
			t.Errorf("%s: tshark read %q; logged %s", test.name, got, log)
		}
	}
}

func TestFullDiskIsReportedOnce(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("needs /dev/full")
	}
	synctest.Test(t, func(t *testing.T) {
		f, log := create(t, "/dev/full", false)
		for range 3 {
			overPort(t, f)
			time.Sleep(time.Second)
		}
		if f.Close(); strings.Count(log.String(), "\n") != 1 || !strings.Contains(log.String(), "no space left") {
			t.Errorf("logged %s", log)
		}
	})
}

func TestWhatDoesNotFitIsReportedOnce(t *testing.T) {
	f, log := create(t, filepath.Join(t.TempDir(), "x.pcap"), false)
	for range 3 {
		f.Frame(time.Now(), capture.Sent, cell.VC{VPI: 300, VCI: 5}, poll)
	}
	if f.stopped || f.Dropped() != 3 || strings.Count(log.String(), "\n") != 1 || !strings.Contains(log.String(), ".pcapng") {
		t.Errorf("logged %s", log)
	}
}

func TestOldFileLastsUntilRecordingBegins(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path, old := filepath.Join(t.TempDir(), "x.pcap"), strings.Repeat("old", 1000)
		if err := os.WriteFile(path, []byte(old), 0o600); err != nil {
			t.Fatal(err)
		}
		f, _ := create(t, path, false)
		f.Close()
		if got, _ := os.ReadFile(path); string(got) != old {
			t.Errorf("a capture that never began left %d bytes", len(got))
		}
		f, _ = create(t, path, false)
		f.Frame(time.Now(), capture.Sent, vc, poll)
		time.Sleep(flushDelay + 1)
		if got, _ := os.ReadFile(path); !bytes.HasSuffix(got, poll) {
			t.Errorf("while still open, the file holds %q", got)
		}
	})
}

// A slowVC has frames left when it is shut down.
type slowVC struct{ net.Conn }

func (slowVC) Shutdown(ctx context.Context) error { return ctx.Err() }

func TestRecordedVCPassesOnShutdown(t *testing.T) {
	f, _ := create(t, filepath.Join(t.TempDir(), "x.pcap"), false)
	near, _ := net.Pipe()
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if err := drive.Shutdown(ended, f.Conn(slowVC{near}, vc)); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
