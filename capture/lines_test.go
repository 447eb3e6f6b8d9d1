package capture_test

import (
	"slices"
	"testing"

	"github.com/atmstack/atmstack/capture"
)

// mergecap gives each port of an ERF file an interface, in the order of their first packets.
func TestHalvesOfTwoLinesAreNotPaired(t *testing.T) {
	const inbound, outbound = 1, 2
	file, frame := new(pcapng).section(le), append(unhex("06 00 0005"), poll...)
	for i, direction := range []uint32{outbound, outbound, inbound, inbound} {
		file.iface(123, 6).packet(uint32(i), 1<<50+uint64(i), direction, frame)
	}
	var ports []capture.Port
	for _, f := range mustRead(t, file.file) {
		ports = append(ports, f.Port)
	}
	if want := []capture.Port{1, 3, 4, 6}; !slices.Equal(ports, want) {
		t.Errorf("ports %v, want %v", ports, want)
	}
}
