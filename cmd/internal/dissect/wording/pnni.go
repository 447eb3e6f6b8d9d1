package wording

import (
	"fmt"

	"github.com/atmstack/atmstack/q2931"
)

const (
	nodeSize = 22 // a level, then 21 bytes
	portSize = 4
)

func node(b []byte) string { return fmt.Sprintf("node %d:%d:%s", b[0], b[1], NSAP(b[2:nodeSize])) }

// transitList words a pointer into the list, and then each hop.
func transitList(b []byte, _ Coding) (string, bool) {
	const pointerSize, nodeAndPort, hopSize = 2, 1, 1 + nodeSize + portSize
	if len(b) < pointerSize || (len(b)-pointerSize)%hopSize != 0 {
		return "", false
	}
	pointer := bigEndian(b[:pointerSize])
	parts := []string{fmt.Sprintf("at hop %d of %d", pointer/hopSize+1, len(b)/hopSize)}
	for b = b[pointerSize:]; len(b) > 0; b = b[hopSize:] {
		if b[0] != nodeAndPort {
			return "", false
		}
		parts = append(parts, fmt.Sprintf("%s port %d", node(b[1:]), bigEndian(b[1+nodeSize:hopSize])))
	}
	return list(parts...), pointer%hopSize == 0
}

// crankback words a level, what was blocked, and a cause.
func crankback(b []byte, c Coding) (string, bool) {
	const atInterface, atNode, atLink = 2, 3, 4
	if len(b) < 3 {
		return "", false
	}
	level, blocked, rest := b[0], "the far end of this interface", b[2:]
	switch {
	case b[1] == atNode && len(rest) > nodeSize:
		blocked, rest = node(rest), rest[nodeSize:]
	case b[1] == atLink && len(rest) > 2*nodeSize+portSize:
		blocked = fmt.Sprintf("the link from %s port %d to %s", node(rest), bigEndian(rest[nodeSize:][:portSize]), node(rest[nodeSize+portSize:]))
		rest = rest[2*nodeSize+portSize:]
	case b[1] != atInterface:
		return "", false
	}
	why := names{128: "next node unreachable (cause 128)", 160: "the transit list does not name this node (cause 160)"}[rest[0]]
	if why == "" {
		why = Cause(q2931.Cause(rest[0]), c)
	}
	return list(fmt.Sprintf("to level %d", level), "blocked at "+blocked, why, when(len(rest) > 1, fmt.Sprintf("diagnostic %x", rest[1:]))), true
}

var softFields = subfields{0x81: count(2, "VPI %d"), 0x82: count(2, "VCI %d")}

// softPVC words the end of a soft PVC. NgATM sends the caller's with no selection.
func softPVC(b []byte, c Coding) (string, bool) {
	selection := ""
	if b[0] < 0x80 {
		selection, b = names{0: "any", 2: "required", 4: "assigned"}.of(b[0], "selection"), b[1:]
	}
	text, ok := softFields.words(b, c)
	return list(selection, text), ok
}
