package capture

import (
	"bytes"
	"hash/maphash"
	"time"

	"github.com/atmstack/atmstack/capture/internal/container"
)

// isCopy reports whether the capture has already shown the packet in r.
func (p *pass) isCopy(r *container.Record) bool {
	return (r.Link == linkEthernet || r.Link == linkCooked || r.Link == linkCooked2) && p.sightings.seenElsewhere(r) ||
		p.lines.doubling.odd <= 1 && p.repeats.isSecond(r, &p.lines.doubling, p.surveying)
}

const (
	// The latest packets are remembered by their hashes, in 1 MiB.
	sightingSets, sightingsInSet = 8192, 8

	copyDelay = 2000 // the most milliseconds that a host is taken to hold a packet
)

// sightings finds packets that were captured at more than one place on their
// way, as by "tcpdump -i any" on a host that forwards them.
type sightings struct {
	none    bool // the whole capture has been searched in vain
	lazy    bool // nothing is remembered until a sender has been seen at two places, so the first copy is missed
	senders senders
	seed    maphash.Seed
	sets    *[sightingSets][sightingsInSet]sighting // the latest first
}

type sighting struct {
	content uint64 // the hash of what forwarding leaves alone
	place   uint32 // the hash of what it changes
	at      int32  // in milliseconds, wrapping round
}

func (s *sightings) seenElsewhere(r *container.Record) bool {
	if s.none {
		return false
	}
	if s.lazy && !s.senders.anyMoved(r) {
		return false
	}
	if s.sets == nil {
		s.seed, s.sets = maphash.MakeSeed(), new([sightingSets][sightingsInSet]sighting)
	}
	content, place := s.hashes(r)
	now, set := sighting{content, uint32(place), int32(r.Time.UnixMilli())}, &s.sets[content%sightingSets]
	i := 0
	for i < sightingsInSet-1 && set[i].content != content {
		i++
	}
	if first := set[i]; first.content == content && first.place != now.place && max(now.at-first.at, first.at-now.at) < copyDelay {
		return true
	}
	copy(set[1:], set[:i])
	set[0] = now
	return false
}

func (s *sightings) hashes(r *container.Record) (content, place uint64) {
	const enough = 128 // bytes to tell a packet by
	var scratch [enough]byte
	var header []byte
	hops, ip := byte(0), networkLayer(r.Link, r.Data)
	b := scratch[:copy(scratch[:], ip)]
	switch {
	case len(ip) >= ipv4HeaderSize && ip[0]>>4 == 4:
		header, hops = r.Data[:len(r.Data)-len(ip)], b[8]
		b[1], b[8], b[10], b[11] = 0, 0, 0, 0 // class of service, time to live and checksum
	case len(ip) >= ipv6HeaderSize && ip[0]>>4 == 6:
		header, hops = r.Data[:len(r.Data)-len(ip)], b[7]
		b[0], b[1], b[7] = 0, 0, 0
	default:
		// Below IP, the link addresses may be all that tells two directions apart.
		b = scratch[:copy(scratch[:], r.Data)]
		from, to := 0, 0
		switch r.Link {
		case linkCooked:
			from, to = 0, 2 // the packet's type
		case linkCooked2:
			from, to = 4, 11 // the interface, and the packet's type
		}
		if to <= len(b) {
			header = r.Data[from:to]
			clear(b[from:to])
		}
	}
	return maphash.Bytes(s.seed, b), maphash.Bytes(s.seed, header) ^ uint64(r.Interface)<<16 ^ uint64(r.Direction)<<8 ^ uint64(hops)
}

// senders is a quick way to rule copies out: there are none while all packets
// from one IP address come by at one place.
type senders struct {
	places [256]place // by the address's last byte
	moved  bool
}

type place struct {
	seen      bool
	hops      byte
	direction container.Direction
	iface     int
	header    []byte
}

func (s *senders) anyMoved(r *container.Record) bool {
	if s.moved {
		return true
	}
	now, ip := place{seen: true, direction: r.Direction, iface: r.Interface, header: r.Data}, networkLayer(r.Link, r.Data)
	var known *place
	switch {
	case len(ip) >= ipv4HeaderSize && ip[0]>>4 == 4:
		known, now.hops = &s.places[ip[15]], ip[8]
	case len(ip) >= ipv6HeaderSize && ip[0]>>4 == 6:
		known, now.hops = &s.places[ip[23]], ip[7]
	default:
		s.moved = true
		return true
	}
	const longestHeader = 64
	now.header = r.Data[:len(r.Data)-len(ip)]
	if !known.seen && len(now.header) <= longestHeader {
		*known = now
		known.header = bytes.Clone(now.header)
	}
	s.moved = known.hops != now.hops || known.direction != now.direction || known.iface != now.iface || !bytes.Equal(known.header, now.header)
	return s.moved
}

// doubling is the evidence that a capture holds every record twice in a row, as
// one from a mirror port can. It counts the first runs of equal records by their length.
type doubling struct{ even, odd int }

func (d *doubling) holds() bool { return d.even >= 4 && d.odd <= 1 } // the capture may begin between two copies

func (d *doubling) open() bool { return d.odd <= 1 && d.even < 64 }

// repeats follows the run of equal records that is in progress.
type repeats struct {
	last   container.Record
	length int
}

func (rs *repeats) isSecond(r *container.Record, d *doubling, surveying bool) bool {
	const erfTimeSize, apart = 8, 10 * time.Millisecond
	data, at := r.Data, r.Time
	switch r.Link {
	case container.LinkERF:
		var e container.ERF
		if e.Parse(data) {
			data, at = data[erfTimeSize:], e.Time
		}
	case container.LinkSunATM, linkEthernet, linkCooked, linkCooked2, linkRaw, linkNull:
	default: // with no direction in the record, two ends that are in step would pass for copies
		d.odd += 2
		return false
	}
	last := &rs.last
	if rs.length > 0 && bytes.Equal(data, last.Data) && r.Interface == last.Interface && r.Direction == last.Direction && at.Sub(last.Time).Abs() < apart {
		rs.length++
	} else {
		if surveying && d.open() && rs.length > 0 {
			d.even, d.odd = d.even+1-rs.length%2, d.odd+rs.length%2
		}
		rs.length, last.Data, last.Interface, last.Direction = 1, append(last.Data[:0], data...), r.Interface, r.Direction
	}
	last.Time = at
	return rs.length%2 == 0 && d.holds()
}
