package mtp3_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/mtp3"
	"github.com/atmstack/atmstack/internal/testenv"
	"github.com/atmstack/atmstack/sscop"
)

func TestTsharkReadsTRA(t *testing.T) {
	for variant, standard := range map[mtp3.Variant]string{mtp3.ITU: "ITU", mtp3.ANSI: "ANSI"} {
		r := mtp3.Responder{Variant: variant, Own: 4237, AllowTraffic: true}
		replies := r.Answer(append(variant.Append(nil, mtp3.Header{Service: mtp3.Testing, Destination: 4237, Origin: 16001}), 0x11, 0x10, 1))
		if len(replies) != 2 {
			t.Fatalf("%s: got %x", standard, replies)
		}
		var file bytes.Buffer
		w, path := capture.NewWriter(&file, capture.Pcap), filepath.Join(t.TempDir(), "tra.pcap")
		sd := (&sscop.PDU{Type: sscop.SD, Data: replies[1]}).Append(nil)
		err := w.WriteFrame(&capture.Frame{Time: time.Unix(1, 0), VC: cell.SignallingVC(), Data: sd})
		if err := errors.Join(err, w.Flush(), os.WriteFile(path, file.Bytes(), 0o666)); err != nil {
			t.Fatal(err)
		}
		got := testenv.Tshark(t, path, []string{"-o", "sscop.payload:SSCF-NNI", "-o", "mtp3.standard:" + standard}, "mtp3.dpc", "mtp3.opc", "_ws.col.Info")
		if len(got) != 1 || !slices.Equal(got[0][:2], []string{"16001", "4237"}) || !strings.HasPrefix(got[0][2], "TRA") {
			t.Errorf("%s: got %q", standard, got)
		}
	}
}
