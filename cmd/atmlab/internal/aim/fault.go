// Package aim drops, delays, duplicates or corrupts chosen SSCOP PDUs among the
// cells of a port.
package aim

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/calltext"
	"github.com/atmstack/atmstack/internal/script"
)

// Limits on faults.
const (
	MaxFaults = 64 // of one direction
	maxDelay  = time.Minute
)

// A Fault says what to do to which PDUs: "drop 3rd STAT", "delay SD N(S)=5 by 2s".
type Fault struct {
	text        string
	action      string
	first, last int // of the PDUs that fit, counted from 1
	pdu         string
	delay       time.Duration
	vc          cell.VC
}

var grammar = regexp.MustCompile(`(?i)^(drop|delay|duplicate|corrupt) (?:(every) |(\d+)(?:st|nd|rd|th)?(?:-(\d+)(?:st|nd|rd|th)?)? )?(.+?)(?: by ([^"']+?))?(?: on ([^"' ]+))?$`)

var quotedOrSpaces = regexp.MustCompile(`".*"|'.*'|[\s\pZ]+`)

var bareNumber = regexp.MustCompile(`^[A-Za-z]+ \d{1,7}$`)

// Parse reads ACTION [WHICH] PDU [by DELAY] [on VC].
func Parse(text string) (f Fault, err error) {
	f = Fault{text: singleSpaced(text), first: 1, last: 1, vc: cell.SignallingVC()}
	err = f.parse()
	return f, err
}

// singleSpaced leaves single spaces between words, but quoted data as it is.
func singleSpaced(text string) string {
	return strings.TrimSpace(quotedOrSpaces.ReplaceAllStringFunc(text, func(part string) string {
		return cmp.Or(strings.TrimSpace(part), " ")
	}))
}

func (f *Fault) parse() (err error) {
	parts := grammar.FindStringSubmatch(f.text)
	if parts == nil {
		return errors.New(`want drop, delay, duplicate or corrupt, and a PDU, as in "drop 3rd STAT" or "delay SD N(S)=5 by 2s"`)
	}
	every, first, last, delay, vc := parts[2], parts[3], parts[4], parts[6], parts[7]
	f.action, f.pdu = strings.ToLower(parts[1]), parts[5]
	switch {
	case every != "":
		f.last = math.MaxInt
	case first != "":
		f.first, _ = strconv.Atoi(first) // one that is too large becomes the largest
		if f.last = f.first; last != "" {
			f.last, _ = strconv.Atoi(last)
		}
	}
	if f.first < 1 || f.last < f.first {
		return errors.New("PDUs are counted upward from 1st; for the SD numbered 0, write SD N(S)=0")
	}
	if bareNumber.MatchString(f.pdu) { // which would be read as data
		return errors.New(`a count goes before the type, as in "10th SD", and an SD's number in "SD N(S)=10"`)
	}
	f.delay, _ = time.ParseDuration(strings.ReplaceAll(delay, " ", ""))
	if f.action == "delay" && (f.delay <= 0 || f.delay > maxDelay) || f.action != "delay" && delay != "" {
		return fmt.Errorf(`a delay, and nothing else, needs a time of up to %v, such as "by 200ms"`, maxDelay)
	}
	if vc != "" {
		if err := f.vc.UnmarshalText([]byte(vc)); err != nil {
			return err
		}
	}
	_, err = f.matcher()
	return err
}

func (f Fault) matcher() (func(pdu []byte) bool, error) {
	return (&script.Parser{Message: calltext.Parse}).Matcher(f.pdu)
}

func (f Fault) String() string { return f.text }
