package calltext

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/script"
	"github.com/atmstack/atmstack/q2931"
)

type element struct {
	id          q2931.ElementID
	instruction script.Number
	absent      bool
	contents
}

type contents struct {
	build func(script.Vars) []byte
	match func(q2931.Element, script.Vars) bool
}

// inWords reads the elements that atmpcap shows on a message's own line.
var inWords = map[q2931.ElementID]func(string, script.Scope) (contents, error){
	q2931.CauseInfo{}.ID():    parseCause,
	q2931.StateNull.ID():      parseCode[q2931.CallState],
	q2931.RestartAll.ID():     parseCode[q2931.RestartClass],
	q2931.ConnectionID{}.ID(): parseConnection,
	q2931.CalledNumber{}.ID(): parseCalled,
}

func parseElement(text string, scope script.Scope) (e element, err error) {
	name, value, hasValue := strings.Cut(text, ":")
	name, instruction, instructed := strings.Cut(name, " instruction=")
	if name, e.absent = strings.CutPrefix(name, "no "); e.absent {
		value, hasValue = "*", !hasValue
	}
	var known bool
	if e.id, known = named[q2931.ElementID](name, "element"); !known {
		return e, fmt.Errorf("%q is no element: want a name as atmpcap prints it, or a code such as element 0xfa", name)
	} else if !hasValue {
		return e, fmt.Errorf(`want "%s: VALUE", or in an expect "no %[1]s"`, name)
	}
	if instructed {
		e.instruction, err = scope.Number(strings.TrimSpace(instruction), 7)
	}
	if err == nil {
		e.contents, err = parseContents(e.id, strings.TrimSpace(value), scope)
	}
	if err != nil {
		return e, fmt.Errorf("%v: %w", e.id, err)
	}
	return e, nil
}

func parseContents(id q2931.ElementID, text string, scope script.Scope) (contents, error) {
	digits, isHex := strings.CutPrefix(text, "hex ")
	switch {
	case text == "*" && scope.Sending:
		return contents{}, errors.New("an element to send needs its contents")
	case text == "*":
		return contents{match: func(q2931.Element, script.Vars) bool { return true }}, nil
	case text == "empty":
		return fixed(nil), nil
	case inWords[id] != nil && !isHex:
		return inWords[id](text, scope)
	}
	b, err := script.Hex(digits)
	if err == nil {
		return fixed(b), nil
	} else if scope.Sending || isHex {
		return contents{}, fmt.Errorf("want its contents in hex, not %q", text)
	}
	return contents{match: func(e q2931.Element, _ script.Vars) bool { return e.Text() == text }}, nil
}

func fixed(b []byte) contents {
	return contents{
		build: func(script.Vars) []byte { return b },
		match: func(e q2931.Element, _ script.Vars) bool { return bytes.Equal(e.Contents, b) },
	}
}

// typed makes contents from the two directions of a value of type T.
func typed[T q2931.Value](build func(script.Vars) T, match func(T, script.Vars) bool) contents {
	return contents{
		build: func(vars script.Vars) []byte { return q2931.Elements(build(vars))[0].Contents },
		match: func(e q2931.Element, vars script.Vars) bool {
			v, _ := e.Value()
			value, ok := v.(T)
			return ok && match(value, vars)
		},
	}
}

var causeInWords = regexp.MustCompile(`cause (\d+)`)

// parseCause takes a number, or words with one in them. Only the number is compared.
func parseCause(text string, scope script.Scope) (contents, error) {
	_, from, _ := strings.Cut(text, ", from ")
	location, _ := named[q2931.Location](from, "location")
	if found := causeInWords.FindStringSubmatch(text); found != nil {
		text = found[1]
	}
	n, err := scope.Number(text, 7)
	return typed(
		func(vars script.Vars) q2931.CauseInfo {
			return q2931.CauseInfo{Cause: q2931.Cause(n.Value(vars)), Location: location}
		},
		func(c q2931.CauseInfo, vars script.Vars) bool { return n.Match(int(c.Cause), vars) }), err
}

// parseCode takes a name or a number.
func parseCode[T interface {
	~uint8
	q2931.Value
}](text string, scope script.Scope) (contents, error) {
	if code, ok := named[T](text, "code"); ok {
		text = fmt.Sprint(uint8(code))
	}
	n, err := scope.Number(text, 6)
	if err != nil {
		err = fmt.Errorf("want a name such as %q, or a number: %w", T(0), err)
	}
	return typed(
		func(vars script.Vars) T { return T(n.Value(vars)) },
		func(code T, vars script.Vars) bool { return n.Match(int(code), vars) }), err
}

func parseConnection(text string, scope script.Scope) (contents, error) {
	path, channel, ok := strings.Cut(strings.TrimPrefix(text, "VC "), "/")
	if !ok {
		return contents{}, fmt.Errorf("want a VC such as VC 0/32, or hex and its bytes, not %q", text)
	}
	vpi, errPath := scope.Number(path, 16)
	vci, errChannel := scope.Number(channel, 16)
	return typed(
		func(vars script.Vars) q2931.ConnectionID {
			return q2931.ConnectionID{VC: cell.VC{VPI: uint16(vpi.Value(vars)), VCI: uint16(vci.Value(vars))}}
		},
		func(c q2931.ConnectionID, vars script.Vars) bool {
			return vpi.Match(int(c.VC.VPI), vars) && vci.Match(int(c.VC.VCI), vars)
		}), errors.Join(errPath, errChannel)
}

func parseCalled(text string, _ script.Scope) (contents, error) {
	addr, err := q2931.ParseAddr(text)
	if err != nil {
		return contents{}, err
	}
	return fixed(q2931.Elements(q2931.CalledNumber{Addr: addr})[0].Contents), nil
}
