package script

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Ways to spoil a PDU that is sent.
const (
	extra field = "extra" // zero bytes put before it
	cut   field = "cut"   // bytes taken from its front
	padPL field = "PL"    // the count of pad bytes that it states
)

// A pattern is a PDU as a script writes it, to send or to expect.
type pattern struct {
	text   string
	name   string // empty for any PDU
	fields []fieldPattern
	list   *listPattern
	data   Payload
	wire   Payload // in place of all the above
	exact  bool    // what is left out is zero or empty
}

type fieldPattern struct {
	field
	Number
}

func (p *Parser) pattern(text string, sending bool) (*pattern, error) {
	scope := Scope{Sending: sending, known: p.known}
	pt := &pattern{text: text, exact: p.Exact}
	word, rest := cutWord(text)
	var err error
	switch pt.name = strings.ToUpper(word); {
	case pt.name == "HEX":
		pt.wire, err = literal(rest, sending)
		return pt, err
	case word == "*" && rest == "" && !sending:
		pt.name = ""
		return pt, nil
	case pt.name == messageMark:
		pt.name, rest = "SD", text
	case codeOf(pt.name) < 1:
		return nil, fmt.Errorf("%q is no PDU: want BGN, BGAK, BGREJ, END, ENDAK, RS, RSAK, ER, ERAK, SD, POLL, STAT, USTAT, UD, MD, Q.2931 or hex", word)
	}
	for rest != "" && err == nil {
		rest, err = p.part(pt, rest, scope)
	}
	switch l := layouts[codeOf(pt.name)]; {
	case err != nil:
		return nil, err
	case pt.list != nil && !l.list:
		return nil, fmt.Errorf("%s has no list", pt.name)
	case pt.data != nil && !l.data:
		return nil, fmt.Errorf("%s carries no data", pt.name)
	case pt.list == nil && pt.name == "USTAT" && sending:
		return nil, errors.New("a USTAT needs its gap, such as: missing 2-3")
	}
	return pt, nil
}

// part reads the field, list or data at the front of text.
func (p *Parser) part(pt *pattern, text string, scope Scope) (rest string, err error) {
	word, rest := cutWord(text)
	name, value, isField := strings.Cut(word, "=")
	switch {
	case text[0] == '[':
		elements, rest, closed := strings.Cut(text[1:], "]")
		if !closed {
			return "", errors.New("the list lacks its ]")
		}
		pt.list, err = parseList(elements, scope)
		return strings.TrimSpace(rest), err
	case strings.EqualFold(word, "missing"):
		word, rest = cutWord(strings.ReplaceAll(rest, ", ", ","))
		pt.list, err = parseMissing(word, scope)
		return rest, err
	case strings.EqualFold(word, messageMark) && p.Message != nil:
		pt.data, err = p.Message(rest, scope)
		return "", err
	case !isField || text[0] == '"' || text[0] == '\'':
		pt.data, err = literal(text, scope.Sending)
		return "", err
	case strings.EqualFold(name, "fill"):
		n, err := Scope{Sending: true, known: scope.known}.Number(value, 16)
		pt.data = filling{n}
		return rest, err
	}
	return rest, pt.addField(name, value, scope)
}

func (pt *pattern) addField(name, value string, scope Scope) error {
	allowed := slices.DeleteFunc([]field{nSQ, nS, nPS, nR, nMR, source, reserved}, func(f field) bool { return !layouts[codeOf(pt.name)].has(f) })
	if scope.Sending {
		allowed = append(allowed, extra, cut, padPL)
	} else {
		allowed = append(allowed, size)
	}
	i := slices.IndexFunc(allowed, func(f field) bool { return strings.EqualFold(string(f), name) })
	if i < 0 {
		return fmt.Errorf("%s has no field %q: it takes %v", pt.name, name, allowed)
	}
	f, bits := allowed[i], allowed[i].bits()
	if slices.ContainsFunc(pt.fields, func(given fieldPattern) bool { return given.field == f }) {
		return fmt.Errorf("%s is given twice", f)
	}
	switch f {
	case source:
		if code := slices.IndexFunc(sources, func(s string) bool { return strings.EqualFold(s, value) }); code >= 0 {
			value = fmt.Sprint(code)
		} else if !strings.ContainsAny(value, "*?$") {
			return fmt.Errorf("source=%s: want user or SSCOP", value)
		}
	case extra, cut:
		bits = 16
	case padPL:
		bits = 2
	}
	n, err := scope.Number(value, bits)
	if err != nil {
		return fmt.Errorf("%s: %w", f, err)
	}
	pt.fields = append(pt.fields, fieldPattern{f, n})
	return nil
}

func (pt *pattern) gives(f field) bool {
	return slices.ContainsFunc(pt.fields, func(given fieldPattern) bool { return given.field == f })
}

// build returns the PDU to send. usual has the fields that the script leaves out.
func (pt *pattern) build(vars Vars, usual map[field]int) []byte {
	if pt.wire != nil {
		return pt.wire.Build(vars)
	}
	p := pdu{name: pt.name, fields: map[field]int{}}
	if !pt.exact {
		maps.Copy(p.fields, usual)
	}
	for _, f := range pt.fields {
		p.fields[f.field] = f.Value(vars)
	}
	if pt.list != nil {
		p.list = pt.list.build(vars)
	}
	if pt.data != nil {
		p.data = pt.data.Build(vars)
	}
	b := p.encode()
	if flags := &b[len(b)-wordSize]; pt.gives(padPL) {
		*flags = *flags&0x3f | byte(p.fields[padPL])<<6
	}
	return append(make([]byte, p.fields[extra]), b[min(p.fields[cut], len(b)):]...)
}

// match reports whether p fits. Only then does it set variables.
func (pt *pattern) match(p pdu, vars Vars) bool {
	if pt.wire != nil {
		return pt.wire.Match(p.wire, vars)
	}
	if p.name == "" || pt.name != "" && pt.name != p.name {
		return false
	}
	trial := maps.Clone(vars)
	for _, f := range pt.fields {
		if !f.Match(p.fields[f.field], trial) {
			return false
		}
	}
	if pt.list != nil && !pt.list.match(p.list, trial) || pt.data != nil && !pt.data.Match(p.data, trial) {
		return false
	}
	if pt.exact && (pt.list == nil && len(p.list) > 0 || pt.data == nil && len(p.data) > 0) {
		return false
	}
	maps.Copy(vars, trial)
	return true
}
