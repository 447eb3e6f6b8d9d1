package dissect

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
)

// maxOffered is how many ports and VCs a message names.
const maxOffered = 8

// offered is what a filter had to pick from.
type offered struct {
	ports []capture.Port
	vcs   []cell.VC
	last  time.Time
}

func (o *offered) add(t time.Time, port capture.Port, vc cell.VC) {
	if len(o.ports) <= maxOffered && !slices.Contains(o.ports, port) {
		o.ports = append(o.ports, port)
	}
	if len(o.vcs) <= maxOffered && !slices.Contains(o.vcs, vc) {
		o.vcs = append(o.vcs, vc)
	}
	if t.After(o.last) {
		o.last = t
	}
}

func (f *Filter) isSet() bool {
	return len(f.VCs)+len(f.Ports)+len(f.Types.names)+len(f.From.text)+len(f.To.text) > 0
}

// Flags returns the filter as it would be typed.
func (f *Filter) Flags() string {
	var flags []string
	for _, flag := range [][2]string{
		{"--vc", list(f.VCs, ",")}, {"--port", list(f.Ports, ",")}, {"--from", f.From.text}, {"--to", f.To.text}, {"--type", f.Types.String()},
	} {
		if flag[1] != "" {
			flags = append(flags, flag[:]...)
		}
	}
	return strings.Join(flags, " ")
}

// Offered says which VCs, ports and times [Filter.Place] has been given.
func (f *Filter) Offered() string {
	o := &f.offered
	text := fmt.Sprintf("VC %s on port %s", list(o.vcs, ", "), list(slices.Sorted(slices.Values(o.ports)), ", "))
	if !f.untimed {
		text += fmt.Sprintf(", over %.6g s from %s", o.last.Sub(f.start).Seconds(), f.start.UTC().Format(time.RFC3339))
	}
	return text
}

func list[T cell.VC | capture.Port | int](items []T, separator string) string {
	var words []string
	for i, item := range items {
		if i == maxOffered {
			words = append(words, "...")
			break
		}
		words = append(words, fmt.Sprint(item))
	}
	return strings.Join(words, separator)
}
