package analysis

import (
	"fmt"
	"strconv"
	"strings"
)

// Commas writes a count with its thousands set off.
func Commas(n int64) string {
	s := strconv.FormatInt(n, 10)
	for i := len(s) - 3; i > 0 && s[i-1] != '-'; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

// count returns "1 frame" or "2 frames".
func count(n int64, noun string) string {
	switch {
	case n == 1:
		return "1 " + noun
	case strings.HasSuffix(noun, "y"):
		return Commas(n) + " " + noun[:len(noun)-1] + "ies"
	}
	return Commas(n) + " " + noun + "s"
}

// were returns "1 frame was" or "2 frames were".
func were(n int64, noun string) string {
	if n == 1 {
		return count(n, noun) + " was"
	}
	return count(n, noun) + " were"
}

// Duration writes seconds in a unit that suits them.
func Duration(seconds float64) string {
	switch {
	case seconds == 0:
		return "0 s"
	case seconds < 0.0009995:
		return fmt.Sprintf("%.0f µs", seconds*1e6)
	case seconds < 0.9995:
		return fmt.Sprintf("%.3g ms", seconds*1e3)
	case seconds < 99.95:
		return fmt.Sprintf("%.3g s", seconds)
	}
	return Commas(int64(seconds+0.5)) + " s"
}

// Rate writes so many per second to three digits.
func Rate(perSecond float64, unit string) string {
	prefix := 0
	for ; perSecond >= 999.5 && prefix < 3; prefix++ {
		perSecond /= 1000
	}
	return strings.TrimSpace(fmt.Sprintf("%.3g %s%s", perSecond, []string{"", "k", "M", "G"}[prefix], unit))
}
