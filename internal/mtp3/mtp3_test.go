package mtp3_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/mtp3"
	"github.com/atmstack/atmstack/internal/testenv"
	"github.com/atmstack/atmstack/sscop"
)

func TestTsharkReadsTheAnswerToALinkTest(t *testing.T) {
	for variant, standard := range map[mtp3.Variant]string{mtp3.ITU: "ITU", mtp3.ANSI: "ANSI"} {
		sltm := append(variant.Append(nil, mtp3.Header{Network: 2, Service: mtp3.Testing, Destination: 4237, Origin: 16001, SLS: 9}), 0x11, 0x30, 1, 2, 3)
		slta, ok := variant.AnswerLinkTest(4237, sltm)
		if !ok {
			t.Fatal("no answer")
		}
		path := filepath.Join(t.TempDir(), "test.pcap")
		var file bytes.Buffer
		w := capture.NewWriter(&file, capture.Pcap)
		for _, msg := range [][]byte{sltm, slta} {
			sd := (&sscop.PDU{Type: sscop.SD, Data: msg}).Append(nil)
			if err := w.WriteFrame(&capture.Frame{Time: time.Unix(1, 0), VC: cell.SignallingVC(), Data: sd}); err != nil {
				t.Fatal(err)
			}
		}
		if err := errors.Join(w.Flush(), os.WriteFile(path, file.Bytes(), 0o666)); err != nil {
			t.Fatal(err)
		}
		got := testenv.Tshark(t, path, []string{"-o", "sscop.payload:SSCF-NNI", "-o", "mtp3.standard:" + standard},
			"mtp3.dpc", "mtp3.opc", "mtp3mg.test.h1", "mtp3mg.test_pattern")
		want := [][]string{{"4237", "16001", "0x01", "010203"}, {"16001", "4237", "0x02", "010203"}}
		if !slices.EqualFunc(got, want, slices.Equal) {
			t.Errorf("%s: got %q", standard, got)
		}

		others := [][]byte{slta}
		for n := range sltm {
			others = append(others, sltm[:n])
		}
		for _, msg := range others {
			if _, ok := variant.AnswerLinkTest(4237, msg); ok {
				t.Errorf("%s: answered %x", standard, msg)
			}
		}
		if _, ok := variant.AnswerLinkTest(1, sltm); ok {
			t.Error("answered for another point code")
		}
	}
}

func TestParsePointCode(t *testing.T) {
	const refused = 0
	for variant, cases := range map[mtp3.Variant]map[string]mtp3.PointCode{
		mtp3.ITU:  {"2-17-5": 4237, "2.17.5": 4237, "16383": 16383, "16384": refused, "8-0-0": refused, "1-2": refused, "": refused},
		mtp3.ANSI: {"245-17-5": 0xf51105, "256-0-0": refused},
	} {
		for text, want := range cases {
			if got, err := variant.ParsePointCode(text); got != want || (err != nil) != (want == refused) {
				t.Errorf("%q: got %d, %v", text, got, err)
			}
		}
	}
}
