package lab

import (
	"bytes"
	"encoding/binary"
	"unicode/utf16"
	"unicode/utf8"
)

// normalize returns a file's text as UTF-8 with Unix line ends, however an
// editor saved it. Bytes of a legacy code page become U+FFFD, which is harmless
// in a comment and refused in a value.
func normalize(data []byte) []byte {
	switch {
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}) || len(data) > 1 && data[0] != 0 && data[1] == 0:
		data = fromUTF16(data, binary.LittleEndian)
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}) || len(data) > 1 && data[0] == 0 && data[1] != 0:
		data = fromUTF16(data, binary.BigEndian)
	}
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	data = bytes.TrimSuffix(data, []byte("\x1a")) // DOS's end of file
	data = bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n"))
	data = bytes.ReplaceAll(data, []byte("\r"), []byte("\n"))
	return bytes.ToValidUTF8(data, []byte(string(utf8.RuneError)))
}

func fromUTF16(data []byte, order binary.ByteOrder) []byte {
	units := make([]uint16, len(data)/2)
	for i := range units {
		units[i] = order.Uint16(data[2*i:])
	}
	if len(data)%2 != 0 {
		units = append(units, utf8.RuneError)
	}
	return []byte(string(utf16.Decode(units)))
}

// syntaxHint names the usual cause of a syntax error on such a line.
func syntaxHint(line []byte) string {
	code, _, _ := bytes.Cut(line, []byte("#"))
	_, value, isPair := bytes.Cut(code, []byte("="))
	value = bytes.TrimSpace(value)
	switch {
	case bytes.ContainsAny(code, "“”‘’"):
		return `use straight quotes ("), not curly ones`
	case bytes.ContainsRune(code, '\u00a0'):
		return "the line has a no-break space; use a plain one"
	case bytes.ContainsRune(code, utf8.RuneError) || bytes.ContainsRune(code, 0):
		return "save the file as UTF-8 text"
	case bytes.ContainsRune(value, '\\'):
		return backslashHint
	case bytes.ContainsRune(value, '%') && !bytes.Contains(value, []byte(`%"`)):
		return `a percentage needs quotes, as in "1%"`
	case isPair && len(bytes.Trim(value, "0123456789")) > 0 && !bytes.ContainsAny(value, `"'`):
		return `text, rates and times need quotes, as in "5ms"; a decimal point is a dot`
	}
	return ""
}

const backslashHint = `put a Windows path in single quotes, as in 'C:\labs\west.pcap'`
