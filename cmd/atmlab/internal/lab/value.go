package lab

import (
	"encoding"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
)

// A value is one TOML value and its place. Its methods read it as one type. One
// that cannot notes the mistake and returns zero, so that reading goes on.
type value struct {
	key     string
	content any
	*place
	found *mistakes
}

func (v value) fail(format string, args ...any) {
	v.found.add(v.line, "%s: %w", v.key, fmt.Errorf(format, args...))
}

// check notes err, if there is one, as the value's mistake.
func (v value) check(err error) bool {
	if err != nil {
		v.fail("%w", err)
	}
	return err == nil
}

func as[T any](v value, want string) (T, bool) {
	content, ok := v.content.(T)
	if !ok {
		v.fail("want %s, not %s", want, describe(v.content))
	}
	return content, ok
}

func describe(content any) string {
	switch content := content.(type) {
	case string:
		return fmt.Sprintf("the text %.60q", content)
	case []any:
		return "a list"
	case map[string]any:
		return "a table"
	}
	return fmt.Sprint(content)
}

func (v value) text(example string) (string, bool) {
	s, ok := as[string](v, "text in quotes, such as "+strconv.Quote(example))
	switch {
	case !ok:
	case strings.ContainsRune(s, utf8.RuneError):
		v.fail("%q has a letter in an unknown code page: save the file as UTF-8", s)
	case strings.ContainsFunc(strings.TrimSpace(s), unicode.IsControl):
		v.fail("%q has a control character: %s", s, backslashHint)
	default:
		return strings.TrimSpace(s), true
	}
	return "", false
}

func (v value) unmarshal(into encoding.TextUnmarshaler, example string) bool {
	s, ok := v.text(example)
	return ok && v.check(into.UnmarshalText([]byte(s)))
}

func (v value) flag() bool {
	b, _ := as[bool](v, "true or false")
	return b
}

func (v value) integer(least, most int) int {
	n, ok := as[int64](v, "a whole number")
	if ok && (n < int64(least) || n > int64(most)) {
		v.fail("%d: must be from %d to %d", n, least, most)
		return 0
	}
	return int(n)
}

// fraction reads a number from 0 to 1, or a percentage in quotes.
func (v value) fraction(want string) float64 {
	x := math.NaN()
	switch content := v.content.(type) {
	case int64:
		x = float64(content)
	case float64:
		x = content
	case string:
		// Scaling the text and not the float makes "0.07%" the same as 0.0007.
		digits, isPercentage := strings.CutSuffix(strings.TrimSpace(content), "%")
		if parsed, err := strconv.ParseFloat(strings.TrimSpace(digits)+"e-2", 64); isPercentage && err == nil {
			x = parsed
		}
	}
	if x >= 0 && x <= 1 {
		return x
	}
	v.fail("%s: want %s", describe(v.content), want)
	return 0
}

func (v value) rate() (rate cell.Rate) {
	if s, ok := v.text("20000cps"); ok {
		if err := rate.UnmarshalText([]byte(s)); err != nil {
			v.fail("%s", strings.TrimPrefix(err.Error(), "rate "))
		}
	}
	return rate
}

func (v value) vc() (vc cell.VC) {
	if v.unmarshal(&vc, "0/32") && v.check(cellemu.CheckVC(vc, cell.NNI)) {
		return vc
	}
	return cell.VC{}
}

func (v value) duration() time.Duration {
	s, ok := v.text("5ms")
	d, err := time.ParseDuration(strings.ReplaceAll(s, " ", ""))
	if ok && (err != nil || d < 0) {
		v.fail(`%q: want a time with its unit, such as "250us", "5ms", "2s" or "1m"`, s)
		return 0
	}
	return d
}

func choice[T any](v value, options map[string]T) T {
	names := slices.Sorted(maps.Keys(options))
	s, ok := v.text(names[0])
	option, known := options[strings.ToLower(s)]
	if ok && !known {
		v.fail("%q: want one of %s", s, strings.Join(names, ", "))
	}
	return option
}

// items returns the items of a list. Any other value counts as a list of one.
func (v value) items() []value {
	list, ok := v.content.([]any)
	if !ok {
		return []value{v}
	}
	items := make([]value, len(list))
	for i, content := range list {
		items[i] = value{v.key, content, v.place.items[i], v.found}
	}
	return items
}

// entries returns the values of a table, in the file's order.
func (v value) entries() (entries []value, ok bool) {
	table, ok := as[map[string]any](v, "a table of keys")
	if !ok {
		return nil, false
	}
	for _, key := range v.order {
		entries = append(entries, value{key, table[key], v.keys[key], v.found})
	}
	return entries, true
}

// fields says how to read each key that a table may have.
type fields map[string]func(value)

// read reads a table, and reports whether all of it was right.
func (v value) read(known fields, required ...string) bool {
	before := v.found.count()
	entries, ok := v.entries()
	misspelt := map[string]bool{}
	for _, entry := range entries {
		if read := known[entry.key]; read != nil {
			read(entry)
			continue
		}
		names := slices.Sorted(maps.Keys(known))
		if _, isFault := faultKeys(new(cellemu.LineConfig))[entry.key]; isFault && known["faults"] != nil {
			v.found.add(entry.line, "%s is a fault: in %s, write it as faults.%[1]s, or inside faults = { ... }", entry.key, v.key)
		} else if near := nearest(entry.key, names); near != "" {
			misspelt[near] = true
			v.found.add(entry.line, "unknown key %q in %s: did you mean %q?", entry.key, v.key, near)
		} else {
			v.found.add(entry.line, "unknown key %q in %s: the keys are %s", entry.key, v.key, strings.Join(names, ", "))
		}
	}
	for _, key := range required {
		if ok && v.keys[key] == nil && !misspelt[key] {
			v.found.add(v.line, "%s needs the key %q", v.key, key)
		}
	}
	return v.found.count() == before
}

// needs notes each of the dependants that a table has without key.
func (v value) needs(key string, dependants ...string) {
	for _, dependant := range dependants {
		if at := v.keys[dependant]; at != nil && v.keys[key] == nil {
			v.found.add(at.line, "%s has no effect without the key %q", dependant, key)
		}
	}
}
