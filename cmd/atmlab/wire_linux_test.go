package main

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// toFullDisk starts atmlab with an output that cannot be written.
func toFullDisk(t *testing.T, args ...string) *process {
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer full.Close()
	cmd := atmlabCommand(t, args...)
	cmd.Stdout = full
	return startProcess(t, cmd)
}

func TestWireFailsIfItsCountsCannotBeWritten(t *testing.T) {
	a, _ := cable(t, "udp")
	b, _ := cable(t, "udp")
	wire := toFullDisk(t, "wire", a, b)
	wire.stderr.await("carrying cells")
	wire.interrupt().exits(1).stderr.await("no space left")
}

func TestCaptureIntoAFIFOThatNobodyOpens(t *testing.T) {
	fifo := filepath.Join(t.TempDir(), "fifo")
	if err := syscall.Mkfifo(fifo, 0o600); err != nil {
		t.Fatal(err)
	}
	a, b := cable(t, "udp")
	listener := atmlab(t, "ping", b, "--listen", "--capture", fifo, "--metrics", "0")
	listener.stderr.await("answering")
	atmlab(t, "ping", a, "-c", "1", "-W", "1m").exits(0)
	if page := listener.metrics(); !strings.Contains(page, "atm_capture_dropped_records_total 0") {
		t.Errorf("metrics:\n%s", page)
	}
	listener.interrupt().exits(0).stderr.await("the capture is incomplete: 2 records were dropped")
}

func TestAWrongSourcePortIsNamed(t *testing.T) {
	_, b := cable(t, "udp")
	other, _ := cable(t, "udp")
	listener := atmlab(t, "ping", b, "--listen")
	listener.stderr.await("answering")
	from, to := strings.Split(other, ":")[1], strings.Split(b, ":")[1]
	atmlab(t, "ping", "udp:"+from+":127.0.0.1:"+to, "-c", "1", "-W", "10ms").exits(1)
	listener.stderr.await(`dropping datagrams from 127.0.0.1:` + from + `, since RPORT is \d+; to take them, make it ` + from + ` or \*`)
	listener.interrupt().exits(0).stderr.await("dropped 1 datagrams from other senders")
}
