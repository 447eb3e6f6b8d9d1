package compare

import (
	"fmt"
	"html"
	"math"
	"slices"
)

const (
	panelWidth, panelHeight = 360, 320
	axisLeft, axisTop       = 56, 40
	axisWidth, axisHeight   = 290, 220
	mostLabels              = 7 // along the bottom
)

// A measure is what one panel shows.
type measure struct {
	title string
	of    func(Result) float64
}

// A scale is the ticks of a logarithmic axis. The first may be zero.
type scale []float64

// scaleFor covers all results, so that rows can be compared by eye.
func (m measure) scaleFor(results []Result) (s scale) {
	low, high := math.Inf(1), 0.0
	for _, r := range results {
		if v := m.of(r); v > 0 {
			low, high = min(low, v), max(high, v)
		} else {
			s = scale{0}
		}
	}
	if high == 0 {
		return scale{0, 1}
	}
	for exponent := math.Floor(math.Log10(low)); exponent <= math.Floor(math.Log10(high))+1; exponent++ {
		s = append(s, math.Pow(10, exponent))
	}
	return s
}

// drop returns how far below the top of the axis v lies.
func (s scale) drop(v float64) float64 {
	return axisHeight * min(1, math.Log10(s[len(s)-1]/v)/float64(len(s)-1))
}

func (c *canvas) panel(left, top float64, across variable, m measure, s scale, results []Result) {
	left, top = left+axisLeft, top+axisTop
	c.text(left, top-12, "", m.title)
	for _, tick := range s {
		y := top + s.drop(tick)
		c.printf(`<path d="M%.1f %.1fh%d" stroke="#ddd"/>`, left, y, axisWidth)
		c.text(left-6, y+4, `text-anchor="end" fill="#555"`, short(tick))
	}
	// Values are spaced evenly, as sweeps tend to be geometric and to include zero.
	labels := distinct(results, across.label)
	x := func(i int) float64 { return left + axisWidth*(float64(i)+0.5)/float64(len(labels)) }
	for i := 0; i < len(labels); i += (len(labels) + mostLabels - 1) / mostLabels {
		c.text(x(i), top+axisHeight+18, `text-anchor="middle" fill="#555"`, labels[i])
	}
	c.text(left+axisWidth/2, top+axisHeight+36, `text-anchor="middle"`, across.name)
	for _, name := range distinct(results, protocolName) {
		var points []point
		for _, r := range results {
			if v := m.of(r); r.Protocol.Name == name && r.Failure == "" {
				points = append(points, point{x(slices.Index(labels, across.label(r.Case))), top + s.drop(v), name + ": " + short(v)})
			}
		}
		c.series(name, points)
	}
}

type point struct {
	x, y float64
	tip  string
}

// series draws one protocol. Families differ in dashes and markers as well as
// in colour, since lines often lie on top of each other.
func (c *canvas) series(protocol string, points []point) {
	i := slices.Index(Names(), protocol)
	colour := [...]string{"#0072b2", "#d55e00", "#009e73", "#56b4e9", "#e69f00", "#cc79a7", "#000000", "#7b3294", "#888888"}[i%9]
	dashes := [...]string{"none", "6 4", "2 3"}[i/3%3]
	marker := [...]string{"m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0", "m-3.5-3.5h7v7h-7z", "m0-5l4.5 8h-9z"}[i%3]
	var through string
	for _, p := range points {
		through += fmt.Sprintf("%.1f,%.1f ", p.x, p.y)
	}
	c.printf(`<g stroke="%s" stroke-width="1.6" fill="none" pointer-events="all">`, colour)
	c.printf(`<polyline points="%s" stroke-dasharray="%s" pointer-events="none"/>`, through, dashes)
	for _, p := range points {
		c.printf(`<path d="M%.1f %.1f%s"><title>%s</title></path>`, p.x, p.y, marker, html.EscapeString(p.tip))
	}
	c.printf("</g>")
}
