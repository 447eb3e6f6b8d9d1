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
	quick  int  // full batches that were quick, less those that were not full
	waited bool // the last write was not quick
}

// LongestBatch is the usual value of [BatchSizer.Longest].
const LongestBatch = 8 * time.Millisecond

// quickBatches come before each doubling. A port that has been idle takes the first
// few at once, which says nothing of its rate.
const quickBatches = 7

// Size returns how many cells to write next.
func (b *BatchSizer) Size() int { return max(b.size, 1) }

// Wrote notes how long a write took.
func (b *BatchSizer) Wrote(cells int, took time.Duration) {
	b.waited = took >= b.Longest/4
	switch {
	case took > b.Longest:
		b.size, b.quick = b.Size()/2, 0
	case b.waited:
		b.quick = 0
	case cells < b.Size():
		b.quick = max(b.quick-1, 0)
	case b.quick < quickBatches:
		b.quick++
	default:
		b.size, b.quick = min(2*b.Size(), b.Most), 0
	}
}

// Waited reports whether the port, and not the supply of cells, set the pace of
// the last write.
func (b *BatchSizer) Waited() bool { return b.waited }

// Rate returns about the least that the port's rate can be.
func (b *BatchSizer) Rate() cell.Rate {
	if b.Size() == 1 { // one cell may take longer than Longest
		return cell.Rate(time.Second / LongestBatch)
	}
	return cell.Rate(b.Size()) * cell.Rate(time.Second/b.Longest)
}
