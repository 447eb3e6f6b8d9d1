package analysis

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/atmstack/atmstack/cell"
)

// Overview describes the capture in one line.
func (s *Summary) Overview() string {
	text := s.Capture.Format + ", " + count(s.Frames, "frame")
	if s.Capture.Cells > 0 {
		text += " from " + count(s.Capture.Cells, "cell")
	}
	text += " on " + count(int64(len(s.Circuits)), "VC")
	if s.Frames == 0 {
		return text
	}
	if s.Start.IsZero() {
		return text + ", with no times"
	}
	return fmt.Sprintf("%s, over %s from %s UTC", text, Duration(s.Seconds), s.Start.Format(time.DateTime))
}

// Title names the circuit.
func (c *Circuit) Title() string {
	title := "VC " + c.VC.String()
	if c.VC == (cell.VC{}) {
		title = "Unnamed VC"
	}
	if c.Port > 0 {
		title += fmt.Sprintf(", ports %d and %d", c.Port, c.Port.Reverse())
	}
	if c.Channel != 0 {
		title += fmt.Sprintf(", channel %d", c.Channel)
	}
	return title
}

var protocolTitles = map[string]string{
	"data": "user data", "sscop": "SSCOP", "q2931": "SSCOP with Q.2931", "nni": "SSCOP with SSCF-NNI", "ethernet": "Ethernet", "oam": "OAM cells only",
	"bare-q2931": "Q.2931 messages alone", "pnni": "SSCOP with PNNI",
}

// Carries names the circuit's protocol.
func (c *Circuit) Carries() string {
	return cmp.Or(protocolTitles[c.Protocol], strings.ToUpper(c.Protocol))
}

// CallTotals counts the calls by outcome.
func (c *Circuit) CallTotals() string { return tally(c.Outcomes) }

// Contents counts the SSCOP PDUs and OAM cells by type, and AAL2 packets by CID.
func (d *Direction) Contents() string {
	var parts []string
	if d.SSCOP != nil && len(d.SSCOP.PDUs) > 0 {
		parts = append(parts, tally(d.SSCOP.PDUs))
	}
	if len(d.CIDs) > 0 {
		var cids []string
		for _, cid := range slices.Sorted(maps.Keys(d.CIDs)) {
			cids = append(cids, fmt.Sprintf("%s on CID %d", Commas(d.CIDs[cid]), cid))
		}
		parts = append(parts, "packets: "+strings.Join(cids, ", "))
	}
	if len(d.OAM) > 0 {
		parts = append(parts, "OAM: "+tally(d.OAM))
	}
	return strings.Join(parts, "; ")
}

// tally lists counts, the greatest first.
func tally[K ~string, N int | int64](counts map[K]N) string {
	var parts []string
	for _, key := range slices.SortedFunc(maps.Keys(counts), func(a, b K) int {
		return cmp.Or(cmp.Compare(counts[b], counts[a]), cmp.Compare(a, b))
	}) {
		parts = append(parts, Commas(int64(counts[key]))+" "+string(key))
	}
	return strings.Join(parts, ", ")
}

// WriteText writes the summary for a terminal.
func (s *Summary) WriteText(w io.Writer) error {
	out := bufio.NewWriter(w)
	fmt.Fprintln(out, s.Overview())
	for _, note := range s.Notes {
		fmt.Fprintf(out, "  %s\n", note)
	}
	for _, c := range s.Circuits {
		c.writeText(out)
	}
	return out.Flush()
}

var signs = map[Level]string{Info: "-", Warning: "!", Problem: "!!"}

func (c *Circuit) writeText(out io.Writer) {
	fmt.Fprintf(out, "\n%s: %s\n", c.Title(), c.Carries())
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprint(table, "port\tframes\tbytes\tcells\tframes/s\trate\terrors\t\n")
	for _, d := range c.Directions {
		fmt.Fprintf(table, "%d\t%s\t%s\t%s\t%s\t%s\t%s\t%s\n", d.Port, Commas(d.Frames), Commas(d.Bytes), Commas(d.Cells),
			Rate(d.FramesPerSec, ""), Rate(d.BitsPerSec, "bit/s"), Commas(d.Errors), strings.TrimRight("  "+d.Contents(), " "))
	}
	_ = table.Flush() // out keeps the error
	if len(c.Findings) > 0 {
		fmt.Fprintln(out, "  Findings")
	}
	for _, f := range c.Findings {
		fmt.Fprintf(out, "  %2s %s", signs[f.Level], f.Text)
		if f.Frame > 0 {
			fmt.Fprintf(out, " (see frame %d)", f.Frame)
		}
		fmt.Fprintln(out)
	}
	if len(c.Events) > 0 {
		fmt.Fprintln(out, "  Events")
	}
	for _, e := range c.Events {
		fmt.Fprintf(out, "  %2s %.6f s, frame %d: %s\n", signs[e.Level], e.Seconds, e.Frame, e.Text)
	}
	if len(c.Outcomes) > 0 {
		fmt.Fprintf(out, "  Calls: %s\n", c.CallTotals())
	}
	for _, call := range c.Calls {
		fmt.Fprintf(out, "   - %.6f s, frame %d: call %d on port %d %s\n       %s\n", call.Seconds, call.Frame, call.Ref, call.Port, call.Parties(), call.Story())
	}
}

// WriteJSON writes the summary as one object. It takes one VC at a time, since
// the text of all can be larger than everything else in memory.
func (s *Summary) WriteJSON(w io.Writer) error {
	head, err := json.Marshal(s)
	if err != nil {
		return err
	}
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, `%s,"vcs":[`, head[:len(head)-1])
	separator := ""
	for _, c := range s.Circuits {
		object, err := json.Marshal(c)
		if err != nil {
			return err
		}
		_, _ = out.WriteString(separator) // out keeps the error
		_, _ = out.Write(object)
		separator = ","
	}
	fmt.Fprintln(out, "]}")
	return out.Flush()
}
