package script

import (
	"errors"
	"slices"
	"strings"
)

// maxList is the most elements that fit in a STAT.
const maxList = maxFrame/wordSize - 3

// A listPattern is the list of a STAT or USTAT, in one of three forms.
type listPattern struct {
	numbers []Number
	missing bool // missing 2-3,6: the numbers are the first and last of each gap
	run     bool // [2 ... 9]: every number from the first to the second
}

func parseList(text string, scope Scope) (*listPattern, error) {
	words := strings.Fields(strings.ReplaceAll(text, ",", " "))
	l := new(listPattern)
	if l.run = len(words) == 3 && words[1] == "..."; l.run {
		words, scope.Sending = slices.Delete(words, 1, 2), true
	}
	return l, l.add(words, scope)
}

func parseMissing(text string, scope Scope) (*listPattern, error) {
	if text == "" {
		return nil, errors.New("missing what? Give SD numbers, such as: missing 2-3,6")
	}
	var words []string
	for gap := range strings.SplitSeq(text, ",") {
		first, last, isRange := strings.Cut(gap, "-")
		if !isRange {
			last = strings.Replace(first, "?", "$", 1)
		}
		words = append(words, first, last)
	}
	l := &listPattern{missing: true}
	return l, l.add(words, scope)
}

func (l *listPattern) add(words []string, scope Scope) error {
	for _, word := range words {
		n, err := scope.Number(word, seqBits)
		if err != nil {
			return err
		}
		l.numbers = append(l.numbers, n)
	}
	return nil
}

func (l *listPattern) build(vars Vars) (list []int) {
	if l.run {
		first := l.numbers[0].Value(vars)
		for i := range min(since(l.numbers[1].Value(vars), first)+1, maxList) {
			list = append(list, (first+i)&seqMask)
		}
		return list
	}
	for i, n := range l.numbers {
		list = append(list, (n.Value(vars)+l.beyond(i))&seqMask)
	}
	return list
}

func (l *listPattern) match(list []int, vars Vars) bool {
	if l.run {
		return slices.Equal(list, l.build(vars))
	}
	if l.missing {
		list = list[:len(list)&^1] // the last range, if it was received, is not named
	}
	if len(list) != len(l.numbers) {
		return false
	}
	for i, n := range l.numbers {
		if !n.Match((list[i]-l.beyond(i))&seqMask, vars) {
			return false
		}
	}
	return true
}

// beyond is how far element i on the wire lies past the script's number for it.
func (l *listPattern) beyond(i int) int {
	if l.missing {
		return i % 2
	}
	return 0
}

// since returns the steps forward from base to n, on the circle of 24-bit numbers.
func since(n, base int) int { return (n - base) & seqMask }
