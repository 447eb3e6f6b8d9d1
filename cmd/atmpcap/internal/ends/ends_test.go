package ends

import (
	"bytes"
	"slices"
	"testing"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/sscop"
)

// split passes frames through s from one buffer, as a capture.Reader would.
func split(s *Splitter, frames []capture.Frame, each func(*capture.Frame)) {
	in := func(yield func(*capture.Frame, error) bool) {
		var buffer []byte
		for _, f := range frames {
			buffer = append(buffer[:0], f.Data...)
			if f.Data = buffer; !yield(&f, nil) {
				return
			}
		}
	}
	for f, err := range s.Frames(in) {
		if err != nil {
			panic(err) // in gives none
		}
		each(f)
	}
}

func frameOf(p sscop.PDU) capture.Frame {
	return capture.Frame{VC: cell.SignallingVC(), Protocol: capture.SSCOP, Undirected: true, Data: p.Append(nil)}
}

func TestPorts(t *testing.T) {
	sd := func(n sscop.Seq, data string) sscop.PDU { return sscop.PDU{Type: sscop.SD, NS: n, Data: []byte(data)} }
	poll := func(ps, s sscop.Seq) sscop.PDU { return sscop.PDU{Type: sscop.POLL, NPS: ps, NS: s} }
	stat := func(ps, r sscop.Seq) sscop.PDU { return sscop.PDU{Type: sscop.STAT, NPS: ps, NR: r, NMR: r.Add(9)} }
	const top = 1<<24 - 1
	for name, c := range map[string]struct {
		pdus []sscop.PDU
		want []capture.Port
	}{
		"one idle end":  {[]sscop.PDU{poll(1, 0), stat(1, 0), poll(2, 0), stat(2, 0)}, []capture.Port{0, 0, 0, 0}},
		"two idle ends": {[]sscop.PDU{poll(5, 1), stat(5, 1), poll(5, 2), stat(5, 2), poll(6, 2), stat(6, 2)}, []capture.Port{0, 1, 1, 0, 1, 0}},
		"the wrap":      {[]sscop.PDU{sd(top, "a"), sd(70, "b"), sd(0, "c"), sd(71, "d"), poll(9, 1), stat(9, 1)}, []capture.Port{0, 1, 0, 1, 0, 1}},
		"a retransmission": {[]sscop.PDU{
			{Type: sscop.BGN, NMR: 9}, {Type: sscop.BGAK, NMR: 9}, sd(0, "a"), sd(1, "b"), sd(0, "x"), sd(2, "c"),
			{Type: sscop.USTAT, NR: 1, NMR: 10, List: []sscop.Seq{1, 2}}, sd(1, "b"), sd(1, "y"), poll(1, 3), stat(1, 3),
		}, []capture.Port{0, 1, 0, 0, 1, 0, 1, 0, 1, 0, 1}},
	} {
		var frames []capture.Frame
		var got []capture.Port
		for _, p := range c.pdus {
			frames = append(frames, frameOf(p))
		}
		if split(new(Splitter), frames, func(f *capture.Frame) { got = append(got, f.Port) }); !slices.Equal(got, c.want) {
			t.Errorf("%s: %v, want %v", name, got, c.want)
		}
	}
}

func TestWhatIsHeldIsBounded(t *testing.T) {
	var frames []capture.Frame
	for i := range 3 * maxHeldFrames {
		f := frameOf(sscop.PDU{Type: sscop.SD, Data: make([]byte, i/maxHeldFrames*2000)})
		f.VC.VCI = uint16(i % (2 * maxLinks))
		frames = append(frames, f)
	}
	var s Splitter
	n := 0
	split(&s, frames, func(*capture.Frame) {
		if n++; s.held.Len() > maxHeldFrames+1 || s.bytes > maxHeldBytes+8192 || len(s.links) > maxLinks {
			t.Fatalf("%d frames of %d bytes are held, for %d links", s.held.Len(), s.bytes, len(s.links))
		}
	})
	if n != len(frames) || s.bytes != 0 {
		t.Errorf("%d frames of %d, and %d bytes left", n, len(frames), s.bytes)
	}
}

// FuzzSplitter takes frames, each as a byte of flags, a byte of length and the
// data. All must come out, in order, changed in nothing but their direction.
func FuzzSplitter(f *testing.F) {
	var seed []byte
	for i := range sscop.Seq(80) {
		for _, p := range []sscop.PDU{{Type: sscop.SD, NS: i / 2, Data: []byte{9, 3, byte(i) << 7, 0, 1, 5, 0x80, 0, 0}}, {Type: sscop.STAT, NPS: i / 2, List: []sscop.Seq{1, i, i}}} {
			pdu := p.Append(nil)
			seed = append(append(seed, byte(i/40), byte(len(pdu))), pdu...)
		}
	}
	f.Add(seed)
	f.Add([]byte{0, 8, 0, 0, 0, 1, 1, 0, 0, 9, 0, 8, 0, 0, 0, 0, 2, 0, 0, 9, 0, 8, 0, 0, 0, 1, 10, 0, 0, 0})
	f.Fuzz(func(t *testing.T, b []byte) {
		var frames []capture.Frame
		for ; len(b) >= 2 && len(b) >= 2+int(b[1]); b = b[2+int(b[1]):] {
			frames = append(frames, capture.Frame{
				Number: int64(len(frames)), VC: cell.VC{VCI: uint16(b[0] & 1)}, Protocol: capture.Q2931, Undirected: b[0]&2 == 0,
				Err: []error{nil, capture.ErrTruncated}[b[0]>>2&1], Data: b[2 : 2+int(b[1])],
			})
		}
		n := int64(0)
		split(new(Splitter), frames, func(f *capture.Frame) {
			if f.Number != n || !bytes.Equal(f.Data, frames[n].Data) || f.Port > 1 || f.Port == 1 && !f.Undirected {
				t.Fatalf("frame %d came out as %+v", n, f)
			}
			n++
		})
		if n != int64(len(frames)) {
			t.Fatalf("%d frames of %d", n, len(frames))
		}
	})
}
