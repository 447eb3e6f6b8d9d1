package q2931

import (
	"iter"
	"slices"
)

// A shift indicator moves the next element, or with a locking shift all that
// follow, to another codeset: national, local or the user's own. Only codeset 0
// is known here, and the same identifier means something else in another.
const codesetBits = 0x07

func (e Element) isShift() bool { return e.ID == idLockingShift || e.ID == idNonLockingShift }

// codesets yields each element with its codeset. Shift indicators are in 0.
func codesets(elements []Element) iter.Seq2[uint8, Element] {
	return func(yield func(uint8, Element) bool) {
		var locked, next uint8
		for _, e := range elements {
			codeset := next
			if next = locked; e.isShift() {
				if codeset = 0; len(e.Contents) == 1 {
					next = e.Contents[0] & codesetBits
				}
				if e.ID == idLockingShift {
					locked = next
				}
			}
			if !yield(codeset, e) {
				return
			}
		}
	}
}

// Known returns the elements that version v defines, in order. It leaves out the
// shift indicators too, and what they move to another codeset.
func (m Message) Known(v Version) (known []Element) {
	for codeset, e := range codesets(m.Elements) {
		if codeset == 0 && !e.isShift() && e.ID.DefinedIn(v) {
			known = append(known, e)
		}
	}
	return known
}

// withValue adds an element where no shift indicator applies to it.
func withValue(elements []Element, v Value) []Element {
	at := slices.IndexFunc(elements, Element.isShift)
	if at < 0 {
		at = len(elements)
	}
	return slices.Insert(elements, at, Elements(v)...)
}

// withRepeat puts a repeat indicator before a list of low layers, which says
// that the callee is to choose one, and should prefer the first.
func withRepeat(elements []Element) []Element {
	const prioritizedList = extension | 0x02
	isLow := func(e Element) bool { return e.ID == idLowLayer }
	first := slices.IndexFunc(elements, isLow)
	if first < 0 || !slices.ContainsFunc(elements[first+1:], isLow) {
		return elements
	}
	list := slices.DeleteFunc(slices.Clone(elements), func(e Element) bool { return !isLow(e) })
	others := slices.DeleteFunc(slices.Clone(elements), isLow)
	return slices.Concat(others[:first], []Element{{ID: idRepeat, Contents: []byte{prioritizedList}}}, list, others[first:])
}
