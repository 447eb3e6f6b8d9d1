package capture

import (
	"errors"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
)

// A Port is one direction of one line. Ports 0 and 1 are the two directions of
// the first line in a capture, 2 and 3 those of the second, and so on.
type Port int

// The ports of a capture taken at one end of one line.
const (
	Received Port = 0
	Sent     Port = 1
)

// Reverse returns the other direction of the same line.
func (p Port) Reverse() Port { return p ^ 1 }

// Errors of frames whose beginning alone was captured.
var (
	ErrTruncated = errors.New("cut short by the capture's snap length")
	ErrFirstCell = errors.New("only the first cell was captured")
	ErrEndless   = errors.New("a cell of a VC whose frames never end")
)

// Errors of frames that fail AAL5's checks only because the capture lacks some
// of their cells. Each wraps the aal5.Fault that a receiver would report.
var (
	ErrNoStart     error = &fragmentError{"its first cells were not captured", aal5.ErrLength}
	ErrNoEnd       error = &fragmentError{"the capture ends before its last cell", aal5.ErrUnfinished}
	ErrMissedCells error = &fragmentError{"the capture lacks cells here", aal5.ErrLength}
)

type fragmentError struct {
	text  string
	fault aal5.Fault
}

func (e *fragmentError) Error() string { return e.text }
func (e *fragmentError) Unwrap() error { return e.fault }

// A Frame is an AAL5 frame, whole or damaged, or an OAM cell.
type Frame struct {
	Number   int64     // from 1, in the order of last cells
	Time     time.Time // of its last cell; zero if the capture has no times
	Port     Port
	Channel  int     // in multichannel ERF: 1024 times the physical port, plus the connection
	VC       cell.VC // 0/0 if the capture does not say
	Protocol Protocol

	// Data is the SDU, without pad or trailer. Of a damaged frame it is all that
	// came, and of an OAM cell it is the payload.
	Data []byte

	// Length is the SDU's, or that of Data where there is no telling. Set it
	// for a [Writer] only if the frame is partial.
	Length int

	OAM  *cell.OAM   // nil unless this is an OAM cell
	AAL2 *AAL2Packet // nil unless this is an AAL2 packet, or the beginning of one

	// Err is an aal5.Fault, [cell.ErrOAMCRC], or one of the errors of AAL2, of a
	// partial frame or of a fragment.
	Err error

	// Undirected means that nothing in the capture tells the directions of the
	// frame's line apart, so that its port may hold both.
	Undirected bool

	// Interleaved means that the frame was probably damaged only in the capture,
	// by cells of the other direction among its own.
	Interleaved bool

	// SunATM does not keep these.
	UU, CPI        byte
	CLP, Congested bool
	DynamipsCRC    bool // accepted under Config.AcceptDynamipsCRC
}

// Partial reports whether f is not damaged, but only its beginning was captured.
func (f *Frame) Partial() bool {
	return f.Err != nil && (errors.Is(f.Err, ErrTruncated) || errors.Is(f.Err, ErrFirstCell) || errors.Is(f.Err, ErrEndless))
}

// Fragment reports whether f is some cells of a frame whose others were not
// captured. Data is their payloads, which no trailer vouches for.
func (f *Frame) Fragment() bool {
	_, ok := f.Err.(*fragmentError) //nolint:errorlint // a Reader never wraps one
	return ok
}

// Damaged reports whether f failed a check for which the capture's gaps do not account.
func (f *Frame) Damaged() bool { return f.Err != nil && !f.Partial() && !f.Fragment() }

// A Cell is a cell as it was captured. Where the file keeps no HEC, it has been
// given a valid one.
type Cell struct {
	Number    int64     // from 1
	Time      time.Time // zero if the capture has no times
	Port      Port
	Channel   int // as in a [Frame]
	Header    cell.Header
	Cell      cell.Cell
	Corrected bool // one wrong bit in the header was put right
	BadHEC    bool // the header is damaged, and cannot be trusted
}
