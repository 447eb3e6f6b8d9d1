package capture_test

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/testenv"
)

// A carrier puts what follows a label or session ID into an Ethernet frame
// between two routers. Port 1 is the way back.
type carrier func(port capture.Port, id uint32, b []byte) []byte

func ethernet(port capture.Port, etherType uint16, b []byte) []byte {
	from := byte(port & 1)
	frame := append(be.AppendUint16([]byte{2, 0, 0, 0, 0, 2 - from, 2, 0, 0, 0, 0, 1 + from}, etherType), b...)
	return append(frame, make([]byte, max(0, 60-len(frame)))...)
}

func inIP(port capture.Port, protocol byte, b []byte) []byte {
	packet := ipv4(b, 0)
	packet[9], packet[15], packet[19] = protocol, 1+byte(port&1), 2-byte(port&1)
	return ethernet(port, 0x0800, packet)
}

func inUDP(port capture.Port, from, to uint32, b []byte) []byte {
	return inIP(port, 17, append(words(be, nil, from<<16|to, uint32(8+len(b))<<16), b...))
}

func labelled(id uint32, b []byte) []byte { return append(words(be, nil, id<<12|0x1ff), b...) }

func mpls(port capture.Port, id uint32, b []byte) []byte {
	return ethernet(port, 0x8847, append(words(be, nil, 900<<12|0xff), labelled(id, b)...))
}

func mplsInUDP(port capture.Port, id uint32, b []byte) []byte {
	return inUDP(port, 49152+uint32(b[len(b)-1]), 6635, labelled(id, b))
}

func l2tp(cookie string) carrier {
	return func(port capture.Port, id uint32, b []byte) []byte {
		return inIP(port, 115, slices.Concat(words(be, nil, id), unhex(cookie), b))
	}
}

func l2tpInUDP(port capture.Port, id uint32, b []byte) []byte {
	return inUDP(port, 1701, 1701, append(words(be, nil, 0x00030000, id), b...))
}

// onWire packs up to most cells of one direction into each packet.
func onWire(c carrier, firstID uint32, control string, most int, cells []packet) (packets []packet) {
	for len(cells) > 0 {
		n := 1
		for n < min(most, len(cells)) && cells[n].port == cells[0].port && cells[n-1].data[3]&2 == 0 {
			n++
		}
		last := cells[n-1]
		last.data = c(last.port, firstID+uint32(last.port), append(unhex(control), joined(each(cells[:n], withoutHEC))...))
		packets, cells = append(packets, last), cells[n:]
	}
	return packets
}

func onEthernet(packets []packet) []byte { return pcap(le, time.Microsecond, 1, packets) }

func TestCellsInPseudowires(t *testing.T) {
	cells := kernelCells(t, recording)
	want := mustRead(t, sample(t, recording))
	anyPort := func(port capture.Port, id uint32, b []byte) []byte {
		return inUDP(port, 5000+uint32(port), 5001-uint32(port), labelled(id, b))
	}
	for name, packets := range map[string][]packet{
		"MPLS":                      onWire(mpls, 100, "00000000", 1, cells),
		"MPLS, packed, no word":     onWire(mpls, 100, "", 8, cells),
		"MPLS in UDP":               onWire(mplsInUDP, 100, "", 3, cells),
		"MPLS in UDP, on any port":  onWire(anyPort, 100, "00000001", 3, cells),
		"MPLS in IP":                onWire(func(p capture.Port, id uint32, b []byte) []byte { return inIP(p, 137, labelled(id, b)) }, 100, "", 1, cells),
		"L2TPv3":                    onWire(l2tp(""), 7, "", 1, cells),
		"L2TPv3, cookie":            onWire(l2tp("0123456789abcdef"), 7, "", 2, cells),
		"L2TPv3, cookie, sublayer":  onWire(l2tp("0123456789abcdef"), 7, "40000001", 28, cells),
		"L2TPv3 in UDP, a sublayer": onWire(l2tpInUDP, 7, "00000000", 4, cells),
	} {
		t.Run(name, func(t *testing.T) { bothWays(t, onEthernet(packets), want, true) })
	}
}

func sdusOnWire(c carrier, control func(length int) uint32, frames []capture.Frame) []packet {
	return framesAs(frames, func(f capture.Frame) []byte {
		return c(f.Port, 100+uint32(f.Port), append(words(be, nil, control(len(f.Data))), f.Data...))
	})
}

func mplsControl(length int) uint32 {
	if length+4 < 64 {
		return uint32(length+4) << 16
	}
	return 0
}

func signalling(t testing.TB) []capture.Frame {
	frames := slices.DeleteFunc(mustRead(t, sample(t, recording)), func(f capture.Frame) bool { return f.VC.VCI != 5 })
	for i := range frames {
		frames[i].VC = cell.VC{} // the SDU mode does not say
	}
	return frames
}

func TestFramesInPseudowires(t *testing.T) {
	want := signalling(t)
	sublayer := func(int) uint32 { return 0x40000005 }
	for name, packets := range map[string][]packet{
		"MPLS": sdusOnWire(mpls, mplsControl, want), "MPLS in UDP": sdusOnWire(mplsInUDP, mplsControl, want),
		"L2TPv3": sdusOnWire(l2tp(""), sublayer, want), "L2TPv3 in UDP": sdusOnWire(l2tpInUDP, func(int) uint32 { return 0 }, want),
		"short cookie": sdusOnWire(l2tp("00000001"), sublayer, want), "long cookie": sdusOnWire(l2tp("0123456789abcdef"), sublayer, want),
	} {
		t.Run(name, func(t *testing.T) { bothWays(t, onEthernet(packets), want, true) })
	}
}

func TestPseudowiresAgreeWithTshark(t *testing.T) {
	oam, ip := cell.OAM{VC: cell.VC{VPI: 1, VCI: 40}, Function: cell.Loopback}.Cell(), append(unhex("aaaa03 000000 0800"), ipv4(make([]byte, 8), 0)...)
	file := onEthernet([]packet{
		{data: mpls(0, 100, append(unhex("05280001"), ip...))}, {data: mpls(0, 100, append(unhex("02280002"), ip...))},
		{data: mpls(0, 100, append(unhex("08000003"), withoutHEC(packet{data: oam[:]})...))},
	})
	frames := mustRead(t, file)
	theirs := testenv.Tshark(t, tempFile(t, file), []string{"-d", "mpls.label==100,mplspwatmaal5sdu", "-E", "occurrence=f"}, "atm.efci", "atm.clp", "pw.cw.aal5sdu.u", "atm.vci")
	bit := map[bool]int{true: 1}
	for i, f := range frames {
		got := fmt.Sprintf("%d %d %d %d", bit[f.Congested], bit[f.CLP], f.UU, f.VC.VCI)
		if want := strings.Join(theirs[i][:3], " ") + " " + max(theirs[i][3], "0"); got != want || f.OAM == nil && !bytes.Equal(f.Data, ip) {
			t.Errorf("frame %d: we have %s and %x, and tshark has %s", i+1, got, f.Data, want)
		}
	}
	if len(frames) != 3 || frames[2].OAM == nil {
		t.Errorf("%+v", frames)
	}

	file = onEthernet(onWire(mpls, 100, "00000000", 4, kernelCells(t, recording)))
	var ours, want []string
	for c, err := range capture.NewReader(bytes.NewReader(file), capture.Config{}).Cells() {
		if err != nil {
			t.Fatal(err)
		}
		ours = append(ours, fmt.Sprint(c.Header.VC.VCI, " ", uint8(c.Header.PT)))
	}
	for _, row := range testenv.Tshark(t, tempFile(t, file), []string{"-d", "mpls.label==100-101,mplspwatmn1cw"}, "atm.vci", "atm.pti") {
		for i, vci := range strings.Split(row[0], ",") {
			want = append(want, vci+" "+strings.Split(row[1], ",")[i])
		}
	}
	if !slices.Equal(ours, want) || len(ours) != 153 {
		t.Errorf("we have %v, and tshark has %v", ours, want)
	}
}

func TestPseudowiresArePairedOnlyWhereItIsClear(t *testing.T) {
	type direction struct {
		port       capture.Port
		label, vci uint32
	}
	for want, directions := range map[string][]direction{
		"[0 2 3 1]": {{0, 100, 40}, {0, 101, 41}, {1, 200, 41}, {1, 201, 40}}, // by their VCs
		"[0 2 1 3]": {{0, 100, 40}, {0, 101, 40}, {1, 100, 40}, {1, 101, 40}}, // by their labels
		"[0 2 5 7]": {{0, 100, 40}, {0, 101, 40}, {1, 200, 40}, {1, 201, 40}},
		"[0 2]":     {{0, 100, 40}, {0, 101, 40}},
	} {
		var packets []packet
		for _, d := range directions {
			packets = append(packets, packet{data: mpls(d.port, d.label, withoutHEC(segment(cell.VC{VCI: uint16(d.vci)}, poll)[0]))})
		}
		var ports []capture.Port
		for _, f := range mustRead(t, onEthernet(packets)) {
			ports = append(ports, f.Port)
		}
		if fmt.Sprint(ports) != want {
			t.Errorf("%v: ports %v, want %s", directions, ports, want)
		}
	}
}

func TestOtherPseudowiresAreNotATM(t *testing.T) {
	random := rand.NewChaCha8([32]byte{1})
	noise := func(n int) []byte {
		b := make([]byte, n)
		_, _ = random.Read(b)
		return b
	}
	for name, payload := range map[string]func() []byte{
		"IP of the size of two cells": func() []byte { return ipv4(noise(84), 0) },
		"Ethernet":                    func() []byte { return append(unhex("00000000"), inIP(0, 6, noise(70))...) },
		"PPP":                         func() []byte { return append(unhex("00000000 0021"), ipv4(noise(82), 0)...) },
		"TDM":                         func() []byte { return append(unhex("00000000"), noise(4*52)...) },
		"silence":                     func() []byte { return make([]byte, 56) },
	} {
		for carrierName, c := range map[string]carrier{"MPLS": mpls, "L2TPv3": l2tp("")} {
			var packets []packet
			for range 3000 {
				packets = append(packets, packet{data: c(0, 100, payload())})
			}
			if frames, _, err := read(bytes.NewReader(onEthernet(packets)), capture.Config{}); len(frames) > 0 || !errors.Is(err, capture.ErrNoATM) || !strings.Contains(err.Error(), carrierName) {
				t.Errorf("%s in %s: %d frames, %v", name, carrierName, len(frames), err)
			}
		}
	}
}

// FuzzCarriers covers pseudowires, Juniper's headers, snoop and the variants of pcap.
func FuzzCarriers(f *testing.F) {
	cells, frames := someCells(), signalling(f)[:5]
	fuzzFiles(f,
		onEthernet(onWire(mpls, 100, "00000000", 2, cells)), onEthernet(onWire(l2tpInUDP, 7, "", 2, cells)),
		onEthernet(sdusOnWire(mplsInUDP, mplsControl, frames)), onEthernet(sdusOnWire(l2tp("00000001"), func(int) uint32 { return 0 }, frames)),
		sample(f, "imperfect/juniper-atm1.pcap"), juniperATM2(), sample(f, "imperfect/atm.snoop"), sample(f, "imperfect/nokia.pcap"))
}
