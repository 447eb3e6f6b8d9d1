package script

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// Vars holds the values of variables, by their names without the $.
type Vars map[string]int

// A Scope reads the numbers of a line, and knows which variables earlier lines set.
type Scope struct {
	Sending bool // the line makes a PDU, so it can have no wildcard
	known   map[string]bool
}

// A Number is a value to send, or those to accept: 5, $n+1, *, ?n, 30|81 or 1..9.
type Number struct {
	keepAs  string
	ranges  [][2]sum // none for a wildcard
	modulus int
}

// A sum is of products: 2*$n+1.
type sum [][]factor

type factor struct {
	variable string
	constant int
}

var variableName = regexp.MustCompile(`^[A-Za-z]\w*$`)

// Number reads the value of a field that has so many bits. Sums wrap round.
func (s Scope) Number(text string, bits int) (n Number, err error) {
	n.modulus = 1 << bits
	if s.Sending && (text == "*" || strings.ContainsAny(text, "?|") || strings.Contains(text, "..")) {
		return n, fmt.Errorf("%s stands for many values, and a PDU to send needs one", text)
	}
	if text == "*" {
		return n, nil
	}
	if name, keep := strings.CutPrefix(text, "?"); keep {
		n.keepAs = name
		return n, s.declare(name)
	}
	for choice := range strings.SplitSeq(text, "|") {
		low, high, isRange := strings.Cut(choice, "..")
		if !isRange {
			high = low
		}
		var bounds [2]sum
		for i, bound := range []string{low, high} {
			if bounds[i], err = s.sum(bound); err != nil {
				return n, err
			}
			if value := bounds[i].value(nil); !strings.Contains(bound, "$") && (value < 0 || value >= n.modulus) {
				return n, fmt.Errorf("%s is out of range: want 0 to %d", bound, n.modulus-1)
			}
		}
		n.ranges = append(n.ranges, bounds)
	}
	return n, nil
}

func (s Scope) declare(name string) error {
	if !variableName.MatchString(name) {
		return fmt.Errorf("%q is no name for a variable: want a letter, then letters and digits", name)
	}
	if _, taken := peerVariables[name]; taken {
		return fmt.Errorf("$%s is kept by the tester: choose another name", name)
	}
	s.known[name] = true
	return nil
}

func (s Scope) sum(text string) (terms sum, err error) {
	for term := range strings.SplitSeq(strings.ReplaceAll(text, "-", "+-"), "+") {
		var product []factor
		if rest, negative := strings.CutPrefix(term, "-"); negative {
			product, term = []factor{{constant: -1}}, rest
		}
		for word := range strings.SplitSeq(term, "*") {
			name, isVariable := strings.CutPrefix(word, "$")
			if _, kept := peerVariables[name]; isVariable && (kept || s.known[name]) {
				product = append(product, factor{variable: name})
				continue
			} else if isVariable {
				return nil, fmt.Errorf("no earlier line sets %s: write ?%s in an expect, or use let", word, name)
			}
			digits, base := word, 10
			if hex, ok := strings.CutPrefix(strings.ToLower(word), "0x"); ok {
				digits, base = hex, 16
			}
			value, err := strconv.ParseUint(digits, base, 31)
			if err != nil {
				return nil, fmt.Errorf("%q is not a number, a $variable or a sum of them", text)
			}
			product = append(product, factor{constant: int(value)})
		}
		terms = append(terms, product)
	}
	return terms, nil
}

func (s sum) value(vars Vars) (total int) {
	for _, factors := range s {
		product := 1
		for _, f := range factors {
			product *= f.constant + vars[f.variable]
		}
		total += product
	}
	return total
}

// Value returns the number to send.
func (n Number) Value(vars Vars) int {
	if len(n.ranges) == 0 {
		return 0
	}
	return n.ranges[0][0].value(vars) & (n.modulus - 1)
}

// Match reports whether value is acceptable, and keeps it if the script asks.
func (n Number) Match(value int, vars Vars) bool {
	if n.keepAs != "" {
		vars[n.keepAs] = value
	}
	for _, r := range n.ranges {
		low, high := r[0].value(vars), r[1].value(vars)
		if (value-low)&(n.modulus-1) <= high-low {
			return true
		}
	}
	return len(n.ranges) == 0
}

var (
	sumInText  = regexp.MustCompile(`(\d+[-+*])*\$\w+([-+*](\d+|\$\w+))*|\d+(\+\d+)+`)
	keepInText = regexp.MustCompile(`\?[A-Za-z]\w*`)
)

// withValues returns a script's text with its sums worked out.
func withValues(text string, vars Vars) string {
	scope := Scope{known: map[string]bool{}}
	for name := range vars {
		scope.known[name] = true
	}
	return sumInText.ReplaceAllStringFunc(keepInText.ReplaceAllString(text, "*"), func(text string) string {
		if s, err := scope.sum(text); err == nil {
			return strconv.Itoa(s.value(vars))
		}
		return text
	})
}

// A comparison is two sums and what lies between them: $n < 5.
type comparison func(Vars) bool

var comparators = map[string]func(a, b int) bool{
	"==": func(a, b int) bool { return a == b }, "!=": func(a, b int) bool { return a != b },
	"<": func(a, b int) bool { return a < b }, "<=": func(a, b int) bool { return a <= b },
	">": func(a, b int) bool { return a > b }, ">=": func(a, b int) bool { return a >= b },
}

func (s Scope) comparison(text string) (comparison, error) {
	words := strings.Fields(text)
	if len(words) != 3 || comparators[words[1]] == nil {
		return nil, fmt.Errorf("%q is no comparison: want one such as $n < 5, with ==, !=, <, <=, > or >= between spaces", text)
	}
	left, err := s.sum(words[0])
	if err != nil {
		return nil, err
	}
	right, err := s.sum(words[2])
	holds := comparators[words[1]]
	return func(vars Vars) bool { return holds(left.value(vars), right.value(vars)) }, err
}
