package lab

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// wantCells checks how many cells a closed ERF capture beside the lab file holds.
func (b *bench) wantCells(name string, want int64) {
	b.t.Helper()
	const erfCell = 16 + 52
	if got := must(os.Stat(filepath.Join(filepath.Dir(b.path), name)))(b.t).Size() / erfCell; got != want {
		b.t.Errorf("%s holds %d cells, want %d", name, got, want)
	}
}

func TestAReloadGoesOnWithItsCapture(t *testing.T) {
	old := steady + "capture = 'x.erf'\n"
	b := newBench(t, old)
	send := func(to string) { b.mustCarry(at("a", 0, 32), at(to, 0, 33)) }
	send("b")

	b.reload(strings.NewReplacer("b 0/33", "new 0/33", "port.b", "port.new").Replace(old))
	send("b")
	b.reload(old + "capture_cells = true")
	send("b")
	b.reload(strings.Replace(steady, "'$a'", "'$a'\ncapture = 'x.erf'", 1))
	send("b")
	if os.Symlink("x.erf", filepath.Join(filepath.Dir(b.path), "link.erf")) == nil {
		b.reload(steady + "capture = 'link.erf'")
	}
	b.reload(old)
	send("b")

	// This one fails only after the port that captures has been removed.
	sameEnd, _, _ := strings.Cut(b.near["a"], ":127")
	failing := fmt.Sprintf("version = 1\n[port.a]\nbearer = '$a'\n[port.c]\nbearer = '%s:127.0.0.2:%d'", sameEnd, b.far["c"].LocalAddr().(*net.UDPAddr).Port)
	if b.lab.Reload(b.parse(failing)) == nil {
		t.Fatal("two ports on one socket")
	}
	send("b")

	b.reload(steady)
	b.wantCells("x.erf", 6)
	b.reload(old)
	send("b")
	b.reload(steady)
	b.wantCells("x.1.erf", 6)
	b.wantCells("x.erf", 1)
}

func TestACaptureCannotChangeItsFormat(t *testing.T) {
	b := newBench(t, steady+"capture = 'x.pcap'\n")
	err := b.lab.Reload(b.parse(steady + "capture = 'x.pcap'\ncapture_cells = true"))
	if want := "lab.toml:9: capture: changing capture_cells would overwrite"; !strings.Contains(fmt.Sprint(err), want) {
		t.Errorf("got %v, want %s", err, want)
	}
}
