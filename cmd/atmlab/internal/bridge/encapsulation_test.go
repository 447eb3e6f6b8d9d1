package bridge

import (
	"bytes"
	"encoding/hex"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
)

func fromHex(s string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

var (
	ethernet = fromHex("ffffffffffff 020000000001 88b5 0102")
	ipv4     = fromHex("45000014 00000000 40fd0000 c0000201 c0000202")
	ipv6     = slices.Concat(fromHex("60000000 0000 3b40"), make([]byte, 32))
)

var samples = []struct {
	Encapsulation
	header string
	packet []byte
}{
	{Encapsulation{}, "aaaa03 0080c2 0007 0000", ethernet},
	{Encapsulation{VCMux: true}, "0000", ethernet},
	{Encapsulation{Routed: true}, "aaaa03 000000 0800", ipv4},
	{Encapsulation{Routed: true}, "aaaa03 000000 86dd", ipv6},
	{Encapsulation{Routed: true, VCMux: true}, "", ipv4},
	{Encapsulation{Routed: true, VCMux: true}, "", ipv6},
}

func TestHeaders(t *testing.T) {
	for _, s := range samples {
		if got, ok := s.Encapsulation.header(s.packet); !ok || !bytes.Equal(got, fromHex(s.header)) {
			t.Errorf("%v: the header is %x, want %s", s.Encapsulation, got, s.header)
		}
		for _, e := range encapsulations {
			got, ok := e.unwrap(append(fromHex(s.header), s.packet...))
			if ok != (e == s.Encapsulation) || ok && !bytes.Equal(got, s.packet) {
				t.Errorf("a %v frame as %v: %x, %v", s.Encapsulation, e, got, ok)
			}
		}
	}
}

func TestPreservedFCSAndPadAreRemoved(t *testing.T) {
	frame := slices.Concat(fromHex("aaaa03 0080c2 0001 beef"), ethernet, fromHex("01020304"))
	if got, ok := (Encapsulation{}).unwrap(frame); !ok || !bytes.Equal(got, ethernet) {
		t.Errorf("got %x, %v", got, ok)
	}
}

func TestOtherFramesAreNotRecognised(t *testing.T) {
	for name, frame := range map[string][]byte{
		"spanning tree":   slices.Concat(fromHex("aaaa03 0080c2 000e"), make([]byte, 35)),
		"wrong EtherType": slices.Concat(fromHex("aaaa03 000000 0800"), ipv6),
		"PPP":             slices.Concat(fromHex("fefe03cf 0021"), ipv4),
		"short Ethernet":  slices.Concat(fromHex("0000"), ethernet[:13]),
		"cut IPv4":        slices.Concat(fromHex("45000015"), ipv4[4:]),
	} {
		if e, ok := recognise(frame); ok {
			t.Errorf("%s was taken for %v", name, e)
		}
	}
}

func FuzzUnwrap(f *testing.F) {
	for _, s := range samples {
		f.Add(append(fromHex(s.header), s.packet...))
	}
	f.Fuzz(func(t *testing.T, frame []byte) {
		matches := 0
		for _, e := range encapsulations {
			if packet, ok := e.unwrap(frame); ok {
				matches++
				if _, ok := e.header(packet); !ok {
					t.Errorf("%v takes %x, but could not send it", e, packet)
				}
			}
		}
		if matches > 1 {
			t.Errorf("%x is in %d encapsulations", frame, matches)
		}
	})
}

func TestConfigCheck(t *testing.T) {
	routed := Encapsulation{Routed: true, VCMux: true}
	for _, c := range []Config{{MTU: 68}, {MTU: 65507, Name: "fifteen-letters"}, {MTU: 65535, Encapsulation: routed}} {
		if err := c.Check(); err != nil {
			t.Error(err)
		}
	}
	for _, c := range []Config{
		{MTU: 67},
		{MTU: 65508},
		{MTU: 1279, Addresses: []netip.Prefix{netip.MustParsePrefix("2001:db8::1/64")}},
		{MTU: 1500, Name: "sixteen--letters"},
		{MTU: 1500, Name: "nas%d"},
		{MTU: 1500, MAC: net.HardwareAddr{1, 0, 0, 0, 0, 1}},
		{MTU: 1500, MAC: net.HardwareAddr{2, 0, 0, 0, 0, 0, 0, 1}},
		{MTU: 1500, MAC: net.HardwareAddr{2, 0, 0, 0, 0, 1}, Encapsulation: routed},
	} {
		if c.Check() == nil {
			t.Errorf("%#v was accepted", c)
		}
	}
}
