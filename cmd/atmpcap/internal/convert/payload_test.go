package convert

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/google/gopacket/pcapgo"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cmd/internal/dissect"
	"github.com/atmstack/atmstack/sscop"
)

var samples = map[string]payload{
	"\x00\x01\x48\x04\x03\x00\x00\x00":                                  nbap,
	"\x20\x1b\x42\x01\x02\x80\x80" + string(make([]byte, 128)):          nbap, // a long transaction and length
	"\x00\x00\x00\x00\x05\x00\x02\x00\x05\x00\x00\x00\x01\x08":          alcap,
	"\x00\x00\x00\x07\x06\x00":                                          alcap,
	"\x09\x03\x80\x00\x01\x07\x80\x00\x00":                              q2931,
	"\x00\x00\x00\x00\x05\x00\x02\x00\x06\x00\x00\x00\x01\x08" + "text": other,
}

func TestPayloadsAreToldApart(t *testing.T) {
	for message, want := range samples {
		if got := payloadOf(capture.SSCOP, []byte(message)); got != want {
			t.Errorf("%x: got %d, want %d", message, got, want)
		}
	}
	random, mistaken := rand.NewChaCha8([32]byte{}), 0
	for i := range 100_000 {
		b := make([]byte, 7+i%100)
		if _, _ = random.Read(b); payloadOf(capture.SSCOP, b) != other {
			mistaken++
		}
	}
	if mistaken > 10 {
		t.Errorf("%d random messages in 100,000 were taken for a protocol", mistaken)
	}
}

// FuzzMessages checks that any message is written whole.
func FuzzMessages(f *testing.F) {
	for message := range samples {
		f.Add([]byte(message))
	}
	f.Fuzz(func(t *testing.T, message []byte) {
		message = message[:min(len(message), 4096)]
		sd := sscop.PDU{Type: sscop.SD, Data: message}
		frame := capture.Frame{Protocol: capture.SSCOP, Data: sd.Append(nil)}
		var d dissect.Dissector
		var file bytes.Buffer
		d.Dissect(&frame)
		c, err := NewMessages(&file, capture.Pcap)
		if err != nil || c.Add(&frame, &d) != nil || c.Flush() != nil {
			t.Fatal("cannot write", err)
		}
		r, err := pcapgo.NewReader(&file)
		if err != nil {
			t.Fatal(err)
		}
		if packet, _, err := r.ReadPacketData(); err != nil || !bytes.HasSuffix(packet, message) {
			t.Fatalf("%x, %v", packet, err)
		}
	})
}
