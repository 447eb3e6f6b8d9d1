package analysis

import (
	"slices"

	"github.com/atmstack/atmstack/sscop"
)

// maxGaps is how many gaps one sender's are kept apart. Beyond it, the oldest two become one.
const maxGaps = 8

// A gap is a run of SDs that did not come by in their turn.
type gap struct {
	first    sscop.Seq
	size     int32 // zero once it can no longer be filled
	open     int32 // those whose messages have not been seen since
	from, to int64 // the frames that it lies between
}

// gaps knows when a sender's messages may be missing from the capture.
type gaps struct {
	open    []gap
	checked int64 // the latest frame that showed where the sender's numbers stood
	cut     int   // messages since then that were read, though their numbers were cut off
}

// note takes it that a frame shows missing SDs from first on, or none.
func (g *gaps) note(frame int64, first sscop.Seq, missing int) {
	if missing > g.cut {
		if len(g.open) == maxGaps {
			g.open[1].from, g.open[1].size = g.open[0].from, 0
			g.open = slices.Delete(g.open, 0, 1)
		}
		g.open = append(g.open, gap{first, int32(missing), int32(missing - g.cut), g.checked, frame})
	}
	g.checked, g.cut = frame, 0
}

func (g *gaps) fill(n sscop.Seq) {
	for i := len(g.open) - 1; i >= 0; i-- {
		if gap := &g.open[i]; n.Since(gap.first) < int(gap.size) {
			if gap.open--; gap.open == 0 {
				g.open = slices.Delete(g.open, i, i+1)
			}
			return
		}
	}
}

// between reports whether a message may be missing between two frames.
func (g *gaps) between(from, to int64) bool {
	return slices.ContainsFunc(g.open, func(gap gap) bool { return gap.from < to && gap.to > from })
}
