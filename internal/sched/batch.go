package sched

import (
	"time"

	"github.com/atmstack/atmstack/cell"
)

// A BatchSizer finds how many cells a port takes in a few milliseconds: enough
// for fast writing, and so few that a cell which comes next is not kept waiting.
type BatchSizer struct {
	Most    int           // the largest batch
	Longest time.Duration // a write that takes longer halves the batch

	size   int
	waited bool // the last write was not quick
}

// LongestBatch is the usual value of [BatchSizer.Longest].
const LongestBatch = 8 * time.Millisecond

// Size returns how many cells to write next.
func (b *BatchSizer) Size() int { return max(b.size, 1) }

// Wrote notes how long a write took.
func (b *BatchSizer) Wrote(cells int, took time.Duration) {
	b.waited = took >= b.Longest/4
	switch {
	case took > b.Longest:
		b.size = b.Size() / 2
	case !b.waited && cells >= b.Size():
		b.size = min(2*b.Size(), b.Most)
	}
}

// Waited reports whether the port, and not the supply of cells, set the pace of
// the last write.
func (b *BatchSizer) Waited() bool { return b.waited }

// Rate returns about the least that the port's rate can be.
func (b *BatchSizer) Rate() cell.Rate { return cell.Rate(b.Size()) * cell.Rate(time.Second/b.Longest) }
