package script

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
)

// messageMark begins data that [Parser.Message] reads.
const messageMark = "Q.2931"

// fixedBytes is data in quotes or in hex.
type fixedBytes struct {
	data   []byte
	prefix bool // more may follow
}

func literal(text string, sending bool) (Payload, error) {
	text, prefix := strings.CutSuffix(text, "...")
	if prefix && sending {
		return nil, errors.New("data that ends in ... is cut short, and cannot be sent: atmpcap --payload prints all of it")
	}
	if text == "" || text[0] != '"' && text[0] != '\'' {
		data, err := Hex(text)
		return fixedBytes{data, prefix}, err
	}
	if len(text) < 2 || text[len(text)-1] != text[0] {
		return nil, errors.New("the text lacks its closing quote, or is not the last thing in the PDU")
	}
	return fixedBytes{[]byte(text[1 : len(text)-1]), prefix}, nil
}

// Hex reads bytes in hex, with or without spaces, dots and colons between them.
func Hex(text string) (data []byte, err error) {
	words := strings.FieldsFunc(text, func(r rune) bool { return r == ' ' || r == '.' || r == ':' })
	if len(words) == 0 {
		return nil, errors.New("the bytes are missing: give them in hex, such as 0a 00")
	}
	for _, word := range words {
		if data, err = hex.AppendDecode(data, []byte(strings.TrimPrefix(word, "0x"))); err != nil {
			return nil, fmt.Errorf("%q is not pairs of hex digits; a field is NAME=VALUE with no spaces, and text goes in quotes", word)
		}
	}
	return data, nil
}

func (f fixedBytes) Build(Vars) []byte { return f.data }

func (f fixedBytes) Match(data []byte, _ Vars) bool {
	return bytes.HasPrefix(data, f.data) && (f.prefix || len(data) == len(f.data))
}

// A filling is so many bytes of a fixed pattern. Each word reads as a trailer of
// type 0, so a device that cuts the PDU short finds no other PDU in it.
type filling struct{ length Number }

func (f filling) Build(vars Vars) []byte {
	data := make([]byte, f.length.Value(vars))
	for i := range data {
		if data[i] = byte(i); i%wordSize == 0 {
			data[i] <<= 4
		}
	}
	return data
}

func (f filling) Match(data []byte, vars Vars) bool { return bytes.Equal(data, f.Build(vars)) }
