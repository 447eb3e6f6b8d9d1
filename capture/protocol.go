package capture

import (
	"fmt"
	"strconv"
	"strings"
)

// A Protocol is what the frames of a VC carry.
type Protocol uint8

// The protocols that a VC can be found to carry, or be said to.
const (
	Unknown  Protocol = iota
	UserData          // bytes with no known structure
	SSCOP             // SSCOP, carrying user data
	Q2931             // SSCOP, carrying UNI signalling
	NNI               // SSCOP, carrying SSCF-NNI and MTP-3b
	LLC               // RFC 2684 with LLC encapsulation
	IP                // RFC 2684 routed, VC-multiplexed
	Ethernet          // RFC 2684 bridged, VC-multiplexed
	PPP               // RFC 2364, VC-multiplexed
	LANE              // LAN emulation
	ILMI              // SNMP for the management of a UNI

	PNNI      // SSCOP, carrying PNNI signalling
	BareQ2931 // signalling messages without SSCOP, as traces print them
	AAL2      // not AAL5: each frame is one AAL2 packet
)

// IsSSCOP reports whether each frame is an SSCOP PDU.
func (p Protocol) IsSSCOP() bool { return p == SSCOP || p == Q2931 || p == NNI || p == PNNI }

// overrules reports whether a user's word should replace what was found. Whoever
// says that bare messages are Q.2931 does not mean that they are in SSCOP.
func (p Protocol) overrules(found Protocol) bool {
	return found != BareQ2931 || p != Q2931 && p != PNNI
}

var protocolNames = [...]string{
	Unknown: "unknown", UserData: "data", SSCOP: "sscop", Q2931: "q2931", NNI: "nni", LLC: "llc",
	IP: "ip", Ethernet: "ethernet", PPP: "ppp", LANE: "lane", ILMI: "ilmi",
	PNNI: "pnni", BareQ2931: "bare-q2931", AAL2: "aal2",
}

// String returns the name that [ParseProtocol] reads.
func (p Protocol) String() string {
	if int(p) >= len(protocolNames) {
		return "protocol " + strconv.Itoa(int(p))
	}
	return protocolNames[p]
}

// ParseProtocol reads data, sscop, q2931, nni, llc, ip, ethernet, ppp, lane, ilmi,
// pnni, bare-q2931 or aal2, in either case. It also takes raw, uni, q.2931 and sscf-nni.
func ParseProtocol(s string) (Protocol, error) {
	name := strings.ToLower(s)
	for p := UserData; int(p) < len(protocolNames); p++ {
		if name == protocolNames[p] {
			return p, nil
		}
	}
	if p, ok := map[string]Protocol{"raw": UserData, "uni": Q2931, "q.2931": Q2931, "sscf-nni": NNI}[name]; ok {
		return p, nil
	}
	return Unknown, fmt.Errorf("protocol %q: want one of %s", s, strings.Join(protocolNames[UserData:], ", "))
}
