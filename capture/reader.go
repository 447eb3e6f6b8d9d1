package capture

import (
	"cmp"
	"errors"
	"io"
	"iter"

	"github.com/atmstack/atmstack/capture/internal/container"
	"github.com/atmstack/atmstack/cell"
)

// Errors that end a capture.
var (
	ErrCut     = container.ErrCut // every whole record has been given; the message has the offset
	ErrNoATM   = errors.New("no ATM in the capture")
	ErrNoCells = errors.New("the capture holds whole frames, and no cells")
)

// A Config sets up a [Reader]. The zero Config suits most captures.
type Config struct {
	// Protocols overrules what the traffic on these VCs suggests.
	Protocols map[cell.VC]Protocol

	// GFC takes the first four bits of a cell for a UNI's flow control.
	// Otherwise they belong to the VPI, which comes to the same while they are zero.
	GFC bool

	// AcceptDynamipsCRC passes frames that would fail with aal5.ErrDynamipsCRC.
	AcceptDynamipsCRC bool

	// OnProgress is told how much of the work on a file is done, from 0 to 1.
	OnProgress func(done float64)

	// OnWait is called before a read from a pipe, which may take a while. It is
	// the moment to flush buffered output.
	OnWait func()
}

// A Reader reads one capture, once.
//
// It reads a file twice over, first to learn what each VC carries. On a pipe it
// learns from what has come so far and from up to 4 MiB ahead, but waits no more
// than a tenth of a second for that.
type Reader struct {
	in     io.Reader
	config Config
	file   *container.Reader
	pass   *pass
	final  *Stats // once the capture has been read
}

// NewReader returns a Reader of in, which counts as a file if it can seek.
func NewReader(in io.Reader, config Config) *Reader { return &Reader{in: in, config: config} }

// Frames yields each AAL5 frame and OAM cell, and last, if the capture does not
// end well, a nil frame with the error. A damaged frame is not such an error: see
// Frame.Err. Each frame, with its Data, is valid until the next.
func (r *Reader) Frames() iter.Seq2[*Frame, error] {
	return func(yield func(*Frame, error) bool) {
		p := newPass(&r.config, newLines())
		p.onFrame = func(f *Frame) bool { return yield(f, nil) }
		if err := r.run(p); err != nil && !p.stopped {
			yield(nil, err)
		}
	}
}

// Cells is like [Reader.Frames], but yields each cell that is not idle or unassigned.
func (r *Reader) Cells() iter.Seq2[*Cell, error] {
	return func(yield func(*Cell, error) bool) {
		p := newPass(&r.config, newLines())
		p.onCell = func(c *Cell) bool { return yield(c, nil) }
		err := r.run(p)
		if err == nil && p.stats.Cells == 0 && p.frames > 0 {
			err = ErrNoCells
		}
		if err != nil && !p.stopped {
			yield(nil, err)
		}
	}
}

// Stats returns the counts so far.
func (r *Reader) Stats() Stats {
	if r.final != nil {
		return *r.final
	}
	if r.file == nil {
		return Stats{}
	}
	s := r.pass.stats
	s.Format, s.StrayBytes = r.file.Format, r.file.Stray
	s.LostByCard += r.file.Drops
	return s
}

func (r *Reader) run(p *pass) error {
	if r.pass != nil || r.final != nil {
		return errors.New("the capture has been read already")
	}
	r.pass = p
	defer r.letGo()
	survey := newPass(&r.config, p.lines)
	survey.surveying, survey.sightings.lazy = true, true
	var err error
	if file, ok := asFile(r.in, r.config.OnProgress); ok {
		err = r.readFile(file, survey)
	} else {
		err = r.readPipe(survey)
	}
	p.finish()
	if err == nil || errors.Is(err, ErrCut) {
		if none := cmp.Or(p.allSnapped(), p.noATM()); none != nil {
			return none
		}
	}
	return err
}

// letGo frees what the reading needed, though the caller may still point at the last frame.
func (r *Reader) letGo() {
	p := r.pass
	r.final, r.file, r.pass = new(r.Stats()), nil, nil
	p.lines, p.line, p.reassemblers, p.aal2Streams, p.sightings, p.fragments = nil, nil, nil, nil, sightings{}, fragments{}
}

func (r *Reader) readFile(f *file, survey *pass) error {
	_ = r.each(f, survey.record) // the second reading meets the same error, in its place
	if err := f.rewind(); err != nil {
		return err
	}
	r.pass.sightings.none = !survey.sightings.senders.moved
	survey.reassemblers, survey.sightings = nil, sightings{}
	return r.each(f, r.pass.record)
}

func (r *Reader) readPipe(survey *pass) error {
	l := &lookahead{in: r.in, onWait: r.config.OnWait, release: r.pass.record}
	err := r.each(l, func(record *container.Record) bool {
		survey.record(record)
		return l.hold(record)
	})
	l.releaseAll()
	return err
}

// each calls use with one record after another, until it returns false.
func (r *Reader) each(in io.Reader, use func(*container.Record) bool) (err error) {
	if r.file, err = container.Open(in); err != nil {
		return err
	}
	for record := new(container.Record); ; {
		if err := r.file.Next(record); err != nil {
			if errors.Is(err, io.EOF) {
				return nil
			}
			return err
		}
		if !use(record) {
			return nil
		}
	}
}
