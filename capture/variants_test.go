package capture_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/testenv"
)

func TestAConstantInPlaceOfTheHEC(t *testing.T) {
	cells := kernelCells(t, recording)
	want := mustRead(t, sample(t, recording))
	undirected := slices.Clone(want)
	for i := range undirected {
		undirected[i].Port = 0
	}
	filled := func(filler byte, ports ...capture.Port) []packet {
		return each(cells, func(p packet) []byte {
			b := slices.Clone(p.data)
			if slices.Contains(ports, p.port) {
				b[4] = filler
			}
			return b
		})
	}
	for _, filler := range []byte{0xec, 0x00, 0xff} {
		t.Run(fmt.Sprint(filler), func(t *testing.T) {
			dump := joined(filled(filler, 0, 1))
			bothWays(t, dump, undirected, false)
			sameFrames(t, mustRead(t, append(dump[80:106:106], dump...)), undirected, false)
			if _, stats, _ := read(bytes.NewReader(dump), capture.Config{}); stats.FillerHEC != 153 || stats.FillerByte != filler || stats.CorrectedHEC+stats.BadHEC > 0 {
				t.Errorf("%+v", stats)
			}
			if filler != 0xff {
				sameFrames(t, mustRead(t, joined(filled(filler, 0))), undirected, false)
				bothWays(t, pcap(le, time.Microsecond, 100, filled(filler, 0, 1)), undirected, true)
				bothWays(t, pcap(le, time.Microsecond, 101, each(filled(filler, 1), inIPv4)), want, true)
			}
		})
	}

	// 0xec is also the true HEC of the last cells on 0/5.
	dump := joined(cells)
	dump[2] ^= 0x40
	if frames, stats, _ := read(bytes.NewReader(dump), capture.Config{}); stats.CorrectedHEC != 1 || stats.FillerHEC != 0 || frames[0].VC.VCI != 5 {
		t.Errorf("one wrong bit: %+v", stats)
	}
	zeros := slices.Repeat([]packet{{data: inIPv4(packet{data: append([]byte("ping"), make([]byte, 49)...)})}}, 9)
	if _, _, err := read(bytes.NewReader(pcap(le, time.Microsecond, 101, zeros)), capture.Config{}); !errors.Is(err, capture.ErrNoATM) {
		t.Errorf("datagrams with a zero in that place: %v", err)
	}
}

func juniperATM2() []byte {
	ip, oam := ipv4(make([]byte, 8), 0), cell.OAM{VC: cell.VC{VCI: 40}, Function: cell.AIS}.Cell()
	return pcap(be, time.Microsecond, 135, []packet{
		{data: append(unhex("4d474301 0000000000000000 aaaa03 000000 0800"), ip...)},
		{data: append(unhex("4d474380 0003 030106 0000000000000000"), ip...)},
		{data: append(unhex("4d474303 02000000"), ip...)},
		{data: append(unhex("4d474301 0000000000000010"), withoutHEC(packet{data: oam[:]})...)},
	})
}

func TestJuniperAgreesWithTshark(t *testing.T) {
	for _, file := range [][]byte{juniperATM2(), sample(t, "imperfect/juniper-atm1.pcap")} {
		frames, theirs := mustRead(t, file), testenv.Tshark(t, tempFile(t, file), nil, "juniper.direction", "ip.src")
		if len(frames) != len(theirs) {
			t.Fatalf("%d frames, and tshark has %d", len(frames), len(theirs))
		}
		for i, f := range frames {
			source := ""
			if network := f.Packet().NetworkLayer(); network != nil {
				source = network.NetworkFlow().Src().String()
			}
			if !strings.HasSuffix(theirs[i][0], fmt.Sprint(int(f.Port.Reverse()))) || source != theirs[i][1] || (source == "") != (f.OAM != nil) {
				t.Errorf("frame %d: we have port %d and %q, and tshark has %q", i+1, f.Port, source, theirs[i])
			}
		}
	}
}

func TestPcapVariantsAndSnoop(t *testing.T) {
	want := mustRead(t, sample(t, "imperfect/control-two-ports.pcap"))
	ipso := sample(t, "imperfect/nokia.pcap")
	ipso[20] = 13 // Nokia's own number for ATM
	for name, file := range map[string][]byte{"Nokia": sample(t, "imperfect/nokia.pcap"), "IPSO": ipso, "snoop": sample(t, "imperfect/atm.snoop")} {
		sameFrames(t, mustRead(t, file), want, true)
		// From where the variant shows, a cut file gives its whole records.
		for size := 100; size < len(file); size++ {
			frames, _, err := read(bytes.NewReader(file[:size]), capture.Config{})
			if sameFrames(t, frames, want[:len(frames)], true); err != nil && !errors.Is(err, capture.ErrCut) {
				t.Fatalf("%s cut at %d: %v", name, size, err)
			}
		}
	}
	sameFrames(t, mustRead(t, ipso[:24+20+12]), want[:1], true)
	plain := sample(t, "imperfect/control-two-ports.pcap")
	for extra := range 28 {
		frames, _, _ := read(bytes.NewReader(plain[:24+16+12+extra]), capture.Config{})
		sameFrames(t, frames, want[:1], true)
	}
}

const wrappedMessages = `09 03 80 00 01 4d 80 00
06 08 80 00 02 80 90
09        # protocol discriminator
03 000001 # call reference

5a 80 0000
09 03 80 00 02 5a 80 00 06 08 80
09 03 80 00 01 07 80 00 00
`

func TestBareMessagesMayBeWrapped(t *testing.T) {
	var got []string
	for _, f := range mustRead(t, []byte(wrappedMessages)) {
		got = append(got, fmt.Sprintf("%v %x", f.Protocol, f.Data[5:]))
	}
	if want := "bare-q2931 4d800006088000028090,bare-q2931 5a800000,bare-q2931 5a8000060880,bare-q2931 07800000"; strings.Join(got, ",") != want {
		t.Errorf("got %v", got)
	}
}
