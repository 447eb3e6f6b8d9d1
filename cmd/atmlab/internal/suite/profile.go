package suite

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/atmstack/atmstack/internal/script"
)

// A Profile is what the device and the line were seen to do.
type Profile struct {
	Records   []script.Record // from cases that passed; of one name, the latest
	RoundTrip time.Duration
	Losses    int // exchanges that worked only when repeated
}

func (p *Profile) add(records []script.Record) {
	for _, r := range records {
		if i := slices.IndexFunc(p.Records, func(old script.Record) bool { return old.Name == r.Name }); i >= 0 {
			p.Records[i] = r
		} else {
			p.Records = append(p.Records, r)
		}
	}
}

// Rows returns the names and values, in words.
func (p Profile) Rows() (rows [][2]string) {
	for _, r := range p.Records {
		value := fmt.Sprint(r.Value)
		switch {
		case r.Unit == "ms":
			value = (time.Duration(r.Value) * time.Millisecond).Round(10 * time.Millisecond).String()
		case strings.HasSuffix(r.Name, "?"):
			value = map[bool]string{false: "no", true: "yes"}[r.Value != 0]
		}
		rows = append(rows, [2]string{r.Name, value})
	}
	return append(rows,
		[2]string{"round trip", p.RoundTrip.Round(10 * time.Microsecond).String()},
		[2]string{"exchanges that had to be repeated", fmt.Sprint(p.Losses)})
}
