package capture_test

import (
	"bytes"
	"errors"
	"hash/crc32"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/google/gopacket/layers"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/capture/atmlayers"
	"github.com/atmstack/atmstack/cell"
)

var (
	userVC = cell.VC{VPI: 1, VCI: 40}
	ip     = inIPv4(packet{data: make([]byte, 80)})
	routed = append(unhex("aaaa03 000000 0800"), ip...)
)

func sd(n uint32, data []byte) []byte { return be.AppendUint32(slices.Clone(data), 8<<24|n) }

func series(n int, frame func(i uint32) []byte) (frames [][]byte) {
	for i := range uint32(n) {
		frames = append(frames, frame(i))
	}
	return frames
}

func TestAVCIsJudgedByAllOfItsTraffic(t *testing.T) {
	source := rand.NewChaCha8([32]byte{})
	noise := func(n int) [][]byte {
		return series(n, func(uint32) []byte { b := make([]byte, 8); _, _ = source.Read(b); return b })
	}
	message := unhex("09 03 000001 07 80 0007 5a80 0003 000000")
	ethernet := append(unhex("020000000001 020000000002 0800"), ip...)
	for name, c := range map[string]struct {
		vc     cell.VC
		frames [][]byte
		want   capture.Protocol
	}{
		"noise":                  {userVC, noise(200), capture.UserData},
		"noise on 0/5":           {cell.SignallingVC(), noise(200), capture.UserData},
		"POLLs, then noise":      {userVC, append([][]byte{poll, poll, poll}, noise(9)...), capture.UserData},
		"bytes of 8":             {userVC, series(9, func(uint32) []byte { return bytes.Repeat([]byte{8}, 16) }), capture.UserData},
		"small counters":         {userVC, series(16, func(i uint32) []byte { return words(le, nil, 0, i) }), capture.UserData},
		"SDs in mid-stream":      {userVC, series(9, func(i uint32) []byte { return sd(500+i, routed) }), capture.SSCOP},
		"noise, then POLLs":      {userVC, append(noise(2), series(20, func(uint32) []byte { return poll })...), capture.SSCOP},
		"counters in SSCOP":      {userVC, series(6, func(i uint32) []byte { return sd(i, words(be, nil, i)) }), capture.SSCOP},
		"user data on 0/5":       {cell.SignallingVC(), [][]byte{poll, sd(0, []byte("hello, world"))}, capture.SSCOP},
		"proving in mid-stream":  {userVC, series(3, func(i uint32) []byte { return sd(70+i, unhex("00000004")) }), capture.NNI},
		"many calls, then noise": {userVC, append(series(5000, func(i uint32) []byte { return sd(i, message) }), noise(5000)...), capture.Q2931},
		"LLC":                    {userVC, [][]byte{routed}, capture.LLC},
		"IP":                     {userVC, [][]byte{ip, inIPv6(packet{})}, capture.IP},
		"PPP":                    {userVC, [][]byte{unhex("c021 01 01 0004"), append(unhex("0021"), ip...)}, capture.PPP},
		"Ethernet":               {userVC, [][]byte{append(unhex("0000"), ethernet...)}, capture.Ethernet},
		"LANE":                   {userVC, [][]byte{append(unhex("0003"), ethernet...)}, capture.LANE},
		"ILMI":                   {cell.VC{VCI: 16}, [][]byte{unhex("3026 020100 0404494c4d49")}, capture.ILMI},
	} {
		frames := mustRead(t, joined(segment(c.vc, c.frames...)))
		if len(frames) != len(c.frames) || slices.ContainsFunc(frames, func(f capture.Frame) bool { return f.Protocol != c.want }) {
			t.Errorf("%s: %d frames, the first %v; want %v", name, len(frames), frames[0].Protocol, c.want)
		}
		if last := frames[len(frames)-1]; c.want >= capture.LLC && c.want != capture.ILMI && last.Packet().Layer(layers.LayerTypeUDP) == nil {
			t.Errorf("%s: no UDP in %v", name, last.Packet())
		}
	}
}

func TestAFileIsJudgedBeyondThePipesLookahead(t *testing.T) {
	filler := slices.Repeat([][]byte{make([]byte, 60000)}, 100)
	file := joined(slices.Concat(segment(userVC, poll), segment(cell.VC{VCI: 99}, filler...), segment(userVC, routed, routed)))
	if got := mustRead(t, file)[0].Protocol; got != capture.LLC {
		t.Errorf("from a file: %v", got)
	}
	frames, _, err := read(bytes.NewBuffer(file), capture.Config{})
	if err != nil || len(frames) != 103 || frames[0].Protocol != capture.SSCOP || frames[102].Protocol != capture.LLC {
		t.Errorf("from a pipe: %d frames, %v", len(frames), err)
	}
	frames, _, _ = read(bytes.NewReader(file), capture.Config{Protocols: map[cell.VC]capture.Protocol{userVC: capture.NNI}})
	if frames[0].Packet().Layer(atmlayers.LayerTypeSSCOP) == nil || frames[1].Protocol != capture.UserData {
		t.Errorf("when told: %v and %v", frames[0].Protocol, frames[1].Protocol)
	}
}

// mishaps returns cells with every kind of damage, and the errors of their frames.
func mishaps() ([]packet, []error) {
	long := func() []packet { return segment(userVC, make([]byte, 100)) }
	one := func(c cell.Cell) []packet { return []packet{{time: epoch, data: c[:]}} }
	flipped, mended, headless, dynamips := long(), long(), long(), segment(userVC, make([]byte, 40))
	flipped[1].data[9] ^= 1
	mended[1].data[2] ^= 1
	headless[1].data[2] ^= 3
	be.PutUint32(dynamips[0].data[49:], crc32.ChecksumIEEE(dynamips[0].data[5:49]))
	oam := cell.OAM{VC: userVC, Function: cell.AIS}.Cell()
	badOAM := oam
	badOAM[20]++
	return slices.Concat(long(), flipped, mended, headless, one(cell.Idle()), long()[:1], one(oam), one(badOAM), long()[1:], dynamips, one(aal5.Abort(userVC, nil)), long()[:2]),
		[]error{nil, aal5.ErrCRC, nil, aal5.ErrLength, nil, cell.ErrOAMCRC, nil, aal5.ErrDynamipsCRC, aal5.ErrAborted, aal5.ErrUnfinished}
}

func sameErrors(t *testing.T, frames []capture.Frame, want []error) {
	t.Helper()
	var got []error
	for _, f := range frames {
		got = append(got, f.Err)
	}
	if !slices.EqualFunc(got, want, errors.Is) {
		t.Errorf("got %v\nwant %v", got, want)
	}
}

func TestDamageIsReportedAndReadingGoesOn(t *testing.T) {
	cells, want := mishaps()
	frames, stats, _ := read(bytes.NewReader(joined(cells)), capture.Config{})
	sameErrors(t, frames, want)
	if stats.IdleCells != 1 || stats.CorrectedHEC != 1 || stats.BadHEC != 1 || frames[4].OAM == nil || frames[1].Length != 100 {
		t.Errorf("%+v", stats)
	}
	frames, _, _ = read(bytes.NewReader(joined(cells)), capture.Config{AcceptDynamipsCRC: true})
	if f := frames[7]; f.Err != nil || !f.DynamipsCRC || len(f.Data) != 40 {
		t.Errorf("accepted: %+v", f)
	}
}

func TestWhatIsReadCanBeWrittenAndReadAgain(t *testing.T) {
	cells, _ := mishaps()
	want := mustRead(t, joined(slices.Concat(cells[:len(cells)-2], segment(cell.VC{VPI: 4000, VCI: 5}, poll))))
	for i := range want {
		want[i].Port, want[i].Time = capture.Port(3-i%4), epoch
	}
	for _, format := range []capture.Format{capture.Pcapng, capture.ERF, capture.PcapOfERF} {
		var file bytes.Buffer
		w := capture.NewWriter(&file, format)
		for _, f := range want {
			if err := errors.Join(w.WriteFrame(&f), w.Flush()); err != nil {
				t.Fatal(err)
			}
		}
		got := mustRead(t, file.Bytes())
		for i := range min(len(got), len(want)) {
			got[i].Protocol = want[i].Protocol // the good and the damaged are on different interfaces
		}
		sameFrames(t, got, want, true)
	}
}

func TestADumpFindsItsBoundariesAgain(t *testing.T) {
	cells := joined(slices.Repeat(segment(cell.SignallingVC(), poll), 10))
	frames, stats, err := read(bytes.NewReader(slices.Concat(cells, []byte("line noise"), cells)), capture.Config{})
	if sameErrors(t, frames, make([]error, 20)); err != nil || stats.StrayBytes != 10 {
		t.Errorf("%v, %+v", err, stats)
	}
}

func TestRecordsWithoutTrafficAreCounted(t *testing.T) {
	cells := each(segment(userVC, poll), withoutHEC)
	frames, stats, err := read(bytes.NewReader(joined(slices.Concat(
		erf(27, nil, cells), erf(48, nil, cells), erf(3, nil, cells), erf(2, nil, cells), erf(3, nil, []packet{{data: poll}})))), capture.Config{})
	if want := (capture.Stats{Format: "ERF", Records: 5, Cells: 1, Padding: 1, Metadata: 1, NotATM: 1, Short: 1}); err != nil || len(frames) != 1 || stats != want {
		t.Errorf("%v, %+v", err, stats)
	}
}

func TestFramesThatNeverEnd(t *testing.T) {
	for _, c := range []struct {
		cells []packet
		want  error
	}{
		{slices.Repeat(segment(userVC, routed)[:1], 2), capture.ErrFirstCell},
		{slices.Repeat(segment(userVC, make([]byte, 99))[:1], 1400), capture.ErrEndless},
	} {
		frames := mustRead(t, joined(erf(3, nil, each(c.cells, withoutHEC))))
		sameErrors(t, frames, slices.Repeat([]error{c.want}, len(c.cells)))
		if f := frames[0]; errors.Is(c.want, capture.ErrFirstCell) && (f.Length != len(routed) || f.Packet().Layer(layers.LayerTypeIPv4) == nil) {
			t.Errorf("%d bytes: %v", f.Length, f.Packet())
		}
	}
}

func TestASnappedPDUIsNotDecoded(t *testing.T) {
	file := pcap(le, time.Microsecond, 123, []packet{{data: append(unhex("06000005"), poll...)}})
	le.PutUint32(file[36:], 104)
	if f := mustRead(t, file)[0]; !errors.Is(f.Err, capture.ErrTruncated) || f.Length != 100 || f.Packet().Layer(atmlayers.LayerTypeSSCOP) != nil {
		t.Errorf("%+v", f)
	}
}

func TestInterfacesAreReassembledApart(t *testing.T) {
	n, a, b := new(pcapng).section(le), segment(userVC, routed), segment(userVC, make([]byte, len(routed)))
	n.iface(100, 6).iface(100, 6)
	for i := range a {
		n.packet(0, 0, 1, a[i].data).packet(1, 0, 1, b[i].data)
	}
	frames := mustRead(t, n.file)
	if sameErrors(t, frames, make([]error, 2)); frames[0].Port != 0 || frames[1].Port != 2 {
		t.Errorf("ports %d and %d", frames[0].Port, frames[1].Port)
	}
}

func TestNoCellIsLostAtTheMemoryLimit(t *testing.T) {
	const vcs = 60_000
	var file []byte
	for i := range vcs {
		file = append(file, segment(cell.VC{VPI: 1, VCI: uint16(32 + i)}, make([]byte, 50))[0].data...)
	}
	evicted := 0
	frames := mustRead(t, file)
	for _, f := range frames {
		if errors.Is(f.Err, aal5.ErrEvicted) {
			evicted++
		}
	}
	if len(frames) != vcs || evicted == 0 {
		t.Errorf("%d frames, %d of them evicted", len(frames), evicted)
	}
}
