package aim

import (
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/script"
)

const (
	maxDelayedCells = 1 << 16
	maxLoggedHits   = 20 // of one fault
)

// A lane is one direction. It holds each frame of a watched VC until it is whole,
// since a PDU's type is at its end. Other cells pass at once.
type lane struct {
	log  *slog.Logger
	emit func([]cell.Cell) error // called under mu, so frames do not mingle

	mu      sync.Mutex
	faults  []*armed
	frames  map[cell.VC][]cell.Cell
	reader  *aal5.Reassembler
	pdu     []byte // of the frame that reader was last given, if it was good
	out     []cell.Cell
	delayed map[*time.Timer]bool
	waiting int // cells in those
	stopped bool
}

type armed struct {
	Fault
	matches    func([]byte) bool
	seen, hits int
}

func newLane(faults []Fault, log *slog.Logger, emit func([]cell.Cell) error) *lane {
	l := &lane{log: log, emit: emit, frames: map[cell.VC][]cell.Cell{}, delayed: map[*time.Timer]bool{}}
	l.reader, _ = aal5.NewReassembler(aal5.Config{ // which is valid
		Format: cell.NNI, AcceptDynamipsCRC: true, IgnoreHEC: true,
		OnFrame: func(f aal5.Frame) { l.pdu = append(l.pdu, f.SDU...) },
	})
	for _, f := range faults {
		matches, _ := f.matcher() // checked by Parse
		l.faults, l.frames[f.vc] = append(l.faults, &armed{Fault: f, matches: matches}), nil
	}
	return l
}

func (l *lane) carry(cells []cell.Cell) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.out = l.out[:0]
	for i := range cells {
		h := cells[i].Header(cell.NNI)
		frame, watched := l.frames[h.VC]
		if !watched || !h.PT.IsUser() {
			l.out = append(l.out, cells[i])
			continue
		}
		if frame = append(frame, cells[i]); h.PT.IsEndOfFrame() || len(frame) > aal5.CellCount(aal5.MaxSDU) {
			l.finish(h.VC, frame)
			frame = frame[:0]
		}
		l.frames[h.VC] = frame
	}
	if len(l.out) == 0 {
		return nil
	}
	return l.emit(l.out)
}

func (l *lane) finish(vc cell.VC, frame []cell.Cell) {
	l.pdu = l.pdu[:0]
	l.reader.Add(time.Now(), frame...)
	l.reader.FlushVC(vc)
	f := l.choose(vc)
	if f == nil {
		l.out = append(l.out, frame...)
		return
	}
	if f.hits++; f.hits <= maxLoggedHits {
		l.log.Info(fmt.Sprintf("%q hit %s", f, script.Describe(l.pdu)))
	}
	switch f.action {
	case "delay":
		l.delay(slices.Clone(frame), f.delay)
	case "duplicate":
		l.out = append(append(l.out, frame...), frame...)
	case "corrupt":
		frame[0].Payload()[0] ^= 1
		l.out = append(l.out, frame...)
	}
}

// choose counts the PDU for every fault that it fits, and returns the first that is due.
func (l *lane) choose(vc cell.VC) (chosen *armed) {
	for _, f := range l.faults {
		if f.vc != vc || f.seen >= f.last || !f.matches(l.pdu) {
			continue
		}
		if f.seen++; f.seen >= f.first && chosen == nil {
			chosen = f
		}
	}
	return chosen
}

func (l *lane) delay(frame []cell.Cell, d time.Duration) {
	if l.waiting+len(frame) > maxDelayedCells {
		l.log.Warn(fmt.Sprintf("a PDU was dropped, since %d cells are being delayed already", l.waiting))
		return
	}
	var timer *time.Timer
	timer = time.AfterFunc(d, func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		if delete(l.delayed, timer); !l.stopped {
			l.waiting -= len(frame)
			_ = l.emit(frame) // a port that has failed says so at its next use
		}
	})
	l.delayed[timer], l.waiting = true, l.waiting+len(frame)
}

// stop drops what is delayed, and tells what the log has not shown.
func (l *lane) stop() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.stopped = true
	for timer := range l.delayed {
		timer.Stop()
	}
	if n := len(l.delayed); n > 0 {
		l.log.Warn(fmt.Sprintf("delayed PDUs that never left: %d", n))
	}
	for _, f := range l.faults {
		if f.hits == 0 {
			l.log.Warn(fmt.Sprintf("%q never hit: %d such PDUs came on VC %v", f, f.seen, f.vc))
		} else if f.hits > maxLoggedHits {
			l.log.Info(fmt.Sprintf("%q hit %d PDUs in all", f, f.hits))
		}
	}
}
