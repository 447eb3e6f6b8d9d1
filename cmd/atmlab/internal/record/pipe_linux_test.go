package record

import (
	"bytes"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/atmstack/atmstack/capture"
)

func newFIFO(t *testing.T, name string) string {
	path := filepath.Join(t.TempDir(), name)
	if err := syscall.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func openReader(t *testing.T, path string, flags int) *os.File {
	reader, err := os.OpenFile(path, os.O_RDONLY|flags, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { reader.Close() })
	return reader
}

// countFrames reads a capture to its end, which must be that of a record.
func countFrames(t *testing.T, from io.Reader) (n int) {
	t.Helper()
	for _, err := range capture.NewReader(from, capture.Config{}).Frames() {
		if err != nil {
			t.Errorf("after %d frames: %v", n, err)
			break
		}
		n++
	}
	return n
}

// overfill records more frames than the queue holds, and returns how many.
func overfill(f *File, size int) int {
	count, frame := pipeQueue/size+100, make([]byte, size)
	for range count {
		f.Frame(time.Now(), capture.Sent, vc, frame)
	}
	return count
}

func wantDropped(t *testing.T, f *File, log *bytes.Buffer, n int) {
	t.Helper()
	if f.Dropped() != uint64(n) || strings.Count(log.String(), "pipe is full") != 1 || strings.Contains(log.String(), "middle") ||
		!strings.Contains(log.String(), fmt.Sprintf(": %d records were dropped", n)) {
		t.Errorf("%d were counted, want %d; logged %s", f.Dropped(), n, log)
	}
}

func TestStuckReaderGetsWholeRecordsAndTheRestAreCounted(t *testing.T) {
	for name, size := range map[string]int{"short.pcap": 1000, "long.pcapng": 9180, "longest.pcap": 65535} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path := newFIFO(t, name)
			reader := openReader(t, path, syscall.O_NONBLOCK)
			f, log := create(t, path, false)
			count := overfill(f, size)
			f.Close()
			wantDropped(t, f, log, count-countFrames(t, reader))
		})
	}
}

func TestFIFOThatNobodyOpens(t *testing.T) {
	f, log := create(t, newFIFO(t, "x.erf"), false)
	frames := overfill(f, 40+48*9)
	f.Close()
	wantDropped(t, f, log, 10*frames)
	if !strings.Contains(log.String(), "nobody has") {
		t.Errorf("logged %s", log)
	}
}

func TestLateReaderGetsWhatWasQueued(t *testing.T) {
	path := newFIFO(t, "x.pcapng")
	f, log := create(t, path, false)
	count, got := overfill(f, 1000), make(chan int)
	reader := openReader(t, path, 0)
	go func() { got <- countFrames(t, reader) }()
	f.Close()
	wantDropped(t, f, log, count-<-got)
}

func TestReaderThatLeavesIsReportedOnce(t *testing.T) {
	for _, moreTraffic := range []bool{false, true} {
		path := newFIFO(t, "x.pcap")
		reader := openReader(t, path, syscall.O_NONBLOCK)
		f, log := create(t, path, false)
		reader.Close()
		f.SetProtocol(vc, capture.SSCOP) // sends the header
		if <-f.pipe.done; moreTraffic {
			if overPort(t, f); log.Len() == 0 {
				t.Error("nothing was said while traffic went on")
			}
		}
		if f.Close(); strings.Count(log.String(), "\n") != 1 || !strings.Contains(log.String(), "broken pipe") {
			t.Errorf("logged %s", log)
		}
	}
}

// A socket stands in for a pipe that cannot be enlarged.
func TestRecordThatIsCutShortIsReported(t *testing.T) {
	fds, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM|syscall.SOCK_NONBLOCK, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer syscall.Close(fds[1])
	_ = syscall.SetsockoptInt(fds[0], syscall.SOL_SOCKET, syscall.SO_SNDBUF, 16<<10)
	log := new(bytes.Buffer)
	f := &File{log: slog.New(slog.NewTextHandler(log, nil)), pipe: newPipe("", os.NewFile(uintptr(fds[0]), "socket"))}
	f.writer = capture.NewWriter(f.pipe, capture.Pcap)
	f.Frame(time.Now(), capture.Sent, vc, make([]byte, 65535))
	if f.Close(); f.Dropped() != 1 || !strings.Contains(log.String(), "in the middle of a record") {
		t.Errorf("logged %s", log)
	}
}
