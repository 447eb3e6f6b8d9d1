package lab

import (
	"bytes"
	"errors"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
)

// maxKeys bounds one table, since the decoder's time grows with its square.
const maxKeys = 1024

// A place is where a value stands in the file, with the places of its parts.
// The TOML decoder keeps none, so they come from a second pass over the text.
type place struct {
	line  int
	keys  map[string]*place
	order []string // of keys, as written
	items []*place
}

// decode returns the top table of a file, or notes why it is not TOML.
func decode(text []byte, found *mistakes) (top value, ok bool) {
	places, tooManyKeysAt := locate(text)
	if tooManyKeysAt != 0 {
		found.add(tooManyKeysAt, "a table has at most %d keys", maxKeys)
		return value{}, false
	}
	var content map[string]any
	if err := toml.Unmarshal(text, &content); err != nil {
		line := 1
		if at, ok := errors.AsType[*toml.DecodeError](err); ok {
			line, _ = at.Position()
		}
		cause := strings.TrimPrefix(err.Error(), "toml: ")
		if lines := bytes.Split(text, []byte("\n")); line <= len(lines) {
			if hint := syntaxHint(lines[line-1]); hint != "" && !strings.Contains(cause, "already") {
				cause += ": " + hint
			}
		}
		found.add(line, "%s", cause)
		return value{}, false
	}
	return value{content: content, place: places, found: found}, true
}

type locator struct {
	newlines      []int // offsets
	tooManyKeysAt int   // the line of a key too many
}

// locate reads as far as the text is TOML.
func locate(text []byte) (top *place, tooManyKeysAt int) {
	var l locator
	for i, b := range text {
		if b == '\n' {
			l.newlines = append(l.newlines, i)
		}
	}
	top = &place{line: 1}
	current := top
	var parser unstable.Parser
	for parser.Reset(text); parser.NextExpression(); {
		switch node := parser.Expression(); node.Kind {
		case unstable.Table:
			current, _ = l.descend(top, node)
		case unstable.ArrayTable:
			list, line := l.descend(top, node)
			current = &place{line: line}
			list.items = append(list.items, current)
		default:
			l.pair(current, node)
		}
	}
	return top, l.tooManyKeysAt
}

func (l *locator) line(node *unstable.Node) int {
	before, _ := slices.BinarySearch(l.newlines, int(node.Raw.Offset))
	return before + 1
}

// descend follows node's dotted key from p, and returns also the key's line.
func (l *locator) descend(p *place, node *unstable.Node) (_ *place, line int) {
	for key := node.Key(); key.Next(); {
		if len(p.items) > 0 {
			p = p.items[len(p.items)-1]
		}
		name := string(key.Node().Data)
		line = l.line(key.Node())
		if p.keys == nil {
			p.keys = map[string]*place{}
		}
		if p.keys[name] == nil {
			p.keys[name], p.order = &place{line: line}, append(p.order, name)
			if len(p.order) == maxKeys+1 {
				l.tooManyKeysAt = line
			}
		}
		p = p.keys[name]
	}
	return p, line
}

func (l *locator) pair(table *place, node *unstable.Node) {
	p, _ := l.descend(table, node)
	l.parts(p, node.Value())
}

func (l *locator) parts(p *place, node *unstable.Node) {
	for part := node.Children(); part.Next(); {
		if node.Kind == unstable.InlineTable {
			l.pair(p, part.Node())
			continue
		}
		item := &place{line: max(p.line, l.line(part.Node()))} // an array has no offset of its own
		p.items = append(p.items, item)
		l.parts(item, part.Node())
	}
}
