package lab

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// maxMistakes is how many are shown of one file.
const maxMistakes = 20

// A Mistake is something wrong on one line of a lab file.
type Mistake struct {
	Path  string
	Line  int
	Cause error
}

func (m *Mistake) Error() string { return fmt.Sprintf("%s:%d: %v", m.Path, m.Line, m.Cause) }
func (m *Mistake) Unwrap() error { return m.Cause }

// mistakes collects what is wrong with one file, so that it is all told at once.
type mistakes struct {
	path  string
	found []*Mistake
}

func (m *mistakes) add(line int, format string, args ...any) {
	m.found = append(m.found, &Mistake{m.path, line, fmt.Errorf(format, args...)})
}

func (m *mistakes) count() int { return len(m.found) }

// tooMany reports whether looking for more is a waste of time.
func (m *mistakes) tooMany() bool { return m.count() > maxMistakes }

func (m *mistakes) err() error {
	slices.SortStableFunc(m.found, func(a, b *Mistake) int { return cmp.Compare(a.Line, b.Line) })
	var errs []error
	for _, mistake := range m.found[:min(m.count(), maxMistakes)] {
		errs = append(errs, mistake)
	}
	if m.tooMany() {
		errs = append(errs, fmt.Errorf("%s has more mistakes than these %d", m.path, maxMistakes))
	}
	return errors.Join(errs...)
}
