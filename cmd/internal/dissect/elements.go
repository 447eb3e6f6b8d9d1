package dissect

import (
	"encoding/binary"
	"fmt"
	"iter"

	"github.com/atmstack/atmstack/cmd/internal/dissect/wording"
	"github.com/atmstack/atmstack/internal/callmsg"
	"github.com/atmstack/atmstack/q2931"
)

// Putting an element into words is slow, and most elements recur, so the words
// are kept. A full cache starts again.
const (
	maxCachedElements = 4096
	maxCachedSize     = 128
)

const messageHeader, elementHeader = callmsg.HeaderSize, 4

// An element is a Q.2931 information element in words.
type element struct {
	text   string
	action string // to follow text on a line of its own
	json   string
}

var cutElement = &element{
	text: "malformed: the lengths in the message do not add up",
	json: `{"error":"the lengths in the message do not add up"}`,
}

// eachElement walks the message in place, where q2931.Decode would copy it.
// If brief, it gives only those that a frame's own line shows.
func (d *Dissector) eachElement(brief bool) iter.Seq[*element] {
	return func(yield func(*element) bool) {
		b := d.q2931
		stated := int(binary.BigEndian.Uint16(b[messageHeader-2:]))
		whole := stated == len(b)-messageHeader
		var shift shifts
		for b = b[messageHeader:min(len(b), messageHeader+stated)]; len(b) >= elementHeader; {
			size := elementHeader + int(binary.BigEndian.Uint16(b[2:]))
			if size > len(b) {
				break
			}
			wire := b[:size]
			b = b[size:]
			var e *element
			switch codeset := shift.next(wire); {
			case brief && (codeset != 0 || !isImportant(q2931.ElementID(wire[0]))):
				continue
			case codeset != 0:
				e = foreignElement(wire, codeset)
			default:
				if e = d.elements[string(wire)]; e == nil || !brief && e.json == "" {
					e = d.describe(wire, brief)
				}
			}
			if !yield(e) {
				return
			}
		}
		if (len(b) > 0 || !whole) && d.frame.Err == nil {
			yield(cutElement)
		}
	}
}

// shifts follows the elements that move those after them to another codeset,
// where their identifiers mean something else.
type shifts struct{ locked, current byte }

// next returns the codeset of an element.
func (s *shifts) next(wire []byte) (codeset byte) {
	const locking, nonLocking = 0x60, 0x61
	if wire[0] != locking && wire[0] != nonLocking || len(wire) != elementHeader+1 {
		codeset, s.current = s.current, s.locked
		return codeset
	}
	if s.current = wire[elementHeader] & 7; wire[0] == locking {
		s.locked = s.current
	}
	return 0
}

func foreignElement(wire []byte, codeset byte) *element {
	name, contents := fmt.Sprintf("element 0x%02x of codeset %d", wire[0], codeset), wire[elementHeader:]
	return &element{
		text: fmt.Sprintf("%s: %x", name, contents),
		json: fmt.Sprintf(`{"id":%d,"name":%q,"value":"%x","codeset":%d}`, wire[0], name, contents, codeset),
	}
}

// describe gives only the text if brief.
func (d *Dissector) describe(wire []byte, brief bool) *element {
	e := q2931.Element{ID: q2931.ElementID(wire[0]), Instruction: q2931.Instruction(wire[1] & 0x7f), Contents: wire[elementHeader:]}
	name, text := wording.Name(e.ID), wording.Text(e)
	described := &element{text: name + ": " + text}
	if !brief {
		object := appendASCIIJSON(fmt.Appendf(nil, `{"id":%d,"name":%q,"value":`, uint8(e.ID), name), text)
		if coding := wording.CodingOf(e); coding != wording.ITU {
			object = quoted(object, `,"coding":`, coding.String())
		}
		if action := wording.Action(e); action != "" {
			object, described.action = quoted(object, `,"action":`, action), " (if not understood, "+action+")"
		}
		described.json = string(object) + "}"
	}
	if d.elements == nil {
		d.elements = map[string]*element{}
	} else if len(d.elements) == maxCachedElements {
		clear(d.elements)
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
