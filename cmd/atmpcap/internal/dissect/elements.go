package dissect

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/atmstack/atmstack/q2931"
)

// Putting an element into words is slow, and most elements recur, so the words
// are kept. A full cache starts again.
const (
	maxCachedElements = 4096
	maxCachedSize     = 128
)

// An element is a Q.2931 information element in words.
type element struct {
	text string
	json string
}

var cutElement = &element{
	text: "malformed: the lengths in the message do not add up",
	json: `{"error":"the lengths in the message do not add up"}`,
}

// eachElement walks the message in place, where q2931.Decode would copy it.
// If brief, it gives only those that a frame's own line shows.
func (d *Dissector) eachElement(brief bool) iter.Seq[*element] {
	const messageHeader, elementHeader = 9, 4
	return func(yield func(*element) bool) {
		b := d.q2931
		stated := int(binary.BigEndian.Uint16(b[messageHeader-2:]))
		whole := stated == len(b)-messageHeader
		for b = b[messageHeader:min(len(b), messageHeader+stated)]; len(b) >= elementHeader; {
			size := elementHeader + int(binary.BigEndian.Uint16(b[2:]))
			if size > len(b) {
				break
			}
			if brief && !isImportant(q2931.ElementID(b[0])) {
				b = b[size:]
				continue
			}
			e := d.elements[string(b[:size])]
			if e == nil {
				e = d.describe(b[:size], q2931.Element{ID: q2931.ElementID(b[0]), Instruction: q2931.Instruction(b[1] & 0x7f), Contents: b[elementHeader:size]})
			}
			if b = b[size:]; !yield(e) {
				return
			}
		}
		if (len(b) > 0 || !whole) && d.frame.Err == nil {
			yield(cutElement)
		}
	}
}

func (d *Dissector) describe(wire []byte, e q2931.Element) *element {
	value, _ := json.Marshal(e.Text())
	described := &element{text: e.String(), json: fmt.Sprintf(`{"id":%d,"name":%q,"value":%s}`, uint8(e.ID), e.ID, value)}
	if d.elements == nil || len(d.elements) == maxCachedElements {
		d.elements = map[string]*element{}
	}
	if len(wire) <= maxCachedSize {
		d.elements[string(wire)] = described
	}
	return described
}

func isImportant(id q2931.ElementID) bool {
	switch id {
	case q2931.CalledNumber{}.ID(), q2931.ConnectionID{}.ID(), q2931.CauseInfo{}.ID(), q2931.StateNull.ID(), q2931.RestartAll.ID():
		return true
	}
	return false
}

var messageNames = func() (names [256]string) {
	for t := range names {
		names[t] = q2931.MessageType(t).String()
	}
	return names
}()
