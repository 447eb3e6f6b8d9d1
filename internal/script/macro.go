package script

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

const (
	maxDepth    = 32      // of blocks, and of definitions that use others
	maxExpanded = 200_000 // lines of one file, with its definitions written out
	maxLineSize = 256 << 10
)

// A macro is a "define" block: lines to be written out wherever its name is used.
type macro struct {
	parameters []string
	body       []line
}

var (
	opensBlock  = map[string]bool{"define": true, "either": true, "if": true, "for": true}
	placeholder = regexp.MustCompile(`\{\w+\}`)
)

// expand writes out macros. "given X" becomes a block around what X stands for.
func (p *Parser) expand(lines []line, depth int) (out []line, err error) {
	for i := 0; i < len(lines); i++ {
		l, made := lines[i], []line(nil)
		m, isMacro := p.macros[l.verb]
		switch p.expanded += 1 + len(l.rest)/100; {
		case depth > maxDepth:
			err = fmt.Errorf("definitions use one another more than %d deep", maxDepth)
		case p.expanded > maxExpanded || len(l.rest) > maxLineSize:
			err = fmt.Errorf("the script is too long with its definitions written out: the limits are %d lines, and %d bytes in one", maxExpanded, maxLineSize)
		case l.verb == "define":
			var taken int
			taken, err = p.define(lines[i:])
			i += taken
		case l.verb == "given":
			made, err = p.expand([]line{newLine(l.Place, l.rest)}, depth+1)
			made = slices.Concat([]line{l}, made, []line{{Place: l.Place, verb: "end"}})
		case isMacro:
			if made, err = m.use(l); err == nil {
				made, err = p.expand(made, depth+1)
			}
		default:
			l.rest = substitute(l.rest, p.Words)
			made = []line{l}
		}
		if err != nil {
			return nil, l.mistake(err)
		}
		out = append(out, made...)
	}
	return out, nil
}

// define takes the block at the front of lines, and returns the index of its end.
func (p *Parser) define(lines []line) (end int, err error) {
	name, parameters := cutWord(lines[0].rest)
	name = strings.ToLower(name)
	if name == "" || slices.Contains(verbs, name) || slices.Contains(structure, name) {
		return 0, fmt.Errorf("define needs a name that is not already a step, not %q", name)
	}
	open := 0
	for i, l := range lines {
		if opensBlock[l.verb] {
			open++
		} else if l.verb == "end" {
			open--
		}
		if open == 0 {
			p.macros[name] = macro{strings.Fields(parameters), lines[1:i]}
			return i, nil
		}
	}
	return 0, errors.New("this define has no end")
}

// use returns the body with the arguments of l, which " | " separates, put in.
func (m macro) use(l line) ([]line, error) {
	var arguments []string
	if l.rest != "" {
		arguments = strings.Split(l.rest, " | ")
	}
	if len(arguments) != len(m.parameters) {
		return nil, fmt.Errorf("%s takes %d arguments %v, with | between spaces to part them, and has %d", l.verb, len(m.parameters), m.parameters, len(arguments))
	}
	values := map[string]string{}
	for i, name := range m.parameters {
		values[name] = arguments[i]
	}
	body := make([]line, len(m.body))
	for i, b := range m.body {
		if b.File != l.File { // the user can open only their own file
			b.Place = l.Place
		}
		body[i] = newLine(b.Place, substitute(b.verb, lowerKeys(values))+" "+substitute(b.rest, values))
	}
	return body, nil
}

func lowerKeys(values map[string]string) map[string]string {
	lower := map[string]string{}
	for name, value := range values {
		lower[strings.ToLower(name)] = value
	}
	return lower
}

func substitute(text string, values map[string]string) string {
	added := 0
	return placeholder.ReplaceAllStringFunc(text, func(name string) string {
		if value, ok := values[strings.Trim(name, "{}")]; ok && added <= maxLineSize {
			added += len(value)
			return value
		}
		return name
	})
}
