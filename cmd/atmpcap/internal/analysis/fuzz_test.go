package analysis

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"io"
	"os"
	"testing"
	"time"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cmd/internal/dissect"
	"github.com/atmstack/atmstack/internal/testenv"
)

// FuzzFrames takes frames, each as a byte of protocol and port, a byte of length
// and the data, through the dissector and the analysis.
func FuzzFrames(f *testing.F) {
	for _, name := range []string{"recorded/call-uni40.pcap", "synthetic/sunatm-uni.pcap", "synthetic/sunatm-nni.pcap"} {
		file, err := os.ReadFile(testenv.Testdata(f, name))
		if err != nil {
			f.Fatal(err)
		}
		var seed []byte
		for frame, err := range capture.NewReader(bytes.NewReader(file), capture.Config{}).Frames() {
			if err != nil {
				f.Fatal(err)
			}
			if frame.Protocol.IsSSCOP() {
				seed = append(append(seed, byte(frame.Protocol)<<1|byte(frame.Port), byte(len(frame.Data))), frame.Data...)
			}
		}
		f.Add(seed)
	}
	bridged, _ := hex.DecodeString("aaaa030080c2000700000200000000010200000000020800" + "4500001c00000000401100000a0000010a0000020001000200080000")
	f.Add(append([]byte{byte(capture.LLC) << 1, byte(len(bridged))}, bridged...))
	f.Fuzz(func(t *testing.T, b []byte) {
		var a Analyzer
		var d dissect.Dissector
		for n := int64(1); len(b) >= 2 && len(b) >= 2+int(b[1]); n, b = n+1, b[2+int(b[1]):] {
			frame := capture.Frame{Number: n, Time: time.Unix(n, 0), Port: capture.Port(b[0] & 1), Protocol: capture.Protocol(b[0] >> 1), Data: b[2 : 2+int(b[1])], Length: int(b[1])}
			d.Dissect(&frame)
			if line := (&dissect.Printer{JSON: true}).AppendFrame(nil, &d); !json.Valid(line) {
				t.Fatalf("not JSON: %s", line)
			}
			if line := d.AppendSummary(nil); bytes.ContainsFunc(line, func(r rune) bool { return r < ' ' || r > '~' }) {
				t.Fatalf("not printable: %q", line)
			}
			a.Add(&frame, &d)
		}
		summary := a.Finish(capture.Stats{})
		var object bytes.Buffer
		if err := summary.WriteJSON(&object); err != nil || !json.Valid(object.Bytes()) || summary.WriteText(io.Discard) != nil || a.tracked != 0 {
			t.Fatalf("error %v; %d still tracked", err, a.tracked)
		}
		for _, c := range summary.Circuits {
			for _, direction := range c.Directions {
				if s := direction.SSCOP; s != nil && (s.Missed < 0 || s.Missed > s.Lost || s.Missed > s.Sent || s.Needless > s.Resent) {
					t.Fatalf("the counts contradict each other: %+v", s)
				}
			}
		}
	})
}
