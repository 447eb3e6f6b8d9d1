package sched

import "github.com/atmstack/atmstack/cell"

const (
	chunkCells     = 16
	maxSpareChunks = 1024
)

// Cells are kept in chunks, so that a queue's memory follows its length: an
// empty one has none, however long it once was.
type chunk struct {
	next  *chunk
	cells [chunkCells]cell.Cell
}

// A chunkPool keeps the chunks that one scheduler's queues have finished with.
type chunkPool struct {
	top *chunk
	len int
}

func (p *chunkPool) get() *chunk {
	c := p.top
	if c == nil {
		return new(chunk)
	}
	p.top, c.next = c.next, nil
	p.len--
	return c
}

func (p *chunkPool) put(c *chunk) {
	if p.len < maxSpareChunks {
		p.top, c.next = c, p.top
		p.len++
	}
}

// A fifo is a first-in, first-out queue of cells.
type fifo struct {
	front, back *chunk
	start, end  int // of the cells in front, and in back
	len         int
}

// extend adds from one to n cells at the back, and returns them to be filled in.
func (f *fifo) extend(pool *chunkPool, n int) []cell.Cell {
	if f.back == nil {
		f.front = pool.get()
		f.back = f.front
	} else if f.end == chunkCells {
		f.back.next = pool.get()
		f.back, f.end = f.back.next, 0
	}
	n = min(n, chunkCells-f.end)
	f.end += n
	f.len += n
	return f.back.cells[f.end-n : f.end]
}

// pop fills cells from the front. The queue must have that many.
func (f *fifo) pop(pool *chunkPool, cells []cell.Cell) {
	for len(cells) > 0 {
		n := copy(cells, f.front.cells[f.start:])
		cells = cells[n:]
		f.start += n
		f.len -= n
		if done := f.front; f.len == 0 {
			*f = fifo{}
			pool.put(done)
		} else if f.start == chunkCells {
			f.front, f.start = done.next, 0
			pool.put(done)
		}
	}
}

func (f *fifo) first() *cell.Cell { return &f.front.cells[f.start] }

// cellsToEnd counts the cells up to the first end of a frame. There must be one.
func (f *fifo) cellsToEnd() int {
	for c, start, n := f.front, f.start, 0; ; c, start = c.next, 0 {
		for i := start; i < chunkCells; i++ {
			if n++; payloadType(&c.cells[i]).IsEndOfFrame() {
				return n
			}
		}
	}
}

func payloadType(c *cell.Cell) cell.PT { return cell.PT(c[3] >> 1 & 7) }
