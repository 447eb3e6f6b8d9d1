// Package calltext reads Q.2931 messages as scripts write them, which is as
// atmpcap prints them: "SETUP call 5; called number: ...".
package calltext

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/atmstack/atmstack/internal/script"
	"github.com/atmstack/atmstack/q2931"
)

// A message is one to send, or those to accept.
type message struct {
	types             []q2931.MessageType // none for any
	call              script.Number
	flag, instruction script.Number // left out, they are zero or anything
	elements          []element
}

// Parse is a [script.Parser]'s Message.
func Parse(text string, scope script.Scope) (script.Payload, error) {
	parts := strings.Split(text, ";")
	m := new(message)
	if err := m.parseHeader(strings.Fields(parts[0]), scope); err != nil {
		return nil, err
	}
	for _, part := range parts[1:] {
		if part = strings.TrimSpace(part); part == "" {
			continue
		}
		e, err := parseElement(part, scope)
		if err != nil {
			return nil, err
		}
		m.elements = append(m.elements, e)
	}
	return m, nil
}

func (m *message) parseHeader(words []string, scope script.Scope) (err error) {
	// The last "call", since CALL PROCEEDING has one too.
	at := -1
	for i := 1; i < len(words)-1; i++ {
		if strings.EqualFold(words[i], "call") {
			at = i
		}
	}
	if at < 0 {
		return errors.New("want a message and its call reference, such as: Q.2931 STATUS ENQUIRY call 5")
	}
	if m.types, err = parseTypes(strings.Join(words[:at], " "), scope); err != nil {
		return err
	}
	if m.call, err = scope.Number(words[at+1], 23); err != nil {
		return fmt.Errorf("call: %w", err)
	}
	for _, word := range words[at+2:] {
		switch name, value, _ := strings.Cut(word, "="); strings.ToLower(name) {
		case "flag":
			m.flag, err = scope.Number(value, 1)
		case "instruction":
			m.instruction, err = scope.Number(value, 7)
		default:
			err = errors.New("want flag=, instruction=, or a ; before an element")
		}
		if err != nil {
			return fmt.Errorf("%s: %w", word, err)
		}
	}
	return nil
}

func parseTypes(text string, scope script.Scope) (types []q2931.MessageType, err error) {
	if scope.Sending && strings.ContainsAny(text, "*|") {
		return nil, fmt.Errorf("%s stands for many messages, and only one can be sent", text)
	} else if text == "*" {
		return nil, nil
	}
	for name := range strings.SplitSeq(text, "|") {
		t, ok := named[q2931.MessageType](name, "message")
		if !ok {
			return nil, fmt.Errorf("%q is no message: want a name such as RELEASE COMPLETE, or a code such as message 0x7a", name)
		}
		types = append(types, t)
	}
	return types, nil
}

// named returns the code that prints as name, or that name gives as "kind 0x7a".
func named[T interface {
	~uint8
	fmt.Stringer
}](name, kind string) (T, bool) {
	name = strings.TrimSpace(name)
	var code T
	if n, _ := fmt.Sscanf(name+"\n", kind+" 0x%x\n", &code); n == 1 {
		return code, true
	}
	for code := range 256 {
		if strings.EqualFold(T(code).String(), name) {
			return T(code), true
		}
	}
	return 0, false
}

func (m *message) Build(vars script.Vars) []byte {
	msg := q2931.Message{
		Type:        m.types[0],
		Ref:         q2931.CallRef{Value: uint32(m.call.Value(vars)), FromCallee: m.flag.Value(vars) == 1},
		Instruction: q2931.Instruction(m.instruction.Value(vars)),
	}
	for _, e := range m.elements {
		msg.Elements = append(msg.Elements, q2931.Element{ID: e.id, Instruction: q2931.Instruction(e.instruction.Value(vars)), Contents: e.build(vars)})
	}
	b, err := msg.AppendBinary(nil)
	if err != nil { // too long for its length field, and so for a frame, which the engine reports
		return make([]byte, 1<<16)
	}
	return b
}

func (m *message) Match(data []byte, vars script.Vars) bool {
	msg, err := q2931.Decode(data)
	flag := 0
	if msg.Ref.FromCallee {
		flag = 1
	}
	if err != nil || m.types != nil && !slices.Contains(m.types, msg.Type) ||
		!m.call.Match(int(msg.Ref.Value), vars) || !m.flag.Match(flag, vars) || !m.instruction.Match(int(msg.Instruction), vars) {
		return false
	}
	for _, want := range m.elements {
		found := slices.ContainsFunc(msg.Elements, func(e q2931.Element) bool {
			return e.ID == want.id && want.instruction.Match(int(e.Instruction), vars) && want.match(e, vars)
		})
		if found == want.absent {
			return false
		}
	}
	return true
}

// Describe is a [script.Session]'s Describe.
func Describe(data []byte) (text string, ok bool) {
	msg, err := q2931.Decode(data)
	if errors.Is(err, q2931.ErrNotMessage) {
		return "", false
	}
	text = fmt.Sprintf("Q.2931 %v call %v", msg.Type, msg.Ref)
	if msg.Ref.FromCallee {
		text += " flag=1"
	}
	for _, e := range msg.Elements {
		if _, brief := inWords[e.ID]; brief {
			text += "; " + e.String()
		} else {
			text += "; " + e.ID.String()
		}
	}
	if err != nil {
		text += "; " + err.Error()
	}
	return text, true
}
