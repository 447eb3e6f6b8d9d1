package script

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
)

// maxWait bounds a time in a script.
const maxWait = 24 * time.Hour

// A step is a line of a script, or a block, ready to run.
type step struct {
	at     Place
	number int
	run    action
}

type action func(*attempt) error

var verbs = []string{
	"send", "expect", "either", "silence", "wait", "connect", "given", "answer", "ignore", "notice", "credit",
	"let", "if", "for", "break", "require", "note", "record", "pass", "fail", "inconclusive",
}

func (p *Parser) step(l line) (action, error) {
	if own := p.Steps[l.verb]; own != nil {
		return func(a *attempt) error {
			if err := own(l.rest); err != nil {
				return a.stop(Fail, "", l.text()+": "+err.Error())
			}
			return nil
		}, nil
	}
	if l.rest != "" && slices.Contains([]string{"connect", "break", "pass"}, l.verb) {
		return nil, fmt.Errorf("nothing can follow %s", l.verb)
	}
	switch l.verb {
	case "send", "<":
		pt, err := p.pattern(l.rest, true)
		return func(a *attempt) error { return a.send(pt) }, err
	case "expect", ">", "either":
		return p.expectation(l)
	case "silence":
		d, err := duration(l.rest)
		return func(a *attempt) error { return a.expect([]choice{{}}, d) }, err
	case "wait":
		d, err := duration(l.rest)
		return func(a *attempt) error { return a.wait(d) }, err
	case "connect":
		return (*attempt).connect, nil
	case "answer", "ignore", "notice":
		return p.routine(l)
	case "given", "if", "for", "break":
		return p.control(l)
	case "credit", "let", "require", "record":
		return p.arithmetic(l)
	case "note":
		return func(a *attempt) error { a.note(withValues(l.rest, a.vars)); return nil }, nil
	case "pass", "fail", "inconclusive":
		return func(a *attempt) error { return a.stop(Verdict(l.verb), "", withValues(l.rest, a.vars)) }, nil
	case "rule":
		return nil, errors.New("a rule goes straight after its case line")
	}
	if slices.Contains(structure, l.verb) {
		return nil, fmt.Errorf("this %s is out of place", l.verb)
	}
	if codeOf(strings.ToUpper(l.verb)) > 0 {
		return nil, fmt.Errorf("put send or expect before %s", strings.ToUpper(l.verb))
	}
	return nil, fmt.Errorf("%q is no step: want a defined name, or one of %s", l.verb, strings.Join(verbs, ", "))
}

func duration(text string) (time.Duration, error) {
	d, err := time.ParseDuration(strings.ToLower(strings.ReplaceAll(text, " ", "")))
	if err != nil || d <= 0 || d > maxWait {
		return 0, fmt.Errorf("%q is no time: want one such as 500ms or 2s, up to 24h", text)
	}
	return d, nil
}

var timeLimit = regexp.MustCompile(`^(.*) (?i:within) ([^"']*)$`)

// expectation reads an expect, or an either with its branches.
func (p *Parser) expectation(first line) (action, error) {
	var choices []choice
	var within time.Duration
	for l := first; l.verb != "end"; {
		var c choice
		var err error
		text := l.rest
		if parts := timeLimit.FindStringSubmatch(text); parts != nil {
			text = parts[1]
			within, err = duration(parts[2])
		}
		if err == nil && !strings.EqualFold(text, "silence") {
			c.pattern, err = p.pattern(text, false)
		}
		if err != nil {
			return nil, l.mistake(err)
		}
		if l.verb = "end"; first.verb == "either" {
			if c.steps, l, err = p.block(first, "or", "end"); err != nil {
				return nil, err
			}
		}
		choices = append(choices, c)
	}
	return func(a *attempt) error { return a.expect(choices, within) }, nil
}

// routine reads a step that says what to do with PDUs that no step expects.
func (p *Parser) routine(l line) (action, error) {
	if l.verb == "answer" && !strings.EqualFold(l.rest, "POLL") {
		return nil, errors.New("the tester can answer only one thing by itself: answer POLL")
	}
	pt, err := p.pattern(l.rest, false)
	return func(a *attempt) error {
		a.routines = slices.DeleteFunc(a.routines, func(r routine) bool { return r.pattern == pt })
		a.routines = append(a.routines, routine{pt, l.verb})
		return nil
	}, err
}

func (p *Parser) arithmetic(l line) (action, error) {
	scope := Scope{known: p.known}
	switch l.verb {
	case "credit":
		n, err := Scope{Sending: true, known: p.known}.Number(l.rest, seqBits)
		return func(a *attempt) error { a.peer.window = n.Value(a.vars); return nil }, err
	case "require":
		holds, err := scope.comparison(l.rest)
		return func(a *attempt) error {
			if holds(a.vars) {
				return nil
			}
			return a.stop(Inconclusive, "", fmt.Sprintf("the case needs %s, and has %s", l.rest, withValues(strings.Fields(l.rest)[0], a.vars)))
		}, err
	}
	name, text, ok := strings.Cut(l.rest, "=")
	if name = strings.TrimSpace(name); !ok || name == "" {
		return nil, fmt.Errorf("want: %s NAME = VALUE", l.verb)
	}
	unit := ""
	if number, isTime := strings.CutSuffix(text, " ms"); isTime && l.verb == "record" {
		text, unit = number, "ms"
	}
	s, err := scope.sum(strings.ReplaceAll(text, " ", ""))
	if l.verb == "record" || err != nil {
		return func(a *attempt) error { a.Records = append(a.Records, Record{name, s.value(a.vars), unit}); return nil }, err
	}
	name = strings.TrimPrefix(name, "$")
	shared := p.shared[name]
	return func(a *attempt) error {
		if a.vars[name] = s.value(a.vars); shared {
			a.shared[name] = a.vars[name]
		}
		return nil
	}, scope.declare(name)
}
