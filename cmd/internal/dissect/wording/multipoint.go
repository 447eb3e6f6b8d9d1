package wording

import "fmt"

var endpointStates = names{
	0: "null", 1: "add party initiated", 4: "party alerting delivered", 6: "add party received", 7: "party alerting received",
	10: "active", 11: "drop party initiated", 12: "drop party received",
}

func endpointReference(b []byte, _ Coding) (string, bool) {
	const flag = 1 << 15
	if len(b) != 3 || b[0] != 0 {
		return "", false
	}
	n := bigEndian(b[1:])
	return list(fmt.Sprintf("party %d", n&^flag), when(n&flag != 0, "numbered by the receiver")), true
}

func joinIdentifier(b []byte, _ Coding) (string, bool) {
	return list(fmt.Sprintf("call %d", bigEndian(b[1:])), names{0: "numbered by the root"}.of(b[0]&0x7f, "type")), len(b) == 5
}

func leafSequence(b []byte, _ Coding) (string, bool) {
	return fmt.Sprintf("request %d", bigEndian(b)), len(b) == 4
}
