package cellemu

import (
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/wait"
)

// readBatch is how many cells are asked of a port at once.
const readBatch = 512

func isClosed(c <-chan struct{}) bool { return wait.IsClosed(c) }

type sleeper struct{ wait.Sleeper }

func (s *sleeper) sleep(d time.Duration, wake wait.Signal, closed <-chan struct{}) bool {
	return s.Sleep(d, wake, closed)
}

// cellsIn returns how many cells pass in d, which is at most a second.
func cellsIn(d time.Duration, rate cell.Rate) int {
	return int(int64(rate) * int64(d) / int64(time.Second))
}
