package capture_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/testenv"
)

var (
	epoch = time.Date(2026, 1, 2, 3, 4, 5, 123456789, time.UTC)
	poll  = []byte{0, 0, 0, 1, 0x0a, 0, 0, 6}
)

func tempFile(t *testing.T, content []byte) string {
	t.Helper()
	name := filepath.Join(t.TempDir(), "capture")
	if err := os.WriteFile(name, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return name
}

func TestTsharkReadsEachFormat(t *testing.T) {
	for _, format := range []capture.Format{capture.Pcap, capture.Pcapng, capture.ERF, capture.PcapOfERF} {
		var file bytes.Buffer
		w := capture.NewWriter(&file, format)
		frame := capture.Frame{Time: epoch, Port: capture.Sent, VC: cell.SignallingVC(), Protocol: capture.SSCOP, Data: poll}
		err := w.WriteFrame(&frame)
		want := [][]string{{"1767323045.123456789", "5", "0x0a", "6"}}
		if format != capture.Pcap {
			oam := cell.OAM{VC: cell.VC{VCI: 32}, Function: cell.AIS}.Cell()
			err = errors.Join(err, w.WriteCell(epoch, capture.Received, &oam))
			want = append(want, []string{"1767323045.123456789", "32", "", ""})
		}
		if err := errors.Join(err, w.Flush()); err != nil {
			t.Fatal(err)
		}
		got := testenv.Tshark(t, tempFile(t, file.Bytes()), nil, "frame.time_epoch", "atm.vci", "sscop.type", "sscop.s")
		if !reflect.DeepEqual(got, want) {
			t.Errorf("format %v: tshark read %q, want %q", format, got, want)
		}
	}
}

func TestWriterRefusesWhatDoesNotFit(t *testing.T) {
	for name, c := range map[string]struct {
		format capture.Format
		frame  capture.Frame
	}{
		"NNI VPI in SunATM": {capture.Pcap, capture.Frame{VC: cell.VC{VPI: 256}, Data: poll}},
		"third port":        {capture.Pcap, capture.Frame{Port: 2, Data: poll}},
		"fifth port":        {capture.ERF, capture.Frame{Port: 4, Data: poll}},
		"long for ERF":      {capture.ERF, capture.Frame{Data: make([]byte, 65465)}},
		"long for AAL5":     {capture.Pcapng, capture.Frame{Data: make([]byte, 65536)}},
	} {
		var empty, file bytes.Buffer
		w := capture.NewWriter(&file, c.format)
		if err := w.WriteFrame(&c.frame); !errors.Is(err, capture.ErrNoRoom) {
			t.Errorf("%s: got %v", name, err)
		}
		if err := errors.Join(w.Flush(), capture.NewWriter(&empty, c.format).Flush()); err != nil || file.Len() != empty.Len() {
			t.Errorf("%s: left %d bytes, error %v", name, file.Len()-empty.Len(), err)
		}
	}
}

func TestPcapngKeepsACountOfDrops(t *testing.T) {
	var file bytes.Buffer
	w := capture.NewWriter(&file, capture.Pcapng)
	frame := capture.Frame{Time: epoch, VC: cell.SignallingVC(), Protocol: capture.SSCOP, Data: poll}
	if err := errors.Join(w.WriteDrops(2), w.WriteFrame(&frame), w.WriteDrops(5), w.Flush()); err != nil {
		t.Fatal(err)
	}
	r := capture.NewReader(bytes.NewReader(file.Bytes()), capture.Config{})
	for _, err := range r.Frames() {
		if err != nil {
			t.Fatal(err)
		}
	}
	if s := r.Stats(); s.LostByCard != 5 || s.Records != 1 {
		t.Errorf("%+v, want 5 lost and 1 record", s)
	}
	if err := capture.NewWriter(&file, capture.Pcap).WriteDrops(1); !errors.Is(err, capture.ErrNoRoom) {
		t.Errorf("pcap: %v", err)
	}
}
