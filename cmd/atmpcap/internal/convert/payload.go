package convert

import (
	"strings"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/callmsg"
	"github.com/atmstack/atmstack/sscop"
)

// A payload is a protocol that Wireshark knows above SSCOP.
type payload uint8

const (
	other payload = iota
	q2931
	nni
	nbap
	alcap
)

var payloads = [...]struct{ dissector, preference string }{
	other: {"data", "Data"}, q2931: {"q2931", "Q.2931"}, nni: {"sscf-nni", "SSCF-NNI"}, nbap: {"nbap", "NBAP"}, alcap: {"alcap", "ALCAP"},
}

// payloadOf tells what a message is. The two protocols of a UMTS Iub line are
// told by their own lengths, which must add up.
func payloadOf(protocol capture.Protocol, message []byte) payload {
	switch {
	case protocol == capture.NNI:
		return nni
	case protocol != capture.SSCOP, callmsg.IsWhole(message):
		return q2931
	case isNBAP(message):
		return nbap
	case isALCAP(message):
		return alcap
	}
	return other
}

// isNBAP looks at the ASN.1, in aligned PER, that every NBAP message begins with:
//
//	| kind (3 bits) | procedure (8) | mode (3), criticality (2), discriminator (1), long (1) | transaction | length |
func isNBAP(b []byte) bool {
	const shortest, longTransaction, twoBytes = 8, 0x02, 0x80
	if len(b) < shortest || b[0]&0x9f != 0 || b[2]&0x80 != 0 {
		return false
	}
	rest := b[4:]
	if b[2]&longTransaction != 0 {
		rest = b[5:]
	}
	if rest[0]&twoBytes == 0 {
		return int(rest[0]) == len(rest)-1
	}
	return int(rest[0]&^twoBytes)<<8|int(rest[1]) == len(rest)-2
}

// isALCAP walks a message of Q.2630:
//
//	| destination (4) | message (1) | compatibility (1) | then for each parameter: | identifier | compatibility | length | fields |
func isALCAP(b []byte) bool {
	const headerSize, lastMessage, parameterHeader, lastParameter = 6, 14, 3, 0x2f
	if len(b) < headerSize || b[4] == 0 || b[4] > lastMessage {
		return false
	}
	for b = b[headerSize:]; len(b) >= parameterHeader; b = b[parameterHeader+int(b[2]):] {
		if b[0] == 0 || b[0] > lastParameter || len(b) < parameterHeader+int(b[2]) {
			return false
		}
	}
	return len(b) == 0
}

// advice gathers what Wireshark would have to be told about a file of frames. It
// takes every SD for Q.2931, and in ERF finds SSCOP only on VC 0/5.
type advice struct {
	sds        [len(payloads)]int64
	unlabelled bool
}

func (a *advice) add(f *capture.Frame, pdu *sscop.PDU) {
	a.unlabelled = a.unlabelled || f.Protocol.IsSSCOP() && f.VC != cell.SignallingVC()
	if pdu != nil && pdu.Type == sscop.SD {
		a.sds[payloadOf(f.Protocol, pdu.Data)]++
	}
}

func (a *advice) text(format capture.Format) string {
	var known []payload
	for p := q2931; int(p) < len(payloads); p++ {
		if a.sds[p]*10 > a.sds[other] { // a few can look like it by chance
			known = append(known, p)
		}
	}
	var options []string
	if a.unlabelled && format == capture.ERF {
		options = append(options, "-o atm.dissect_lane_as_sscop:TRUE")
	}
	switch {
	case len(known) > 1:
		return "Wireshark takes one protocol above SSCOP for a whole file, and this has several: convert with --messages to see them all"
	case len(known) == 1 && known[0] != q2931:
		options = append(options, "-o sscop.payload:"+payloads[known[0]].preference)
	}
	if len(options) == 0 {
		return ""
	}
	return "to see the messages, run Wireshark or tshark with " + strings.Join(options, " ") + ", or convert with --messages"
}
