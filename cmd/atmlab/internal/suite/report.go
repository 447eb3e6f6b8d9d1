package suite

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/atmstack/atmstack/cmd/internal/cli"
	"github.com/atmstack/atmstack/internal/script"
)

// Counts holds how many cases had each verdict.
type Counts map[script.Verdict]int

// Count counts the verdicts.
func Count(results []Result) Counts {
	c := Counts{}
	for _, r := range results {
		c[r.Verdict]++
	}
	return c
}

func (c Counts) String() string {
	return fmt.Sprintf("%d passed, %d failed, %d inconclusive, %d skipped", c[script.Pass], c[script.Fail], c[script.Inconclusive], c[script.Skipped])
}

// Text returns the result for a person: one line, and more for a failure.
func (r Result) Text() string {
	line := fmt.Sprintf("%-12s  %s", r.Verdict, r.Name)
	switch r.Verdict {
	case script.Fail:
		line = fmt.Sprintf("%-12s  %s", "FAIL", r.Name)
	case script.Inconclusive:
		line += ": " + r.Reason()
	}
	text := cli.Printable(line) + "\n"
	for _, note := range r.Notes {
		text += "    note:     " + cli.Printable(note) + "\n"
	}
	if r.Verdict == script.Fail {
		text += r.details()
	}
	return text
}

func (r Result) details() string {
	var s strings.Builder
	row := func(name, value string) {
		if value != "" {
			fmt.Fprintf(&s, "    %-9s %s\n", name+":", cli.Printable(value))
		}
	}
	row("rule", r.Rule)
	row("expected", r.Expected)
	row("got", r.Got)
	row("at", fmt.Sprintf("%v, after %d attempts", r.Place, r.Attempts))
	s.WriteString("         time  tester      device\n")
	for _, rung := range r.Ladder {
		arrow := "|--------->|"
		if rung.FromDevice {
			arrow = "|<---------|"
		}
		fmt.Fprintf(&s, "    %9.3f     %s  %s\n", rung.At.Seconds(), arrow, cli.Printable(rung.Text))
	}
	return s.String()
}

// WriteJSON writes the result as one line.
func (r Result) WriteJSON(w io.Writer) error {
	type rung struct {
		Time float64 `json:"time"`
		From string  `json:"from"`
		PDU  string  `json:"pdu"`
	}
	line := struct {
		Name     string         `json:"name"`
		Verdict  script.Verdict `json:"verdict"`
		Rule     string         `json:"rule,omitempty"`
		Seconds  float64        `json:"seconds"`
		Attempts int            `json:"attempts"`
		Notes    []string       `json:"notes,omitempty"`
		Measured map[string]int `json:"measured,omitempty"`
		Reason   string         `json:"reason,omitempty"`
		Expected string         `json:"expected,omitempty"`
		Got      string         `json:"got,omitempty"`
		At       string         `json:"at,omitempty"`
		Ladder   []rung         `json:"ladder,omitempty"`
	}{Name: r.Name, Verdict: r.Verdict, Rule: r.Rule, Seconds: float64(r.Took.Milliseconds()) / 1e3, Attempts: r.Attempts, Notes: r.Notes}
	if r.Verdict == script.Pass {
		line.Measured = map[string]int{}
		for _, record := range r.Records {
			line.Measured[strings.TrimSpace(record.Name+" "+record.Unit)] = record.Value
		}
	} else {
		line.Reason = r.Reason()
	}
	if r.Verdict == script.Fail {
		line.Expected, line.Got, line.At = r.Expected, r.Got, r.Place.String()
		for _, l := range r.Ladder {
			line.Ladder = append(line.Ladder, rung{l.At.Seconds(), map[bool]string{false: "tester", true: "device"}[l.FromDevice], l.Text})
		}
	}
	return json.NewEncoder(w).Encode(line)
}

// Text returns the profile as a table.
func (p Profile) Text() string {
	text := "What the device was seen to do:\n"
	for _, row := range p.Rows() {
		text += fmt.Sprintf("    %-34s %s\n", cli.Printable(row[0]), row[1])
	}
	return text
}
