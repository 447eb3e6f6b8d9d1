package calltext

import (
	"bytes"
	"encoding/hex"
	"strings"
	"testing"

	"github.com/atmstack/atmstack/internal/script"
)

// status is for call 5, with the flag: active, cause 30 from the private network.
const status = "09 03 800005 7d 80 000b 14800001 0a 08800002 819e"

func wire(text string) []byte {
	b, _ := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	return b
}

func TestWhatIsPrintedCanBeSent(t *testing.T) {
	for _, message := range []string{
		status,
		"09 03 000000 46 80 000e 5a800005 8800010020 79800001 80",
		"09 03 000001 05 80 0019 70800015 82 47000580ffe1000000f21510650020ea00075700",
		"09 03 000001 7a 80 0000",
	} {
		text, _ := Describe(wire(message))
		m, err := Parse(strings.TrimPrefix(text, "Q.2931 "), script.Scope{Sending: true})
		if err != nil || !bytes.Equal(m.Build(nil), wire(message)) {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestMatch(t *testing.T) {
	for text, want := range map[string]bool{
		"* call *": true,
		"RELEASE|STATUS call 5 flag=1; cause: 30|81; call state: active; no called number": true,
		"STATUS call 5; cause: hex 819e; call state: *":                                    true,
		"STATUS ENQUIRY call 5":           false,
		"STATUS call 6":                   false,
		"STATUS call 5 flag=0":            false,
		"STATUS call 5; cause: 31":        false,
		"STATUS call 5; call state: null": false,
		"STATUS call 5; no cause":         false,
		"STATUS call 5; QoS: *":           false,
	} {
		m, err := Parse(text, script.Scope{})
		if err != nil || m.Match(wire(status), nil) != want || m.Match(wire(status+"00"), nil) {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestMistakes(t *testing.T) {
	for _, text := range []string{
		"SETUP", "SET UP call 1", "* call 1", "SETUP call 8388608", "SETUP call 1 cause: 1", "SETUP call 1; cause",
		"SETUP call 1; no cause", "SETUP call 1; QoS: class 0", "SETUP call 1; called number: nobody", "SETUP call 1; colour: 01",
	} {
		if _, err := Parse(text, script.Scope{Sending: true}); err == nil {
			t.Errorf("%s was taken", text)
		}
	}
}
