package suite

import (
	"encoding/xml"
	"io"
	"path"
	"strings"

	"github.com/atmstack/atmstack/internal/script"
)

type junitSuite struct {
	Name       string          `xml:"name,attr"`
	Tests      int             `xml:"tests,attr"`
	Failures   int             `xml:"failures,attr"`
	Errors     int             `xml:"errors,attr"`
	Skipped    int             `xml:"skipped,attr"`
	Time       float64         `xml:"time,attr"`
	Properties []junitProperty `xml:"properties>property"`
	Cases      []junitCase     `xml:"testcase"`
}

type junitProperty struct {
	Name  string `xml:"name,attr"`
	Value string `xml:"value,attr"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	Time    float64       `xml:"time,attr"`
	Failure *junitMessage `xml:"failure"`
	Error   *junitMessage `xml:"error"`
	Skipped *junitMessage `xml:"skipped"`
	Output  string        `xml:"system-out,omitempty"`
}

type junitMessage struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// WriteJUnit writes a run as JUnit XML, which has no word for inconclusive but
// skipped. broken is why the run as a whole cannot be trusted, or nil.
func WriteJUnit(w io.Writer, results []Result, profile Profile, broken error) error {
	counts := Count(results)
	s := junitSuite{Name: "atmlab test", Failures: counts[script.Fail], Skipped: counts[script.Inconclusive] + counts[script.Skipped]}
	for _, row := range profile.Rows() {
		s.Properties = append(s.Properties, junitProperty{row[0], row[1]})
	}
	var total int64
	for _, r := range results {
		c := junitCase{Name: r.Name, Class: strings.ReplaceAll(path.Dir(r.Name), "/", "."), Time: float64(r.Took.Milliseconds()) / 1e3, Output: strings.Join(r.Notes, "\n")}
		switch r.Verdict {
		case script.Fail:
			c.Failure = &junitMessage{r.Reason(), r.details()}
		case script.Inconclusive, script.Skipped:
			c.Skipped = &junitMessage{Message: string(r.Verdict) + ": " + r.Reason()}
		}
		s.Cases, total = append(s.Cases, c), total+r.Took.Milliseconds()
	}
	if broken != nil {
		s.Errors, s.Cases = 1, append(s.Cases, junitCase{Name: "run", Class: "atmlab", Error: &junitMessage{Message: broken.Error()}})
	}
	s.Tests, s.Time = len(s.Cases), float64(total)/1e3
	body, err := xml.MarshalIndent(struct {
		XMLName xml.Name   `xml:"testsuites"`
		Suite   junitSuite `xml:"testsuite"`
	}{Suite: s}, "", "  ")
	if err == nil {
		_, err = io.WriteString(w, xml.Header+string(body)+"\n")
	}
	return err
}
