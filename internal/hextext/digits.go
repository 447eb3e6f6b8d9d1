package hextext

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
)

var colourCode = regexp.MustCompile("\x1b\\[[0-9;]*[mK]")

// clean takes off colours and a comment, and turns every kind of blank into a space.
func clean(text []byte) []byte {
	if bytes.IndexByte(text, escape) >= 0 {
		text = colourCode.ReplaceAll(text, nil)
	}
	for _, mark := range []string{"#", "//"} {
		text, _, _ = bytes.Cut(text, []byte(mark))
	}
	if bytes.ContainsFunc(text, func(r rune) bool { return r != ' ' && isBlank(r) }) {
		text = bytes.Map(func(r rune) rune {
			if isBlank(r) {
				return ' '
			}
			return r
		}, text)
	}
	return bytes.TrimSpace(text)
}

// appendHex appends the bytes in groups of hex digits, however they are separated.
func appendHex(b, text []byte) ([]byte, error) {
	separates := func(r rune) bool { return r < 0x80 && bytes.IndexByte([]byte(` ,;:-\"`), byte(r)) >= 0 }
	for group := range bytes.FieldsFuncSeq(text, separates) {
		digits := group
		for _, prefix := range []string{"0x", "0X", "x"} {
			digits = bytes.TrimPrefix(digits, []byte(prefix))
		}
		if len(digits) == 1 && len(group) == 3 { // as printf's %#x writes it
			digits = []byte{'0', digits[0]}
		}
		var err error
		switch b, err = hex.AppendDecode(b, digits); {
		case errors.Is(err, hex.ErrLength):
			return b, oddDigits(group)
		case err != nil:
			return b, fmt.Errorf("%.20q is not hex; start a comment with #", group)
		}
	}
	return b, nil
}

type oddDigits string

func (o oddDigits) Error() string { return fmt.Sprintf("%.20q has an odd number of digits", string(o)) }
