package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/bearer"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/perf"
)

// maxPerfIntervals is how many intervals the JSON keeps: a day of the usual ones.
const maxPerfIntervals = 86_400

// A perfReport prints a test as it goes, or is printed as JSON at its end.
type perfReport struct {
	out            io.Writer
	asJSON, headed bool

	Role     string `json:"role"`
	Protocol string `json:"protocol"`
	SSCF     string `json:"sscf,omitempty"`
	Size     int    `json:"size,omitempty"`
	perf.Result
	LineRate  uint32        `json:"line_cells_per_second,omitempty"`
	Intervals []perf.Result `json:"intervals"`
	Error     string        `json:"error,omitempty"`
}

func newPerfReport(out io.Writer, c *perfCommand, b bearer.Bearer) *perfReport {
	r := &perfReport{out: out, asJSON: c.json, Role: "receiver", Protocol: c.protocol, Intervals: []perf.Result{}}
	if c.arq == nil {
		r.SSCF = c.sscf.kind
	}
	if !c.listen {
		r.Role, r.Size = "sender", c.test.Size
		if b.Kind == bearer.UDP {
			r.LineRate = uint32(b.Rate)
		}
	}
	return r
}

func (r *perfReport) interval(part perf.Result) {
	if !r.asJSON {
		r.printRow(fmt.Sprintf("%.2f-%.2f s", part.Start, part.Start+part.Seconds), part)
	} else if len(r.Intervals) < maxPerfIntervals {
		r.Intervals = append(r.Intervals, part)
	}
}

func (r *perfReport) printRow(when string, part perf.Result) {
	row := func(columns ...string) {
		line := fmt.Sprintf("%-15s %10s %14s %11s", columns[0], columns[1], columns[2], columns[3])
		if r.Role == "sender" {
			line += fmt.Sprintf(" %8s %12s", columns[4], columns[5])
		}
		fmt.Fprintln(r.out, line)
	}
	if !r.headed {
		r.headed = true
		row("Interval", "Transfer", "Bitrate", "Messages/s", "Resent", "Delay")
	}
	delay := "-"
	if part.Delay != nil {
		delay = fmt.Sprintf("%.2f ms", part.Delay.Median)
	}
	row(when, withSIPrefix(float64(part.Bytes), "B"), withSIPrefix(part.BitsPerSecond, "bit/s"),
		fmt.Sprintf("%.0f", float64(part.Messages)/part.Seconds), fmt.Sprint(part.Retransmissions), delay)
}

func (r *perfReport) finish(whole perf.Result, failure error) error {
	if r.asJSON {
		if r.Result = whole; failure != nil {
			r.Error = failure.Error()
		}
		return json.NewEncoder(r.out).Encode(r)
	}
	if whole.Messages == 0 {
		return nil
	}
	r.printRow(fmt.Sprintf("total %.2f s", whole.Seconds), whole)
	outcome := "in order"
	if failure != nil {
		outcome = "before the test failed"
	}
	fmt.Fprintf(r.out, "\n%d messages arrived %s; %.0f cells/s", whole.Messages, outcome, whole.CellsPerSecond)
	if r.LineRate > 0 {
		fmt.Fprintf(r.out, ", %.1f%% of %v", 100*whole.CellsPerSecond/float64(r.LineRate), cell.Rate(r.LineRate))
	}
	if d := whole.Delay; d != nil {
		fmt.Fprintf(r.out, "\ndelay in ms: min %.2f, median %.2f, 99%% %.2f, 99.9%% %.2f, max %.2f (%d samples)",
			d.Min, d.Median, d.P99, d.P999, d.Max, d.Samples)
	}
	_, err := fmt.Fprintln(r.out)
	return err
}

var siPrefixes = []string{"", "k", "M", "G", "T"}

func withSIPrefix(n float64, unit string) string {
	power := 0
	for ; n >= 1000 && power < len(siPrefixes)-1; power++ {
		n /= 1000
	}
	return fmt.Sprintf("%.2f %s%s", n, siPrefixes[power], unit)
}

// A bitrateFlag is in bits per second. It reads 2Mbps, 2Mbit/s, or 2M as iperf does.
type bitrateFlag float64

func (b *bitrateFlag) Set(s string) error {
	number, scale := strings.ToLower(strings.ReplaceAll(s, " ", "")), 1.0
	for _, unit := range []string{"bps", "bit/s", "bits/s", "bit"} {
		number = strings.TrimSuffix(number, unit)
	}
	for power, prefix := range siPrefixes[1:] {
		if rest, ok := strings.CutSuffix(number, strings.ToLower(prefix)); ok {
			number, scale = rest, math.Pow(1000, float64(power+1))
			break
		}
	}
	if n, err := strconv.ParseFloat(number, 64); err == nil && n >= 0 {
		*b = bitrateFlag(n * scale)
		return nil
	}
	return errors.New("want bits per second, such as 500kbps or 2Mbps")
}

func (b *bitrateFlag) String() string { return fmt.Sprint(float64(*b)) }
func (b *bitrateFlag) Type() string   { return "bitrate" }
