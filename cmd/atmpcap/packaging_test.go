package main

import (
	"bytes"
	"encoding/binary"
	"slices"
	"time"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
)

var be, le = binary.BigEndian, binary.LittleEndian

// A packaging is one way to put a link's traffic in a file.
type packaging struct {
	name     string
	frames   bool // it holds frames, not cells
	oneWay   bool // it cannot say which way a cell went
	anyPort  bool // which direction is port 0 depends on which comes first
	mirrored bool // it can come from a mirror port, with every record twice
	snap     int  // the least snap length to try, or zero for none
	write    func(traffic []sighting, snap int) []byte
}

var packagings = []packaging{
	{name: "ERF", mirrored: true, write: writtenAs(capture.ERF)},
	{name: "ERF in pcapng", write: writtenAs(capture.Pcapng)},
	{name: "SunATM", frames: true, mirrored: true, snap: 20, write: inPcap(123, sunATM)},
	{name: "GNS3", oneWay: true, write: inPcap(100, func(s sighting) []byte { return s.data })},
	{name: "a dump", oneWay: true, write: func(traffic []sighting, _ int) (b []byte) {
		for _, s := range traffic {
			b = append(b, s.data...)
		}
		return b
	}},
	{name: "UDP", mirrored: true, write: inPcap(1, func(s sighting) []byte { return inEthernet(s, 0x0800, inUDP(s, 64)) })},
	{name: "UDP in batches", snap: 100, write: func(traffic []sighting, snap int) []byte {
		return inPcap(1, func(s sighting) []byte { return inEthernet(s, 0x0800, inUDP(s, 64)) })(batched(traffic), snap)
	}},
	{name: "UDP on a router", write: forwarded},
	{name: "snoop", frames: true, snap: 20, write: inSnoop},
	{name: "MPLS", anyPort: true, mirrored: true, write: inPcap(1, inMPLS)},
	{name: "MPLS in batches", anyPort: true, snap: 100, write: func(traffic []sighting, snap int) []byte { return inPcap(1, inMPLS)(batched(traffic), snap) }},
	{name: "L2TPv3", anyPort: true, write: inPcap(1, func(s sighting) []byte {
		return inEthernet(s, 0x0800, inIP(s, 64, 115, append(be.AppendUint32(nil, uint32(7+s.side)), withoutHECs(s.data)...)))
	})},
}

func writtenAs(format capture.Format) func([]sighting, int) []byte {
	return func(traffic []sighting, _ int) []byte {
		var file bytes.Buffer
		w := capture.NewWriter(&file, format)
		for _, s := range traffic {
			_ = w.WriteCell(s.at, capture.Port(s.side), (*cell.Cell)(s.data)) // a buffer takes everything
		}
		_ = w.Flush()
		return file.Bytes()
	}
}

func inPcap(link uint32, wrap func(sighting) []byte) func([]sighting, int) []byte {
	return func(traffic []sighting, snap int) (b []byte) {
		for _, word := range []uint32{0xa1b2c3d4, 4<<16 | 2, 0, 0, uint32(snap), link} {
			b = le.AppendUint32(b, word)
		}
		for _, s := range traffic {
			packet := wrap(s)
			kept := packet[:min(len(packet), snap)]
			for _, word := range []int{int(s.at.Unix()), s.at.Nanosecond() / 1000, len(kept), len(packet)} {
				b = le.AppendUint32(b, uint32(word))
			}
			b = append(b, kept...)
		}
		return b
	}
}

func inSnoop(traffic []sighting, snap int) []byte {
	b := []byte("snoop\x00\x00\x00\x00\x00\x00\x02\x00\x00\x00\x12")
	for _, s := range traffic {
		packet := sunATM(s)
		kept := packet[:min(len(packet), snap)]
		padding := make([]byte, -len(kept)&3)
		for _, word := range []int{len(packet), len(kept), 24 + len(kept) + len(padding), 0, int(s.at.Unix()), s.at.Nanosecond() / 1000} {
			b = be.AppendUint32(b, uint32(word))
		}
		b = append(append(b, kept...), padding...)
	}
	return b
}

func withoutHECs(cells []byte) (b []byte) {
	for c := range slices.Chunk(cells, cell.Size) {
		b = append(append(b, c[:cell.HeaderSize-1]...), c[cell.HeaderSize:]...)
	}
	return b
}

// inMPLS uses one label both ways, and a control word without sequence numbers.
func inMPLS(s sighting) []byte {
	return inEthernet(s, 0x8847, append([]byte{0, 6, 0x41, 0xff, 0, 0, 0, 0}, withoutHECs(s.data)...))
}

func sunATM(s sighting) []byte {
	return append(be.AppendUint16([]byte{byte(s.side) << 7, byte(s.vc.VPI)}, s.vc.VCI), s.data...)
}

func inEthernet(s sighting, etherType uint16, packet []byte) []byte {
	return append(be.AppendUint16([]byte{2, 0, 0, 0, 0, byte(s.side ^ 1), 2, 0, 0, 0, 0, byte(s.side)}, etherType), packet...)
}

func inIP(s sighting, ttl, protocol byte, payload []byte) []byte {
	header := be.AppendUint16([]byte{0x45, 0}, uint16(20+len(payload)))
	return slices.Concat(header, []byte{0, 0, 0x40, 0, ttl, protocol, 0, ttl, 192, 0, 2, byte(1 + s.side), 192, 0, 2, byte(2 - s.side)}, payload)
}

func inUDP(s sighting, ttl byte) []byte {
	return inIP(s, ttl, 17, slices.Concat(be.AppendUint16([]byte{0x13, 0x88, 0x13, 0x88}, uint16(8+len(s.data))), []byte{0, 0}, s.data))
}

// batched joins the cells that follow each other closely, as a sender's kernel does.
func batched(traffic []sighting) (batches []sighting) {
	for _, s := range traffic {
		if n := len(batches) - 1; n >= 0 && batches[n].side == s.side && s.at.Sub(batches[n].at) < time.Millisecond && len(batches[n].data) < 20*cell.Size {
			batches[n].data, batches[n].at = slices.Concat(batches[n].data, s.data), s.at
		} else {
			batches = append(batches, s)
		}
	}
	return batches
}

// forwarded is what "tcpdump -i any" sees on a host that passes each datagram on, a little later.
func forwarded(traffic []sighting, snap int) []byte {
	var packets []sighting
	for _, s := range traffic {
		for hop := range byte(2) {
			header := []byte{8, 0, 0, 0, 0, 0, 0, 2 + (hop ^ byte(s.side)), 0, 1, 4 * hop, 6, 2, 0, 0, 0, 0, hop, 0, 0}
			packets = append(packets, sighting{at: s.at.Add(time.Duration(hop) * 3 * time.Millisecond), data: append(header, inUDP(s, 64-hop)...)})
		}
	}
	sortByTime(packets)
	return inPcap(276, func(s sighting) []byte { return s.data })(packets, snap)
}
