package dissect

import (
	"encoding/binary"
	"math/bits"
	"strconv"
)

type integer interface {
	~int | ~int64 | ~uint8 | ~uint16 | ~uint32
}

// number appends a label and a number.
func number[T integer](b []byte, label string, n T) []byte {
	return decimal(append(b, label...), int64(n))
}

func words(b []byte, label, text string) []byte { return append(append(b, label...), text...) }

// eightDigits is the bound of the numbers that spread takes.
const eightDigits = 1e8

// spread returns the eight decimal digits of n, one in each byte, the first
// lowest. Numbers are much of what a line costs.
func spread(n uint32) uint64 {
	return uint64(fourDigits[n/1e4]) | uint64(fourDigits[n%1e4])<<32
}

var fourDigits = func() (table [1e4]uint32) {
	for n := range uint32(len(table)) {
		table[n] = n/1000 | n/100%10<<8 | n/10%10<<16 | n%10<<24
	}
	return table
}()

// leadingZeros counts those of spread digits. The last digit is never one.
func leadingZeros(digits uint64) int { return bits.TrailingZeros64(digits|1<<56) / 8 }

// appendLast appends the last width of eight characters.
func appendLast(b []byte, characters uint64, width int) []byte {
	return binary.LittleEndian.AppendUint64(b, characters>>(uint(64-8*width)&63))[:len(b)+width]
}

const asciiZeros, asciiSpaces = 0x30303030_30303030, 0x20202020_20202020

func decimal(b []byte, n int64) []byte {
	if uint64(n) < 10 {
		return append(b, '0'+byte(n))
	}
	if uint64(n) >= eightDigits {
		return strconv.AppendInt(b, n, 10)
	}
	digits := spread(uint32(n))
	return appendLast(b, digits|asciiZeros, 8-leadingZeros(digits))
}

// column appends n with spaces before it, up to a width of at most eight.
func column(b []byte, n int64, width int) []byte {
	var digits uint64
	switch {
	case uint64(n) < 1e4:
		digits = uint64(fourDigits[n]) << 32
	case uint64(n) < eightDigits:
		digits = spread(uint32(n))
	default:
		return strconv.AppendInt(b, n, 10)
	}
	zeros := leadingZeros(digits)
	return appendLast(b, digits|asciiSpaces|asciiZeros<<(uint(8*zeros)&63), max(width, 8-zeros))
}

// A cachedColumn lays out numbers that mostly differ from the one before in
// their last digit, or not at all.
type cachedColumn struct {
	tens       int64
	characters uint64 // with a last digit of zero
	width      int
}

func (c *cachedColumn) append(b []byte, n int64, width int) []byte {
	if uint64(n-c.tens) >= 10 || c.width == 0 {
		if uint64(n) >= eightDigits {
			return strconv.AppendInt(b, n, 10)
		}
		c.tens = n - n%10
		digits := spread(uint32(c.tens))
		zeros := leadingZeros(digits)
		c.characters, c.width = digits|asciiSpaces|asciiZeros<<(uint(8*zeros)&63), max(width, 8-zeros)
	}
	return appendLast(b, c.characters|uint64(n-c.tens)<<56, c.width)
}

// microseconds appends a point and six digits. It keeps to the first tenth of
// the table, which stays in the processor's nearest cache.
func microseconds(b []byte, n uint32) []byte {
	const asciiPoint = '.' << 8
	digits := uint64(fourDigits[n/1e3])<<8 | uint64(fourDigits[n%1e3])<<32
	return appendLast(b, digits|asciiZeros&^0xffff|asciiPoint, 7)
}

// fraction appends n with zeros before it, up to a width of at most eight.
func fraction(b []byte, n int64, width int) []byte {
	return appendLast(b, spread(uint32(n))|asciiZeros, width)
}

const spaces = "                "

// padded appends spaces until what was appended since start has that width.
func padded(b []byte, start, width int) []byte {
	return append(b, spaces[:max(0, width-(len(b)-start))]...)
}

func flag(b []byte, text string, set bool) []byte {
	if set {
		return append(b, text...)
	}
	return b
}
