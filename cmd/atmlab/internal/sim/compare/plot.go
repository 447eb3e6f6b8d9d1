package compare

import (
	"fmt"
	"html"
	"io"
	"slices"
	"strings"
)

const (
	plotWidth  = 3*panelWidth + 20
	headHeight = 116
)

// A variable is something that a sweep can vary.
type variable struct {
	name  string
	label func(Case) string
}

var variables = []variable{
	{"loss", func(c Case) string { return percent(c.Loss) }},
	{"one-way delay", func(c Case) string { return c.Delay.String() }},
	{"window", func(c Case) string { return fmt.Sprint(c.Window) }},
}

var measures = []measure{
	{"Goodput, Mbit/s", func(r Result) float64 { return r.Goodput / 1e6 }},
	{"99.9th-percentile delay, ms", func(r Result) float64 { return millis(r.P999) }},
	{"Needless copies per 100 messages", func(r Result) float64 { return 100 * r.Needless }},
}

// WriteSVG plots goodput, delay and needless retransmissions against whichever
// of loss, delay and window has the most values. Each combination of the other
// two gets a row of plots. Runs that failed are left out.
func WriteSVG(w io.Writer, results []Result) error {
	if len(results) == 0 {
		return nil
	}
	across := slices.MaxFunc(variables, func(a, b variable) int {
		return len(distinct(results, a.label)) - len(distinct(results, b.label))
	})
	rowOf := func(c Case) string {
		var parts []string
		for _, v := range variables {
			if v.name != across.name {
				parts = append(parts, v.name+" "+v.label(c))
			}
		}
		return strings.Join(parts, ", ")
	}
	rows := distinct(results, rowOf)

	var svg canvas
	height := headHeight + len(rows)*panelHeight
	svg.printf(`<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" font-family="sans-serif" font-size="12">`, plotWidth, height)
	svg.printf(`<rect width="100%%" height="100%%" fill="white"/>`)
	svg.text(20, 28, `font-size="15" font-weight="bold"`, results[0].conditions())
	for i, name := range distinct(results, protocolName) {
		x, y := float64(24+i/3*200), float64(50+i%3*18)
		svg.series(name, []point{{x, y, ""}, {x + 32, y, ""}})
		svg.text(x+42, y+4, "", name)
	}
	for i, row := range rows {
		top := float64(headHeight + i*panelHeight)
		svg.text(20, top+4, `font-size="13" font-weight="bold"`, row)
		inRow := slices.DeleteFunc(slices.Clone(results), func(r Result) bool { return rowOf(r.Case) != row })
		for j, m := range measures {
			svg.panel(float64(10+j*panelWidth), top, across, m, m.scaleFor(results), inRow)
		}
	}
	svg.printf("</svg>")
	_, err := io.WriteString(w, svg.String())
	return err
}

func protocolName(c Case) string { return c.Protocol.Name }

// distinct returns the labels of results in order of first appearance.
func distinct(results []Result, label func(Case) string) (labels []string) {
	for _, r := range results {
		if l := label(r.Case); !slices.Contains(labels, l) {
			labels = append(labels, l)
		}
	}
	return labels
}

type canvas struct{ strings.Builder }

func (c *canvas) printf(format string, args ...any) { fmt.Fprintf(c, format+"\n", args...) }

func (c *canvas) text(x, y float64, attributes, text string) {
	c.printf(`<text x="%.1f" y="%.1f" %s>%s</text>`, x, y, attributes, html.EscapeString(text))
}
