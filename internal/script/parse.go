package script

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// A Parser reads scripts. What one file defines, the files after it can use.
type Parser struct {
	// Message reads what follows "Q.2931" in a PDU.
	Message func(text string, scope Scope) (Payload, error)

	// Words replace {NAME} in every line.
	Words map[string]string

	// Steps adds steps, or replaces built-in ones. An error fails the case.
	Steps map[string]func(rest string) error

	// Exact makes what a PDU leaves out zero or empty, in place of the usual
	// value or any value.
	Exact bool

	macros   map[string]macro
	shared   map[string]bool // variables that outlive a case
	known    map[string]bool // those that the current case can read
	lines    []line          // still to be read
	expanded int
	depth    int
	loops    int
	steps    int
}

// structure holds the words that are no steps by themselves.
var structure = []string{"version", "define", "shared", "case", "rule", "or", "else", "end"}

// Parse reads a file. Steps before any "case" line make a case named after it.
func (p *Parser) Parse(file string, content []byte) (cases []*Case, err error) {
	if len(content) > MaxFileSize {
		return nil, fmt.Errorf("%s: a script can have at most %d bytes", file, MaxFileSize)
	}
	lines := splitLines(file, content)
	if err := checkVersion(file, lines); err != nil {
		return nil, err
	}
	if err := p.load(lines[1:]); err != nil {
		return nil, err
	}
	for taken := map[string]bool{}; len(p.lines) > 0; {
		l := p.lines[0]
		if l.verb == "shared" {
			p.lines = p.lines[1:]
			err = Scope{known: p.shared}.declare(strings.TrimPrefix(l.rest, "$"))
		} else {
			var c *Case
			c, err = p.readCase(strings.TrimSuffix(filepath.Base(file), filepath.Ext(file)))
			if err == nil && taken[c.Name] {
				err = fmt.Errorf("there is already a case called %s", c.Name)
			} else if err == nil {
				cases, taken[c.Name] = append(cases, c), true
			}
		}
		if err != nil {
			return nil, l.mistake(err)
		}
	}
	return cases, nil
}

// ParseSteps reads the steps of one case that is no file, and so has no version.
func (p *Parser) ParseSteps(name, text string) (*Case, error) {
	if err := p.load(splitLines(name, []byte(text))); err != nil {
		return nil, err
	}
	p.known = maps.Clone(p.shared)
	steps, _, err := p.block(line{}, "")
	return &Case{Name: name, steps: steps}, err
}

// Encode returns the wire form of a PDU that has no variables. What it leaves out is zero.
func (p *Parser) Encode(text string) ([]byte, error) {
	pt, err := p.pattern(text, true)
	if err != nil {
		return nil, err
	}
	return pt.build(nil, nil), nil
}

// Matcher returns a test for the PDUs that an expect would take. It can use no variables.
func (p *Parser) Matcher(text string) (func(pdu []byte) bool, error) {
	if i := strings.IndexAny(text, `$?"'`); i >= 0 && (text[i] == '$' || text[i] == '?') {
		return nil, errors.New("there are no variables here")
	}
	p.known = map[string]bool{}
	pt, err := p.pattern(text, false)
	return func(b []byte) bool { return pt.match(decode(b), Vars{}) }, err
}

// Describe returns a PDU as a script would write it.
func Describe(pdu []byte) string { return decode(pdu).text(nil) }

func (p *Parser) load(lines []line) (err error) {
	if p.macros == nil {
		p.macros, p.shared = map[string]macro{}, map[string]bool{}
	}
	for _, l := range lines {
		if strings.ContainsRune(l.text(), utf8.RuneError) {
			return l.mistake(errors.New("the text is not UTF-8: save the file as UTF-8, and give other bytes in hex"))
		}
	}
	p.expanded = 0
	p.lines, err = p.expand(lines, 0)
	return err
}

func checkVersion(file string, lines []line) error {
	first := line{Place: Place{file, 1}}
	if len(lines) > 0 {
		first = lines[0]
	}
	switch version, err := strconv.Atoi(strings.TrimLeft(first.rest, "= ")); {
	case first.verb != "version" || err != nil:
		return first.mistake(fmt.Errorf("a script begins with the line: version %d", Version))
	case version != Version:
		return first.mistake(fmt.Errorf("this script is of version %d, and this program reads version %d", version, Version))
	}
	return nil
}

func (p *Parser) readCase(name string) (c *Case, err error) {
	c, p.known = &Case{Name: name}, maps.Clone(p.shared)
	if l := p.lines[0]; l.verb == "case" {
		if c.Name, p.lines = l.rest, p.lines[1:]; c.Name == "" {
			return nil, errors.New("a case needs a name")
		}
	}
	for ; len(p.lines) > 0 && p.lines[0].verb == "rule"; p.lines = p.lines[1:] {
		c.Rule = strings.TrimSpace(c.Rule + " " + p.lines[0].rest)
	}
	if c.steps, _, err = p.block(line{}, "", "case", "shared"); err == nil && len(c.steps) == 0 {
		err = fmt.Errorf("case %s has no steps", c.Name)
	}
	return c, err
}

// block reads steps up to one of the given words, and returns that line too.
// With an empty word among them, the end of the file will do, and the line is
// left to be read.
func (p *Parser) block(opener line, until ...string) (steps []step, last line, err error) {
	p.depth++
	defer func() { p.depth-- }()
	if p.depth > maxDepth {
		return nil, last, fmt.Errorf("blocks lie more than %d deep", maxDepth)
	}
	outermost := slices.Contains(until, "")
	for len(p.lines) > 0 && (outermost || p.lines[0].verb != "case") {
		l := p.lines[0]
		if slices.Contains(until, l.verb) && outermost {
			return steps, l, nil
		}
		if p.lines = p.lines[1:]; slices.Contains(until, l.verb) {
			return steps, l, nil
		}
		p.steps++
		s := step{at: l.Place, number: p.steps}
		if s.run, err = p.step(l); err != nil {
			return nil, l, l.mistake(err)
		}
		steps = append(steps, s)
	}
	if !outermost {
		err = opener.mistake(fmt.Errorf("this %s has no end", opener.verb))
	}
	return steps, last, err
}
