package demo

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/atmstack/atmstack/sscop"
)

const (
	maxRungs   = 60
	arrowWidth = 46
)

// A ladder prints each PDU when it arrives, or would have.
type ladder struct {
	out     io.Writer
	start   time.Time
	rungs   int
	lost    [2]uint64
	nextNew sscop.Seq // SDs before it are being sent again
}

func (l *ladder) begin(out io.Writer, start time.Time) {
	l.out, l.start = out, start
	fmt.Fprintf(out, "%9s  A %*s B\n", "ms", arrowWidth, "")
}

func (l *ladder) draw(now time.Time, from int, b []byte, arrived bool) {
	if !arrived {
		l.lost[from]++
	}
	var p sscop.PDU
	if l.rungs++; l.rungs > maxRungs || p.Decode(b) != nil {
		return
	}
	note := l.explain(&p)
	p.Data = nil
	shaft := "-- " + p.String() + " "
	shaft += strings.Repeat("-", max(arrowWidth-len(shaft), 0))
	heads := [2]string{" %s>", "<%s "}
	if !arrived {
		heads, note = [2]string{" %sX", "X%s "}, "lost"
	}
	rung := fmt.Sprintf("%9.1f  |%s| %s", now.Sub(l.start).Seconds()*1e3, fmt.Sprintf(heads[from], shaft), note)
	fmt.Fprintln(l.out, strings.TrimRight(rung, " "))
}

func (l *ladder) explain(p *sscop.PDU) string {
	switch {
	case p.Type == sscop.SD && p.NS < l.nextNew:
		return "sent again"
	case p.Type == sscop.SD:
		l.nextNew = p.NS.Add(1)
	case p.Type == sscop.BGAK:
		return "link up"
	case p.Type == sscop.USTAT:
		return "B sees a gap"
	case p.Type == sscop.STAT && len(p.List) > 0:
		return "some still missing"
	case p.Type == sscop.ENDAK:
		return "link released"
	}
	return ""
}

func (l *ladder) end() {
	if l.rungs > maxRungs {
		fmt.Fprintf(l.out, "%9s  ... and %d more PDUs\n", "", l.rungs-maxRungs)
	}
}
