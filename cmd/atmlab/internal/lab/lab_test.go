package lab

import (
	"encoding/binary"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/internal/testenv"
)

// patience is long because only a failing test meets it.
const patience = time.Minute

// A bench is a running lab with the far ends of three cables. In the text of
// its files, $a, $b and $c stand for the near ends.
type bench struct {
	t    *testing.T
	path string
	lab  *Lab
	near map[string]string
	far  map[string]*cellemu.UDPPort
	sent uint32
}

func newBench(t *testing.T, text string) *bench {
	b := &bench{t: t, path: filepath.Join(t.TempDir(), "lab.toml"), near: map[string]string{}, far: map[string]*cellemu.UDPPort{}}
	for _, name := range []string{"a", "b", "c"} {
		near, far := testenv.FreePort(t), testenv.FreePort(t)
		port, err := cellemu.DialUDP(far, fmt.Sprint("127.0.0.1:", near), cellemu.UDPConfig{})
		if err != nil {
			t.Fatal(err)
		}
		giveUp := time.AfterFunc(patience, func() { port.Close() })
		t.Cleanup(func() { giveUp.Stop(); port.Close() })
		b.near[name], b.far[name] = fmt.Sprintf("udp:%d:127.0.0.1:%d", near, far), port
	}
	var err error
	if b.lab, err = Start(b.parse(text), slog.New(slog.DiscardHandler), nil); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { b.lab.Close() })
	return b
}

func (b *bench) parse(text string) *File {
	b.t.Helper()
	f, err := Parse(b.path, []byte(os.Expand(text, func(name string) string { return b.near[name] })))
	if err != nil {
		b.t.Fatal(err)
	}
	return f
}

func (b *bench) reload(text string) {
	b.t.Helper()
	if err := b.lab.Reload(b.parse(text)); err != nil {
		b.t.Fatal(err)
	}
}

func (b *bench) read(port string) (c cell.Cell, err error) {
	var cells [1]cell.Cell
	_, err = b.far[port].ReadCells(cells[:])
	return cells[0], err
}

// carry sends a cell, and checks that it is the next one to come out of each port in to.
func (b *bench) carry(from cellemu.SwitchVC, to ...cellemu.SwitchVC) error {
	b.sent++
	var c cell.Cell
	c.SetHeader(cell.Header{VC: from.VC})
	binary.BigEndian.PutUint32(c.Payload()[:], b.sent)
	if err := b.far[from.Port].WriteCells([]cell.Cell{c}); err != nil {
		return err
	}
	for _, out := range to {
		c.SetHeader(cell.Header{VC: out.VC})
		if got, err := b.read(out.Port); err != nil || got != c {
			return fmt.Errorf("cell %d from %v to %v: got %x, %w", b.sent, from, out, got, err)
		}
	}
	return nil
}

func (b *bench) mustCarry(from cellemu.SwitchVC, to ...cellemu.SwitchVC) {
	b.t.Helper()
	if err := b.carry(from, to...); err != nil {
		b.t.Fatal(err)
	}
}

func connection(from, to string) string {
	return fmt.Sprintf("[[connection]]\nfrom = %q\nto = %q\n", from, to)
}

// steady takes eight lines, and ends in the table of port b.
var steady = "version = 1\n" + connection("a 0/32", "b 0/33") + "[port.a]\nbearer = '$a'\n[port.b]\nbearer = '$b'\n"

func TestReloadsLoseNoCellOfAnUnchangedConnection(t *testing.T) {
	b := newBench(t, steady)
	files := []*File{
		b.parse(steady + "rate = 'oc12'\ncapture = 'b.erf'\n[port.c]\nbearer = '$c'\n" + connection("a 0/40", "c 0/40")),
		b.parse(steady + "format = 'nni'\n[port.c]\nbearer = '$c'\nfaults.loss = 0.5\n" + connection("a 0/40", "b 300/40")),
		b.parse(steady + "queue = 50\n[port.renamed]\nbearer = '$c'\n"),
		b.parse(steady),
	}
	var stop atomic.Bool
	done := make(chan error, 1)
	go func() {
		var err error
		for err == nil && !stop.Load() {
			err = b.carry(at("a", 0, 32), at("b", 0, 33))
		}
		done <- err
	}()
	carried := func() uint64 { return b.lab.Stats().Ports[0].VCs[0].CellsIn }
	for i, giveUp := 0, time.Now().Add(patience); (i < 40 || carried() < 200) && time.Now().Before(giveUp); i++ {
		if err := b.lab.Reload(files[i%len(files)]); err != nil {
			t.Fatal(err)
		}
	}
	stop.Store(true)
	if err := <-done; err != nil {
		t.Fatal(err)
	}
	if carried() != uint64(b.sent) {
		t.Errorf("the connection counted %d of %d cells, so it was made anew", carried(), b.sent)
	}
}

func TestReloadAppliesChanges(t *testing.T) {
	withC := steady + "[port.c]\nbearer = '$c'\n"
	b := newBench(t, withC+connection("a 0/40", "c 0/1")+connection("a 0/41", "c 0/2"))
	b.reload(withC + connection("a 0/40", "c 0/2") + connection("a 0/41", "c 0/1"))
	b.mustCarry(at("a", 0, 40), at("c", 0, 2))

	b.reload(withC + "[[connection]]\nfrom = 'a 0/40'\nto = ['b 0/50', 'c 0/51']")
	b.mustCarry(at("a", 0, 41)) // gone, or it would come out first
	b.mustCarry(at("a", 0, 40), at("b", 0, 50), at("c", 0, 51))

	b.reload(strings.NewReplacer("$b", "$c", "$c", "$b").Replace(withC))
	b.mustCarry(at("a", 0, 32), at("c", 0, 33))

	b.reload(steady + "faults_out.duplicate = 1")
	b.mustCarry(at("a", 0, 32), at("b", 0, 33), at("b", 0, 33))
}

func TestFailedReloadLeavesTheOldLab(t *testing.T) {
	old := steady + "capture = 'b.erf'\n"
	b := newBench(t, old)
	taken := b.far["c"].LocalAddr().(*net.UDPAddr).Port
	sameEnd, _, _ := strings.Cut(b.near["b"], ":127")
	for text, want := range map[string]string{
		steady + fmt.Sprintf("[port.c]\nbearer = 'udp:%d:127.0.0.1:%d'", taken, testenv.FreePort(t)): "lab.toml:10: udp:",
		steady + "capture = 'no/such/folder.pcap'":                                                   "lab.toml:9: cannot capture",
		"name = 'new'\n" + steady:                                                                    "lab.toml:1: name: the switch must be restarted",

		// The two peers are reached from one address, which shows only when both sockets are open.
		old + fmt.Sprintf("[port.c]\nbearer = '%s:127.0.0.2:%d'", sameEnd, taken): "lab.toml:11: udp:",
	} {
		if err := b.lab.Reload(b.parse(strings.Replace(text, "b 0/33", "b 0/99", 1))); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
		b.mustCarry(at("a", 0, 32), at("b", 0, 33))
		if n := len(b.lab.Stats().Ports); n != 2 {
			t.Errorf("%d ports after %s", n, want)
		}
	}
	b.reload(steady)
	const erfCell = 16 + 52
	if info, err := os.Stat(filepath.Join(filepath.Dir(b.path), "b.erf")); err != nil || info.Size()/erfCell != int64(b.sent) {
		t.Errorf("the capture does not hold all %d cells: %v, %v", b.sent, info, err)
	}
}

func TestOutagesAndDownPortsRaiseAIS(t *testing.T) {
	for _, setting := range []string{"outages = [{ at = '1ms' }]", "down = true", "silence = '1s'"} {
		t.Run(setting, func(t *testing.T) {
			t.Parallel()
			b := newBench(t, steady+setting)
			c, err := b.read("a")
			if o, _ := c.OAM(cell.UNI); err != nil || o != (cell.OAM{VC: cell.VC{VCI: 32}, Function: cell.AIS}) {
				t.Errorf("got %+v, %v", o, err)
			}
		})
	}
}
