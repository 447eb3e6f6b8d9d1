package cell

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// A Rate is a number of cells per second. Zero means no limit.
type Rate uint32

// Line rates, after the framing of each line has taken its share.
const (
	Unlimited Rate = 0
	T1        Rate = 3_622
	E1        Rate = 4_528
	OC3       Rate = 353_207
	OC12      Rate = 1_412_830
	OC48      Rate = 5_651_320
)

var rateNames = map[Rate]string{Unlimited: "max", T1: "t1", E1: "e1", OC3: "oc3", OC12: "oc12", OC48: "oc48"}

// lineRates are by every name of each line, without its hyphen.
var lineRates = map[string]Rate{
	"max": Unlimited,
	"t1":  T1, "ds1": T1, "e1": E1,
	"e3": 80_000,                // G.832 framing: ten cells in 125 µs
	"t3": 96_000, "ds3": 96_000, // PLCP framing, as Linux counts it: twelve cells
	"oc3": OC3, "oc3c": OC3, "sts3c": OC3, "stm1": OC3,
	"oc12": OC12, "oc12c": OC12, "sts12c": OC12, "stm4": OC12, "stm4c": OC12,
	"oc48": OC48, "oc48c": OC48, "sts48c": OC48, "stm16": OC48, "stm16c": OC48,
}

const cellBits = Size * 8

// unitBits returns the bits per second in one of a unit, or zero if it is none.
func unitBits(unit string) float64 {
	if strings.HasSuffix(unit, "B/s") { // bytes
		return 0
	}
	unit = strings.ToLower(unit)
	if unit == "cps" || unit == "cells/s" || unit == "cell/s" {
		return cellBits
	}
	for _, bits := range []string{"bps", "bit/s", "bits/s", "b/s", "bit"} {
		if prefix, ok := strings.CutSuffix(unit, bits); ok {
			return map[string]float64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[prefix]
		}
	}
	return 0
}

// ParseRate reads a rate in cells per second (20000cps or 20000 cells/s), in
// bits per second of whole 53-byte cells (2Mbps or 2 Mbit/s, also with k, G or
// no prefix), or as the name of a line: t1 or ds1, e1, e3, t3 or ds3, oc3 or stm1,
// oc12 or stm4, oc48 or stm16. A name may have its hyphen, as in OC-3, and max
// means no limit. Case does not matter, but MB/s is refused: it counts bytes.
func ParseRate(s string) (Rate, error) {
	text := strings.TrimSpace(s)
	if rate, ok := lineRates[strings.NewReplacer("-", "", " ", "").Replace(strings.ToLower(text))]; ok {
		return rate, nil
	}
	number := strings.TrimRightFunc(text, func(r rune) bool { return unicode.IsLetter(r) || r == '/' })
	scale := unitBits(text[len(number):])
	n, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if scale == 0 || err != nil {
		return 0, fmt.Errorf("rate %q: want a number with its unit (20000cps, 2Mbit/s), a line (t1, e1, e3, ds3, oc3, oc12, oc48, stm1), or max", s)
	}
	cells := math.Floor(n * scale / cellBits)
	if cells >= 1 && cells <= math.MaxUint32 {
		return Rate(cells), nil
	}
	return 0, fmt.Errorf("rate %q: must be from 1 to %d cells per second; max means no limit", s, uint32(math.MaxUint32))
}

// Duration returns how long n cells take at rate r. Ask for a whole batch at
// once: at line rates one cell's time is rounded by up to 0.5%.
func (r Rate) Duration(n int64) time.Duration {
	if r == Unlimited {
		return 0
	}
	perSecond := int64(r)
	return time.Duration(n/perSecond)*time.Second + time.Duration(n%perSecond*int64(time.Second)/perSecond)
}

// String returns the rate in a form that [ParseRate] reads.
func (r Rate) String() string {
	if name, ok := rateNames[r]; ok {
		return name
	}
	return fmt.Sprintf("%dcps", uint32(r))
}

// MarshalText implements [encoding.TextMarshaler].
func (r Rate) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler] with [ParseRate].
func (r *Rate) UnmarshalText(text []byte) error {
	parsed, err := ParseRate(string(text))
	if err == nil {
		*r = parsed
	}
	return err
}
