package dissect

import (
	"encoding/json"
	"fmt"
	"unicode/utf16"
)

// appendASCIIJSON also escapes what encoding/json leaves alone, since some of that steers a terminal.
func appendASCIIJSON[T string | *ilmiMessage](b []byte, value T) []byte {
	text, _ := json.Marshal(value)
	for _, r := range string(text) {
		if r <= '~' {
			b = append(b, byte(r))
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			b = fmt.Appendf(b, `\u%04x`, unit)
		}
	}
	return b
}
