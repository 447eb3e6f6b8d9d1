package aim

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/script"
)

// A loop receives what it sends.
type loop struct {
	cells  chan cell.Cell
	closed chan struct{}
}

func (l loop) Close() error { close(l.closed); return nil }

func (l loop) WriteCells(cells []cell.Cell) error {
	for _, c := range cells {
		l.cells <- c
	}
	return nil
}

func (l loop) ReadCells(cells []cell.Cell) (int, error) {
	select {
	case cells[0] = <-l.cells:
		return 1, nil
	case <-l.closed:
		return 0, net.ErrClosed
	}
}

// through sends SDs 0 to 3, with a POLL after each pair, and returns what arrives.
func through(t *testing.T, inward bool, texts ...string) (arrived, logged string) {
	var log strings.Builder
	ways := [2]Way{{Log: slog.New(slog.NewTextHandler(&log, nil))}}
	for _, text := range texts {
		f, err := Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		ways[0].Faults = append(ways[0].Faults, f)
	}
	if !inward {
		ways[0], ways[1] = ways[1], ways[0]
	}
	p := Port(loop{make(chan cell.Cell, 100), make(chan struct{})}, ways[0], ways[1])
	for _, text := range []string{"SD N(S)=0", "SD N(S)=1 fill=100", "POLL N(PS)=1", "SD N(S)=2", "SD N(S)=3 09030000010f800000", "POLL N(PS)=2"} {
		pdu, _ := new(script.Parser).Encode(text)
		cells, _ := aal5.AppendCells(nil, aal5.Frame{VC: cell.SignallingVC(), SDU: pdu})
		for i := range cells {
			if err := p.WriteCells(cells[i : i+1]); err != nil {
				t.Fatal(err)
			}
		}
	}
	began, done := time.Now(), make(chan error)
	time.AfterFunc(10*time.Second, func() { done <- p.Close() })
	r, _ := aal5.NewReassembler(aal5.Config{OnError: func(aal5.Error) { arrived += "bad " }, OnFrame: func(f aal5.Frame) {
		text := script.Describe(f.SDU)
		if arrived += text[:1] + text[strings.LastIndex(text, "=")+1:][:1]; time.Since(began) > 0 {
			arrived += fmt.Sprint("@", time.Since(began))
		}
		arrived += " "
	}})
	for cells := make([]cell.Cell, 2); ; {
		n, err := p.ReadCells(cells)
		if r.Add(time.Now(), cells[:n]...); errors.Is(err, net.ErrClosed) {
			if err := <-done; err != nil {
				t.Error(err)
			}
			return strings.TrimSpace(arrived), log.String()
		}
	}
}

func TestFaults(t *testing.T) {
	for faults, want := range map[string][2]string{
		"drop 2nd SD":                            {"S0 P1 S2 S3 P2", "hit SD N(S)=1"},
		"drop SD N(S)=2":                         {"S0 S1 P1 S3 P2"},
		"drop POLL":                              {"S0 S1 S2 S3 P2"},
		"Drop every poll":                        {"S0 S1 S2 S3"},
		"drop 2-4th *":                           {"S0 S3 P2"},
		"drop Q.2931 CONNECT ACKNOWLEDGE call *": {"S0 S1 P1 S2 P2"},
		"duplicate SD N(S)=1":                    {"S0 S1 S1 P1 S2 S3 P2"},
		"corrupt 2 SD":                           {"S0 bad P1 S2 S3 P2"},
		"delay 2nd SD by 2s":                     {"S0 P1 S2 S3 P2 S1@2s"},
		"delay SD by 20s":                        {"S1 P1 S2 S3 P2", "never left: 1"},
		"drop 1st SD, drop 2nd SD":               {"P1 S2 S3 P2"},
		"drop 3rd POLL":                          {"S0 S1 P1 S2 S3 P2", "never hit: 2 such PDUs"},
		"drop every SD on 1/5":                   {"S0 S1 P1 S2 S3 P2", "came on VC 1/5"},
	} {
		for _, inward := range []bool{false, true} {
			synctest.Test(t, func(t *testing.T) {
				if got, log := through(t, inward, strings.Split(faults, ", ")...); got != want[0] || !strings.Contains(log, want[1]) {
					t.Errorf("%s: got %s\n%s", faults, got, log)
				}
			})
		}
	}
}

func TestMistakes(t *testing.T) {
	for _, text := range []string{
		"", "lose SD", "drop", "drop 0th SD", "drop 3-2 SD", "drop 3rd", "drop SD 10", "drop SDs", "drop SD N(S)=$sent", "drop SD N(R)=1",
		"delay SD", "delay SD by 5", "delay SD by 2h", "drop SD by 1s", "drop SD on 5",
	} {
		if _, err := Parse(text); err == nil {
			t.Errorf("%q was taken", text)
		}
	}
}

func TestQuotedDataIsMatchedAsWritten(t *testing.T) {
	for text, data := range map[string]string{`drop  SD "a  b"  on 0/5`: "a  b", `drop SD 'why?'`: "why?"} {
		f, err := Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		matches, _ := f.matcher()
		if pdu, _ := new(script.Parser).Encode(fmt.Sprintf("SD %q", data)); !matches(pdu) {
			t.Errorf("%s misses %q", text, data)
		}
	}
}
