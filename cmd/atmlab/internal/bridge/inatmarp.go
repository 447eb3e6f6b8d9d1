package bridge

import (
	"bytes"
	"encoding/binary"
	"net/netip"
)

// An ATMARP packet (RFC 2225) follows atmarpLLC:
//
//	bytes  2       2      1      1       2          1       1      1       1
//	    | 0x13 | 0x800 | number | sub | operation | IP   | number | sub | IP   | addresses
//	                   | the sender's lengths            | the target's lengths
//
// The addresses come in the order of their lengths, and an unknown one is empty.
var atmarpLLC = []byte{0xaa, 0xaa, 0x03, 0x00, 0x00, 0x00, 0x08, 0x06, 0x00, 0x13, 0x08, 0x00}

const (
	atmarpLengths  = 8 // the bytes between the two types and the addresses
	inverseRequest = 8
	inverseReply   = 9
	lengthMask     = 0x3f // of an ATM address; the bit above says E.164
)

// An addressRequest is an InATMARP request: a Classical IP peer asks who is at
// this end of the VC, and stops sending until it knows.
type addressRequest struct {
	lengths [2]byte    // of the asker's ATM number and subaddress, with their types
	atm     []byte     // those two
	ip      netip.Addr // the asker's, if it gave one
}

// An ownAddress is one of the interface's IPv4 addresses.
type ownAddress struct {
	ip     netip.Addr
	subnet netip.Prefix // on a point-to-point link, the peer's
}

func parseAddressRequest(frame []byte) (r addressRequest, ok bool) {
	rest, ok := bytes.CutPrefix(frame, atmarpLLC)
	if !ok || len(rest) < atmarpLengths || binary.BigEndian.Uint16(rest[2:]) != inverseRequest {
		return r, false
	}
	atmSize, ipSize, addresses := int(rest[0]&lengthMask+rest[1]&lengthMask), int(rest[4]), rest[atmarpLengths:]
	if ipSize != 0 && ipSize != 4 || len(addresses) < atmSize+ipSize {
		return r, false
	}
	r = addressRequest{lengths: [2]byte(rest), atm: addresses[:atmSize]}
	if ip, _ := netip.AddrFromSlice(addresses[atmSize:][:ipSize]); !ip.IsUnspecified() {
		r.ip = ip
	}
	return r, true
}

// replies returns a frame for each own address in the asker's subnet. They give
// no ATM address, since a bridge's VC needs none.
func (r addressRequest) replies(own []ownAddress) (frames [][]byte) {
	for _, address := range own {
		if r.ip.IsValid() && !address.subnet.Contains(r.ip) {
			continue
		}
		asker := r.ip.AsSlice()
		frames = append(frames, bytes.Join([][]byte{
			atmarpLLC, {0, 0, 0, inverseReply, 4}, r.lengths[:], {byte(len(asker))}, address.ip.AsSlice(), r.atm, asker,
		}, nil))
	}
	return frames
}
