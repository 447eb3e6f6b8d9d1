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

// agreed returns the figures that were measured three times alike, and the names of the others.
func agreed(seen []script.Record) (sure []script.Record, doubted []string) {
	const enough = 3
	settled := map[string]bool{}
	for _, r := range seen {
		alike, slack := 0, 0
		if r.Unit == "ms" {
			slack = 20 + r.Value/10
		}
		for _, other := range seen {
			if other.Name == r.Name && max(other.Value-r.Value, r.Value-other.Value) <= slack {
				alike++
			}
		}
		if alike >= enough && !settled[r.Name] {
			sure, settled[r.Name] = append(sure, r), true
		}
	}
	for _, r := range seen {
		if !settled[r.Name] {
			doubted, settled[r.Name] = append(doubted, r.Name), true
		}
	}
	return sure, doubted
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
