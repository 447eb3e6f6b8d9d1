package dissect

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/sscop"
)

// A Filter picks frames or cells. Each part that is set must match.
type Filter struct {
	VCs      []cell.VC
	Ports    []int
	Types    Types
	From, To Moment

	start   time.Time
	untimed bool
	offered offered
}

// Start returns the first time that [Filter.Place] was given.
func (f *Filter) Start() time.Time { return f.start }

// NeedsTimes reports whether the filter is by time, and has been given none.
func (f *Filter) NeedsTimes() bool { return f.untimed && (f.From.text != "" || f.To.text != "") }

// Place reports whether the time, port and VC match.
func (f *Filter) Place(t time.Time, port capture.Port, vc cell.VC) bool {
	if f.start.IsZero() {
		f.start, f.untimed = t, t.IsZero()
		if f.NeedsTimes() {
			return false
		}
	}
	if !f.isSet() {
		return true
	}
	f.offered.add(t, port, vc)
	return (len(f.VCs) == 0 || slices.Contains(f.VCs, vc)) &&
		(len(f.Ports) == 0 || slices.Contains(f.Ports, int(port))) &&
		(f.From.text == "" || !t.Before(f.From.in(f.start))) &&
		(f.To.text == "" || t.Before(f.To.in(f.start).Add(time.Microsecond)))
}

// A Moment is a time, or a time since the start of a capture. It is a flag's value.
type Moment struct {
	text     string
	absolute time.Time
	relative time.Duration
}

func (m *Moment) in(start time.Time) time.Time {
	if m.absolute.IsZero() {
		return start.Add(m.relative)
	}
	return m.absolute
}

// Set reads seconds (8.5), a duration (1m30s), or a date and time.
func (m *Moment) Set(s string) (err error) {
	*m = Moment{text: s}
	if _, err := strconv.ParseFloat(s, 64); err == nil {
		s += "s"
	}
	if m.relative, err = time.ParseDuration(s); err == nil {
		return nil
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", time.DateTime} {
		if m.absolute, err = time.Parse(layout, s); err == nil {
			return nil
		}
	}
	return fmt.Errorf("want seconds since the first frame (8.5), a duration (1m30s) or a time (2026-01-02T03:04:05Z), not %q", m.text)
}

func (m *Moment) String() string { return m.text }

// Type names the value in a command's help.
func (*Moment) Type() string { return "TIME" }

// Types is a set of kinds of frame. It is a flag's value.
type Types struct {
	names             []string
	pdus              [sscop.ERAK + 1]bool
	messages          [256]bool
	oam, errors, data bool
}

// Set adds a comma-separated list of SSCOP PDU types, Q.2931 message types, oam,
// error and data.
func (t *Types) Set(list string) error {
	for name := range strings.SplitSeq(list, ",") {
		if !t.add(strings.ToUpper(strings.NewReplacer("-", " ", "_", " ").Replace(strings.TrimSpace(name)))) {
			return fmt.Errorf("%q is not an SSCOP PDU (SD, POLL, STAT ...), a Q.2931 message (SETUP, RELEASE-COMPLETE ...), oam, error or data", name)
		}
		t.names = append(t.names, name)
	}
	return nil
}

func (t *Types) add(name string) bool {
	for pdu := sscop.BGN; pdu <= sscop.ERAK; pdu++ {
		if name == pdu.String() {
			t.pdus[pdu] = true
			return true
		}
	}
	if i := slices.Index(messageNames[:], name); i >= 0 {
		t.messages[i] = true
		return true
	}
	other := map[string]*bool{"OAM": &t.oam, "ERROR": &t.errors, "DATA": &t.data}[name]
	if other != nil {
		*other = true
	}
	return other != nil
}

func (t *Types) String() string { return strings.Join(t.names, ",") }

// Type names the value in a command's help.
func (*Types) Type() string { return "TYPES" }

// Damaged reports whether the frame has an error that is not the capture's own.
func (d *Dissector) Damaged() bool { return d.malformed != nil || d.frame.Damaged() }

// Match reports whether the set is empty, or has the frame that d holds.
func (t *Types) Match(d *Dissector) bool {
	if len(t.names) == 0 {
		return true
	}
	isOAM, damaged := d.frame.OAM != nil, d.Damaged()
	return d.hasPDU && t.pdus[d.pdu.Type] || d.hasQ2931 && t.messages[d.message] ||
		isOAM && t.oam || damaged && t.errors || t.data && !d.hasPDU && !d.hasQ2931 && !isOAM && !damaged
}
