package q2931

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strings"
)

// Errors of [Decode].
var (
	ErrNotMessage = errors.New("not a Q.2931 message")
	ErrLength     = errors.New("wrong length in a Q.2931 message")
)

// A Message is one Q.2931 message. Its elements stay as they came, in order and
// whether known or not; [Find] and [Element.Value] interpret them.
type Message struct {
	Type        MessageType
	Ref         CallRef
	Instruction Instruction
	Elements    []Element
}

// Decode reads a message, and does not keep b. With an error that wraps
// [ErrLength], it still returns the header and the elements that are whole.
func Decode(b []byte) (Message, error) {
	t, ref, ok := Peek(b)
	if !ok {
		return Message{}, ErrNotMessage
	}
	m := Message{Type: t, Ref: ref, Instruction: Instruction(b[6] &^ extension)}
	var err error
	body := b[headerSize:]
	if stated := int(binary.BigEndian.Uint16(b[7:])); stated != len(body) {
		err = fmt.Errorf("%w: the header announces %d bytes and %d follow", ErrLength, stated, len(body))
		body = body[:min(stated, len(body))]
	}
	for body = bytes.Clone(body); len(body) > 0; {
		end := elementHeaderSize
		if len(body) >= end {
			end += int(binary.BigEndian.Uint16(body[2:]))
		}
		if end > len(body) {
			return m, fmt.Errorf("%w: %v is cut short", ErrLength, ElementID(body[0]))
		}
		m.Elements = append(m.Elements, Element{ElementID(body[0]), Instruction(body[1] &^ extension), body[elementHeaderSize:end:end]})
		body = body[end:]
	}
	return m, err
}

// AppendBinary appends the message to b. It fails if the elements take more
// than 65,535 bytes or the call reference more than 23 bits.
func (m Message) AppendBinary(b []byte) ([]byte, error) {
	size := sizeOf(m.Elements)
	if size > math.MaxUint16 {
		return b, fmt.Errorf("%w: %d bytes of elements, and the limit is %d", ErrLength, size, math.MaxUint16)
	}
	ref := m.Ref.Value
	if ref >= refFlag {
		return b, fmt.Errorf("call reference %d does not fit in 23 bits", ref)
	}
	if m.Ref.FromCallee {
		ref |= refFlag
	}
	b = appendUint24(append(b, discriminator, refSize), ref)
	b = binary.BigEndian.AppendUint16(append(b, byte(m.Type), extension|byte(m.Instruction)), uint16(size))
	for _, e := range m.Elements {
		b = binary.BigEndian.AppendUint16(append(b, byte(e.ID), extension|byte(e.Instruction)), uint16(len(e.Contents)))
		b = append(b, e.Contents...)
	}
	return b, nil
}

func sizeOf(elements []Element) (size int) {
	for _, e := range elements {
		size += elementHeaderSize + len(e.Contents)
	}
	return size
}

func (m Message) has(id ElementID) bool {
	_, ok := m.first(id)
	return ok
}

func (m Message) first(id ElementID) (Element, bool) {
	for codeset, e := range codesets(m.Elements) {
		if codeset == 0 && e.ID == id {
			return e, true
		}
	}
	return Element{}, false
}

// Find returns the value of m's first element of type T, if it has one and it
// is well formed. T is one of the types that implement [Value]. Elements that a
// shift indicator moves to another codeset do not count.
func Find[T Value](m Message) (value T, ok bool) {
	if e, found := m.first(value.ID()); found {
		v, _ := e.Value()
		value, ok = v.(T)
	}
	return value, ok
}

// String returns the whole message in words, on one line.
func (m Message) String() string {
	var s strings.Builder
	fmt.Fprintf(&s, "%v, call %v", m.Type, m.Ref)
	for codeset, e := range codesets(m.Elements) {
		if codeset == 0 {
			fmt.Fprintf(&s, "; %v", e)
		} else {
			fmt.Fprintf(&s, "; element 0x%02x of codeset %d: %x", uint8(e.ID), codeset, e.Contents)
		}
	}
	return s.String()
}
