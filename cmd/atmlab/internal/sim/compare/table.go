package compare

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
)

// WriteTable writes results for a person to read.
func WriteTable(w io.Writer, results []Result) error {
	if len(results) == 0 {
		return nil
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "%s\n\n", results[0].conditions())
	fmt.Fprintln(table, "LOSS\tDELAY\tWINDOW\tPROTOCOL\tMBIT/S\tMEDIAN MS\t99% MS\t99.9% MS\tRESENT\tNEEDLESS")
	for _, r := range results {
		fmt.Fprintf(table, "%s\t%v\t%d\t%s\t%s\t%s\t%s\t%s\t%s\t%s", percent(r.Loss), r.Delay, r.usedWindow(), r.Protocol.Name,
			short(r.Goodput/1e6), short(millis(r.Median)), short(millis(r.P99)), short(millis(r.P999)), percent(r.Resent), percent(r.Needless))
		if r.Failure != "" {
			fmt.Fprint(table, "  failed ", r.Failure)
		}
		fmt.Fprintln(table)
	}
	return table.Flush()
}

// WriteCSV writes results for a program to read.
func WriteCSV(w io.Writer, results []Result) error {
	rows := [][]string{strings.Fields("protocol loss delay_ms window goodput_bps median_ms p99_ms p999_ms resent needless failure")}
	for _, r := range results {
		row := []string{r.Protocol.Name}
		for _, v := range []float64{
			r.Loss, millis(r.Delay), float64(r.usedWindow()), math.Round(r.Goodput),
			millis(r.Median), millis(r.P99), millis(r.P999), r.Resent, r.Needless,
		} {
			row = append(row, strconv.FormatFloat(v, 'f', -1, 64))
		}
		rows = append(rows, append(row, r.Failure))
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// conditions describes what a sweep does not vary.
func (c Case) conditions() string {
	text := fmt.Sprintf("%d messages of %d bytes, one way", c.Messages, c.Size)
	if c.Requests {
		text = fmt.Sprintf("%d requests and responses of %d bytes", c.Messages, c.Size)
	}
	text += fmt.Sprintf("; rate %v", c.Rate)
	if c.Jitter > 0 {
		text += fmt.Sprintf("; jitter %v", c.Jitter)
	}
	if c.Adaptive {
		text += "; adaptive ARQ timeout"
	} else if c.Timeout > 0 {
		text += fmt.Sprintf("; ARQ timeout %v", c.Timeout)
	}
	return fmt.Sprintf("%s; seed %d", text, c.Seed)
}

func (c Case) usedWindow() int {
	if p := c.Protocol.arq; p != 0 && !p.Windowed() {
		return 1
	}
	return c.Window
}

func millis(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

func percent(share float64) string { return short(100*share) + "%" }

// short writes three significant digits, with no exponent.
func short(v float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', 3, 64), 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}
