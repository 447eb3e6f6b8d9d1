package script

import (
	"errors"
	"strings"
)

// errBreak leaves a loop.
var errBreak = errors.New("break")

// control reads the steps that run other steps.
func (p *Parser) control(l line) (action, error) {
	switch l.verb {
	case "given":
		steps, _, err := p.block(l, "end")
		return func(a *attempt) error { return a.given(l.rest, steps) }, err
	case "if":
		return p.condition(l)
	case "for":
		return p.loop(l)
	}
	if p.loops == 0 {
		return nil, errors.New("this break is in no for")
	}
	return func(*attempt) error { return errBreak }, nil
}

func (p *Parser) condition(l line) (action, error) {
	holds, err := Scope{known: p.known}.comparison(l.rest)
	if err != nil {
		return nil, err
	}
	var otherwise []step
	then, last, err := p.block(l, "else", "end")
	if err == nil && last.verb == "else" {
		if last.rest != "" {
			return nil, last.mistake(errors.New("nothing can follow else"))
		}
		otherwise, _, err = p.block(l, "end")
	}
	return func(a *attempt) error {
		if holds(a.vars) {
			return a.run(then)
		}
		return a.run(otherwise)
	}, err
}

func (p *Parser) loop(l line) (action, error) {
	words, scope := strings.Fields(l.rest), Scope{known: p.known}
	if len(words) != 5 || words[1] != "=" || !strings.EqualFold(words[3], "to") {
		return nil, errors.New("want a loop such as: for $i = 1 to 5")
	}
	name := strings.TrimPrefix(words[0], "$")
	first, errFirst := scope.sum(words[2])
	last, errLast := scope.sum(words[4])
	if err := errors.Join(errFirst, errLast, scope.declare(name)); err != nil {
		return nil, err
	}
	p.loops++
	steps, _, err := p.block(l, "end")
	p.loops--
	return func(a *attempt) error {
		for i, end := first.value(a.vars), last.value(a.vars); i <= end; i++ {
			a.vars[name] = i
			if err := a.run(steps); errors.Is(err, errBreak) {
				break
			} else if err != nil {
				return err
			}
		}
		return nil
	}, err
}

// given runs steps that only prepare for the test, so what goes wrong in them
// is no verdict on this case's rule.
func (a *attempt) given(name string, steps []step) error {
	if reason, known := a.Unreachable[name]; known {
		a.Unreached = name
		return a.stop(Inconclusive, "", reason)
	}
	first := a.Cells == 0 // otherwise it may fail because of what came before
	err := a.run(steps)
	if err == nil {
		a.Reached = append(a.Reached, name)
	}
	if !errors.Is(err, errStopped) || a.Verdict == Pass {
		return err
	}
	if a.Verdict == Fail {
		a.Verdict, a.Expected, a.Got = Inconclusive, "", `could not reach "`+name+`": `+a.Reason()
	}
	if first && a.Unreached == "" {
		a.Unreached = name
	}
	return err
}
