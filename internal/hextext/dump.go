package hextext

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
)

const (
	rowSize        = 16 // what every dump program puts in a row unless told otherwise
	octalWidth     = 7  // of the offsets of od, the only one that counts in octal
	minOffsetWidth = 4
	longestRow     = 256 // bytes; the most that xxd allows
)

// A row is a line whose first field could be an offset.
type row struct {
	field  []byte // the offset as it was written
	offset uint64
	width  int // in digits
	colon  bool
	gap    int    // spaces after the offset
	rest   []byte // what follows them
	group  int    // the length of the first field of rest
}

func parseRow(text []byte) (r row, ok bool) {
	field, spaced, _ := bytes.Cut(text, []byte(" "))
	digits, colon := bytes.CutSuffix(bytes.TrimPrefix(field, []byte("0x")), []byte(":"))
	const widest = 16
	if len(digits) < minOffsetWidth || len(digits) > widest {
		return r, false
	}
	r = row{field: field, width: len(digits), colon: colon, rest: bytes.TrimLeft(spaced, " ")}
	first, _, _ := bytes.Cut(r.rest, []byte(" "))
	r.gap, r.group = len(spaced)-len(r.rest)+1, len(first)
	base := 16
	if r.width == octalWidth && !colon && !bytes.ContainsFunc(digits, func(c rune) bool { return c > '7' }) {
		base = 8
	}
	var err error
	r.offset, err = strconv.ParseUint(string(digits), base, 64)
	return r, err == nil
}

// standsOut reports whether r is a row of a dump by its looks alone, and not
// bytes in uneven groups.
func (r *row) standsOut() bool {
	after := r.rest[r.group:]
	nextGap := len(after) - len(bytes.TrimLeft(after, " "))
	setApart := r.gap > max(nextGap, 1) && (nextGap > 0 || r.group == 2)
	switch {
	case r.group == 0:
		return false
	case r.colon, r.width == octalWidth && r.offset%rowSize == 0:
		return true
	case r.offset == 0:
		return setApart || r.group == 2 && nextGap > 0
	}
	return r.offset%rowSize == 0 && (setApart || r.group == 2 && len(bytes.Fields(withoutCharacters(r.rest, true))) >= rowSize)
}

// A dump is the latest run of rows with offsets, as xxd, hexdump -C, od and
// Wireshark print them.
type dump struct {
	state    dumpState
	width    int
	latest   uint64 // the offset of the latest row
	position uint64 // the offset that the next row should have
	previous []byte // the latest row's bytes, which a "*" repeats
	repeat   bool
	grouped  bool // its rows have wide gaps among their bytes
}

type dumpState uint8

const (
	noDump   dumpState = iota
	midDump            // the next line must have an offset
	pausing            // after a short row or an empty line: it may be over
	finished           // it has been given out
	refused            // its remaining rows are passed over
)

func (d *dump) isOpen() bool { return d.state == midDump || d.state == pausing }

// owns reports whether r has an offset, given the dump that came before it.
func (d *dump) owns(r *row) bool {
	switch {
	case r.standsOut():
		return true
	case d.state == noDump:
		return false
	case r.group == 0: // hexdump and od end with the length alone
		near := d.repeat || r.offset > d.latest && r.offset-d.latest <= longestRow
		return r.width == d.width && (r.offset == d.position || r.width > minOffsetWidth && near)
	case d.state == midDump, d.state == pausing && r.offset == d.position:
		return r.width >= d.width
	}
	return r.width == d.width && r.group == 2 && (r.offset%(rowSize/2) == 0 || r.offset == d.position || d.state == refused)
}

// starts reports whether r is the first row of a dump. Only the first dump of a
// text may be an excerpt: after it, a new offset means that rows are missing.
func (d *dump) starts(r *row) bool { return r.offset == 0 || d.state == noDump }

// add appends the bytes of r, with those that a "*" above it stands for.
func (d *dump) add(b []byte, r *row, limit int) ([]byte, error) {
	if d.starts(r) {
		*d = dump{state: midDump, width: r.width, position: r.offset, previous: d.previous[:0]}
	}
	repeat := d.repeat && len(d.previous) > 0
	d.latest, d.repeat = r.offset, false
	switch {
	case d.state == refused, d.state == finished && r.group == 0 && r.offset == d.position:
		return b, nil
	case d.state == finished:
		return b, fmt.Errorf("the offset is %s, but the dump above it has ended", r.field)
	case r.width == octalWidth && !r.colon && r.group > 2:
		return b, errors.New("hexdump and od swap the bytes of each word: dump with xxd, hexdump -C or od -t x1")
	}
	for repeat && d.position < r.offset {
		if len(b) > limit {
			return b, fmt.Errorf("the * above it stands for more than the limit of %d bytes", limit)
		}
		b, d.position = append(b, d.previous...), d.position+uint64(len(d.previous))
	}
	if r.offset != d.position {
		return b, fmt.Errorf("the offset is %s, but %d bytes came before it", bytes.TrimSuffix(r.field, []byte(":")), d.position)
	}
	repeated := len(b)
	digits := withoutCharacters(r.rest, len(d.previous) == 0 || d.grouped)
	d.grouped = d.grouped || bytes.Contains(digits, []byte("  "))
	b, err := appendHex(b, digits)
	if err != nil {
		return b, err
	}
	n := len(b) - repeated
	if d.state = midDump; n < len(d.previous) || len(d.previous) == 0 && n%(rowSize/2) != 0 {
		d.state = pausing
	}
	d.previous, d.position = append(d.previous[:0], b[repeated:]...), d.position+uint64(n)
	return b, nil
}

// withoutCharacters takes off the column in which a dump shows its bytes as
// text. A gap of two spaces starts it, unless that gap halves a row of 16, or
// the row may be grouped and more bytes follow.
func withoutCharacters(text []byte, grouped bool) []byte {
	for end := 0; ; {
		gap := bytes.Index(text[end:], []byte("  "))
		if gap < 0 {
			return text
		}
		end += gap
		after := bytes.TrimLeft(text[end:], " ")
		if !halvesRow(text, end) && (!grouped || !continuesRow(text[:end], after)) {
			return text[:end]
		}
		end = len(text) - len(after)
	}
}

// halvesRow reports whether the gap at text[gap] is the one amid a row of 16.
func halvesRow(text []byte, gap int) bool {
	const half = len("00 11 22 33 44 55 66 77")
	return gap == half && text[2] == ' ' && len(text) >= half+4 && isHex(text[half+2]) && isHex(text[half+3]) && (len(text) == half+4 || text[half+4] == ' ')
}

// continuesRow reports whether after begins with bytes in hex. Characters that
// only look like hex follow a full row, or spell the bytes before them.
func continuesRow(before, after []byte) bool {
	var digits []byte
	for field := range bytes.FieldsSeq(after) {
		if len(digits) > 2*rowSize || len(field)%2 != 0 || slices.ContainsFunc(field, func(c byte) bool { return !isHex(c) }) {
			break
		}
		digits = append(digits, field...)
	}
	if len(digits) == 0 {
		return false
	}
	if len(before) > 4*longestRow { // no dump with characters is so wide
		return true
	}
	shown, err := appendHex(nil, before)
	if err != nil || len(shown) == rowSize && len(digits) <= rowSize {
		return false
	}
	return !bytes.HasPrefix(bytes.ReplaceAll(shown, []byte(" "), nil), digits)
}

func isHex(c byte) bool { return c >= '0' && c <= '9' || c|0x20 >= 'a' && c|0x20 <= 'f' }
