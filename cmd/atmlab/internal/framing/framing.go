// Package framing turns a byte stream into messages and back, for commands that
// join stdin and stdout to a link.
package framing

import "fmt"

// A Mode says where one message ends and the next begins.
type Mode uint8

// The modes.
const (
	Line Mode = iota // a message is a line, without its line feed
	Hex              // a message is a line of hex digits, or a dump with offsets
	Raw              // a message is whatever is at hand, up to the limit
)

var modeNames = [...]string{Line: "line", Hex: "hex", Raw: "raw"}

func (m Mode) String() string { return modeNames[m] }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (m *Mode) UnmarshalText(text []byte) error {
	for mode, name := range modeNames {
		if string(text) == name {
			*m = Mode(mode)
			return nil
		}
	}
	return fmt.Errorf("framing %q: want line, hex or raw", text)
}
