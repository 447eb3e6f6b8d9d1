package q2931

import (
	"fmt"
	"strings"
)

// A Cause is why a call ended or a message was refused. It is an error, so
// errors.Is(err, q2931.CauseUserBusy) works on what Dial returns.
type Cause uint8

// The causes that this package sends, and those that a callee may want to.
const (
	CauseUnallocatedNumber       Cause = 1
	CauseNoRoute                 Cause = 3
	CauseNormalClearing          Cause = 16
	CauseUserBusy                Cause = 17
	CauseNoUserResponding        Cause = 18
	CauseNoAnswer                Cause = 19
	CauseCallRejected            Cause = 21
	CauseDestinationOutOfOrder   Cause = 27
	CauseStatusEnquiry           Cause = 30
	CauseNormalUnspecified       Cause = 31
	CauseVCUnavailable           Cause = 35
	CauseVCAssignmentFailure     Cause = 36
	CauseCellRateUnavailable     Cause = 37
	CauseTemporaryFailure        Cause = 41
	CauseNoVC                    Cause = 45
	CauseResourceUnavailable     Cause = 47
	CauseBearerNotImplemented    Cause = 65
	CauseBadTrafficParameters    Cause = 73
	CauseAALUnsupported          Cause = 78 // sent as 93 under UNI 4.0; errors.Is finds either
	CauseInvalidCallRef          Cause = 81
	CauseNoSuchChannel           Cause = 82
	CauseIncompatibleDestination Cause = 88
	CauseElementMissing          Cause = 96
	CauseUnknownMessage          Cause = 97
	CauseUnknownElement          Cause = 99
	CauseInvalidElement          Cause = 100
	CauseWrongState              Cause = 101
	CauseTimerExpiry             Cause = 102
)

const (
	causeRedirected       Cause = 23 // in the ITU's coding
	causeAALUnsupported40 Cause = 93
)

// In returns the number that version v has for the same cause.
func (c Cause) In(v Version) Cause {
	switch {
	case c != CauseAALUnsupported && c != causeAALUnsupported40:
		return c
	case v == UNI31:
		return CauseAALUnsupported
	}
	return causeAALUnsupported40
}

// Is lets [errors.Is] take a cause's numbers in both versions as one.
func (c Cause) Is(target error) bool {
	other, ok := target.(Cause)
	return ok && c.In(UNI40) == other.In(UNI40)
}

var causeNames = map[Cause]string{
	1: "unallocated number", 2: "no route to the transit network", 3: "no route to destination",
	6: "channel unacceptable", 16: "normal call clearing", 17: "user busy", 18: "no user responding",
	19: "no answer from the alerted user", 20: "subscriber absent", 21: "call rejected", 22: "number changed",
	23: "redirection to new destination", 25: "exchange routing error", 27: "destination out of order",
	28: "invalid number format", 29: "facility rejected", 30: "response to STATUS ENQUIRY", 31: "normal, unspecified",
	32: "too many pending add party requests", 34: "no channel available", 35: "requested VPCI/VCI not available",
	36: "VPCI/VCI assignment failure", 37: "user cell rate not available", 38: "network out of order",
	41: "temporary failure", 42: "switching equipment congestion", 43: "access information discarded",
	44: "requested channel not available", 45: "no VPCI/VCI available", 47: "resource unavailable",
	49: "quality of service unavailable", 50: "facility not subscribed", 57: "bearer capability not authorized",
	58: "bearer capability not presently available", 63: "service or option not available",
	65: "bearer capability not implemented", 69: "facility not implemented",
	73: "unsupported combination of traffic parameters", 78: "AAL parameters cannot be supported",
	79: "service or option not implemented", 81: "invalid call reference", 82: "identified channel does not exist",
	88: "incompatible destination", 89: "invalid endpoint reference", 91: "invalid transit network selection",
	92: "too many pending add party requests", 93: "AAL parameters cannot be supported", 95: "invalid message",
	96: "mandatory element is missing", 97: "message type unknown or not implemented",
	98: "message unknown or not compatible with call state", 99: "element unknown or not implemented",
	100: "invalid element contents", 101: "message not compatible with call state", 102: "recovery on timer expiry",
	103: "unknown parameter passed on", 104: "incorrect message length", 110: "message with an unknown parameter discarded",
	111: "protocol error", 127: "interworking, unspecified",
}

// String returns the cause in words with its number: "user busy (cause 17)".
func (c Cause) String() string {
	if name, ok := causeNames[c]; ok {
		return fmt.Sprintf("%s (cause %d)", name, uint8(c))
	}
	return fmt.Sprintf("cause %d", uint8(c))
}

func (c Cause) Error() string { return c.String() }

// isNormal reports whether a call that ends with c has lost nothing by ending.
func isNormal(c Cause) bool { return c == CauseNormalClearing || c == CauseNormalUnspecified }

// A Location is where a cause arose.
type Location uint8

// The locations that this package sends.
const (
	LocationUser           Location = 0
	LocationPrivateNetwork Location = 1
)

var locationNames = map[Location]string{
	LocationUser: "the user", LocationPrivateNetwork: "the private network", 2: "the public network",
	3: "a transit network", 4: "the remote public network", 5: "the remote private network",
	7: "the international network", 10: "a network beyond interworking",
}

// String returns words such as "the user".
func (l Location) String() string { return nameOf(locationNames, l, "location") }

const maxDiagnostic = 28

// A CauseInfo is the cause element.
type CauseInfo struct {
	Cause      Cause
	Location   Location
	Diagnostic []byte // depends on the cause: element identifiers, a message type, a timer's number
}

// ID implements [Value].
func (CauseInfo) ID() ElementID { return idCause }

func (c CauseInfo) String() string { return c.describe(false) }

func (c CauseInfo) describe(forumCoded bool) string {
	return c.what(forumCoded) + ", from " + c.Location.String()
}

// what returns the cause and its diagnostic in words. One cause has another
// meaning in the ATM Forum's coding standard.
func (c CauseInfo) what(forumCoded bool) string {
	name := c.Cause.String()
	if forumCoded && c.Cause == causeRedirected {
		name = "calls with a withheld number are rejected (cause 23)"
	}
	if len(c.Diagnostic) == 0 {
		return name
	}
	about := fmt.Sprintf("diagnostic %x", c.Diagnostic)
	switch c.Cause {
	case CauseElementMissing, CauseUnknownElement, CauseInvalidElement:
		names := make([]string, len(c.Diagnostic))
		for i, id := range c.Diagnostic {
			names[i] = ElementID(id).String()
		}
		about = strings.Join(names, ", ")
	case CauseUnknownMessage, CauseWrongState:
		about = MessageType(c.Diagnostic[0]).String()
	case CauseTimerExpiry:
		if isDecimal(string(c.Diagnostic)) {
			about = "T" + string(c.Diagnostic)
		}
	}
	return name + ": " + about
}

func (c CauseInfo) contents() []byte {
	diagnostic := c.Diagnostic[:min(len(c.Diagnostic), maxDiagnostic)]
	return append([]byte{extension | byte(c.Location), extension | byte(c.Cause)}, diagnostic...)
}

func parseCause(b []byte) (Value, bool) {
	if len(b) < 2 || len(b) > 2+maxDiagnostic {
		return nil, false
	}
	return CauseInfo{Cause(b[1] &^ extension), Location(b[0] & 0x0f), orNil(b[2:])}, true
}
