package wording

import (
	"fmt"
	"strings"

	"github.com/atmstack/atmstack/q2931"
)

const (
	typeInternational = 1
	planE164          = 1
	planNSAP          = 2
)

var (
	numberTypes   = names{0: "type unknown", typeInternational: "international", 2: "national", 3: "network-specific", 4: "subscriber", 6: "abbreviated"}
	numberPlans   = names{0: "plan unknown", planE164: "", 3: "X.121", 4: "telex", 8: "national plan", 9: "private plan"}
	presentations = [...]string{"", "restricted", "not available", "reserved presentation"}
	screenings    = [...]string{"", "verified", "failed verification", "set by the network"}
)

// number words a called, calling or connected number. Only an international
// E.164 number gets a plus.
func number(b []byte, _ Coding) (string, bool) {
	group, digits := cutGroup(b)
	if len(group) == 0 || len(group) > 2 {
		return "", false
	}
	text, ok := address(group[0]>>4&7, group[0]&15, digits)
	if len(group) == 2 {
		text = list(text, presentations[group[1]>>5&3], screenings[group[1]&3])
	}
	return text, ok
}

func address(kind, plan byte, digits []byte) (string, bool) {
	switch {
	case len(digits) == 0:
		return "none", true
	case plan == planNSAP:
		return NSAP(digits), len(digits) == q2931.NSAPSize
	case strings.Trim(string(digits), "0123456789*#") != "":
		return "", false
	case plan == planE164 && kind == typeInternational:
		return "+" + string(digits), true
	}
	return list(string(digits), numberTypes.of(kind, "type"), numberPlans.of(plan, "plan")), true
}

// NSAP returns an ATM end system address as linux-atm prints it, or else b in hex.
func NSAP(b []byte) string {
	if len(b) == q2931.NSAPSize && b[0] != 0 {
		if addr, err := q2931.AddrFrom([q2931.NSAPSize]byte(b), ""); err == nil {
			return addr.String()
		}
	}
	return fmt.Sprintf("%X", b)
}

func subaddress(b []byte, _ Coding) (string, bool) {
	kind := names{0: "OSI NSAP", 1: "", 2: "user-specified"}.of(b[0]>>4&7, "type")
	return list(NSAP(b[1:]), kind), len(b) > 1 && len(b) <= 1+q2931.NSAPSize
}

func transitNetwork(b []byte, _ Coding) (string, bool) {
	kind := names{0: "user-specified", 2: "national", 3: "international"}.of(b[0]>>4&7, "type")
	plan := names{0: "network", 1: "carrier", 3: "X.121 data network"}.of(b[0]&15, "plan")
	return list(plan+" "+quotedOrHex(b[1:]), kind), len(b) > 1
}

var scopes = names{
	1: "the local network", 2: "the local network plus one", 3: "the local network plus two",
	4: "the site minus one", 5: "the site", 6: "the site plus one",
	7: "the organization minus one", 8: "the organization", 9: "the organization plus one",
	10: "the community minus one", 11: "the community", 12: "the community plus one",
	13: "the region", 14: "several regions", 15: "the world",
}

func scope(b []byte, _ Coding) (string, bool) {
	const organizational = 1
	switch {
	case len(b) != 2:
		return "", false
	case b[0]&15 != organizational:
		return fmt.Sprintf("type %d, scope %d", b[0]&15, b[1]), true
	}
	return fmt.Sprintf("within %s (scope %d)", scopes.of(b[1], "level"), b[1]), true
}
