package cell_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/testenv"
)

var oamSamples = []cell.OAM{
	{VC: cell.VC{VPI: 1, VCI: 32}, Function: cell.Loopback, Request: true, Tag: 0x01020304, Location: cell.EndPoint(), Source: [16]byte{9, 15: 7}},
	{VC: cell.VC{VPI: 1, VCI: 33}, Segment: true, Function: cell.RDI},
	{VC: cell.VC{VPI: 2}, Path: true, Function: cell.AIS},
	{VC: cell.VC{VPI: 3}, Path: true, Segment: true, Function: cell.ContinuityCheck},
	{VC: cell.VC{VCI: 5}, Function: cell.Loopback, Tag: 7},
}

func TestOAMRoundTripAndCRC(t *testing.T) {
	const polynomial = 0b110_0011_0011
	if got := bitwiseCRC(polynomial, []byte("123456789"), 72); got != 0x199 {
		t.Fatalf("the reference gives %#x, and the check value of CRC-10/ATM is 0x199", got)
	}
	for _, want := range oamSamples {
		c := want.Cell()
		if got, err := c.OAM(cell.UNI); got != want || err != nil || !c.ValidHEC() {
			t.Errorf("got %+v, %v; want %+v", got, err, want)
		}
		p := c.Payload()
		if got, crc := binary.BigEndian.Uint16(p[46:]), bitwiseCRC(polynomial, p[:], 48*8-10); got != crc {
			t.Errorf("%v: the cell ends in %#x, want %#x", want.Function, got, crc)
		}
		for bit := range 8 * cell.PayloadSize {
			bad := c
			bad.Payload()[bit/8] ^= 1 << (bit % 8)
			if got, err := bad.OAM(cell.UNI); !errors.Is(err, cell.ErrOAMCRC) || got.VC != want.VC {
				t.Fatalf("wrong bit %d: %+v, %v", bit, got, err)
			}
		}
	}
}

func TestOtherCellsAreNotOAM(t *testing.T) {
	for _, h := range []cell.Header{{}, {VC: cell.SignallingVC(), PT: cell.EndOfFrame}, {VC: cell.VC{VCI: 32}, PT: cell.RM}} {
		var c cell.Cell
		c.SetHeader(h)
		if _, err := c.OAM(cell.UNI); !errors.Is(err, cell.ErrNotOAM) {
			t.Errorf("%+v: %v", h, err)
		}
	}
}

func TestTsharkReadsOAM(t *testing.T) {
	var erf []byte
	add := func(c cell.Cell) {
		header := []byte{4: 1, 8: 3, 9: 4, 11: 68, 15: 52} // a time, type 3, and the two lengths
		erf = slices.Concat(erf, header, c[:4], c.Payload()[:])
	}
	for _, o := range oamSamples {
		add(o.Cell())
	}
	damaged := oamSamples[0].Cell()
	damaged[20]++
	add(damaged)
	file := filepath.Join(t.TempDir(), "oam.erf")
	if err := os.WriteFile(file, erf, 0o600); err != nil {
		t.Fatal(err)
	}

	const oam = "atm.aal_oamcell."
	var got []string
	for _, row := range testenv.Tshark(t, file, nil, "atm.vpi", "atm.vci", "atm.payload_type", oam+"type", oam+"type.fm") {
		got = append(got, strings.Join(row, " "))
	}
	if want := []string{"1 32 5 1 8", "1 33 4 1 1", "2 4 0 1 0", "3 3 0 1 4", "0 5 5 1 8", "1 32 5 1 8"}; !slices.Equal(got, want) {
		t.Errorf("tshark read %q, want %q", got, want)
	}

	// tshark gives its verdict on the CRC only in the text.
	text, err := exec.Command(testenv.Program(t, "tshark"), "-n", "-V", "-r", file).Output()
	good, bad := strings.Count(string(text), "(correct)"), strings.Count(string(text), "(incorrect)")
	if good != len(oamSamples) || bad != 1 || err != nil {
		t.Errorf("tshark found %d good and %d bad CRCs, %v", good, bad, err)
	}
}

func TestDefectFields(t *testing.T) {
	for defect, want := range map[cell.Defect][]byte{
		{}:            bytes.Repeat([]byte{0x6a}, 17),
		{Given: true}: make([]byte, 17),
		{Given: true, Type: 3, Location: [16]byte{1, 15: 2}}: {3, 1, 16: 2},
	} {
		sent := cell.OAM{VC: cell.VC{VCI: 32}, Function: cell.RDI, Defect: defect}
		c := sent.Cell()
		if got, err := c.OAM(cell.UNI); err != nil || got != sent || !bytes.Equal(c.Payload()[1:18], want) {
			t.Errorf("%+v became % x, and then %+v, %v", defect, c.Payload(), got.Defect, err)
		}
	}
}
