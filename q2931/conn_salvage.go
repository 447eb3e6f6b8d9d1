package q2931

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"time"

	"github.com/atmstack/atmstack/internal/udp"
)

// When a call is cleared, its VC must soon be free for the next, yet its last
// frames may be unread or still on their way: in a switch, signalling overtakes
// them. They are moved into memory until the VC falls quiet.
const (
	quietWait     = 10 * time.Millisecond
	minQuiet      = 2 * quietWait // one deadline could pass before a busy machine got to read
	maxQuiet      = 250 * time.Millisecond
	lateQuiet     = 500 * time.Millisecond // once something has come after the RELEASE
	midFrameQuiet = 2 * time.Second

	salvageTime  = time.Minute
	salvageBytes = 16 << 20
)

// quietTime is longer on a slow line, which the signalling's round trip shows.
func quietTime(roundTrip time.Duration) time.Duration { return min(max(roundTrip, minQuiet), maxQuiet) }

// retire closes the VC of a cleared call, and returns an error for frames unsent.
func (c *Conn) retire(salvage bool, quiet time.Duration) error {
	c.setting.Lock()
	_ = c.vc.SetDeadline(time.Unix(1, 0)) // wakes the user's calls; on a failed VC they are awake
	c.setting.Unlock()
	c.reading.Lock()
	c.reading.Unlock() //nolint:staticcheck // only waits for the reads in progress; later ones stay away

	end := c.cleared
	normal := errors.Is(end, CauseNormalClearing) || errors.Is(end, CauseNormalUnspecified)
	if normal {
		end = io.EOF
	}
	if salvage && !c.isClosed() {
		if lost := c.salvage(quiet, normal); lost != nil {
			end = fmt.Errorf("%w; then %w", c.cleared, lost)
		}
	}
	defer c.lastFrames.end(end)
	return c.closeVC(c.drain)
}

// salvage fills lastFrames, and returns why that is not all that was sent. It
// is patient with late cells only if they can still make the call complete.
func (c *Conn) salvage(quiet time.Duration, patient bool) error {
	buf := make([]byte, math.MaxUint16)
	end := time.Now().Add(salvageTime)
	seen, _ := c.arrivals()
	for silence := time.Duration(0); ; {
		_ = c.vc.SetReadDeadline(time.Now().Add(quietWait)) // if it fails, so does Read
		n, err := c.vc.Read(buf)
		cells, midFrame := c.arrivals()
		switch {
		case c.vcTaken.Load():
			return errors.New("its VC was given to another call before it had fallen quiet")
		case err != nil && !errors.Is(err, os.ErrDeadlineExceeded) && !udp.IsLoss(err):
			return notEOF(err)
		case time.Now().After(end):
			return fmt.Errorf("frames kept coming for %v, and the rest were dropped", salvageTime)
		case err == nil && !c.lastFrames.push(buf[:n]):
			return fmt.Errorf("more than %d MiB of frames were unread, and the rest were dropped", salvageBytes>>20)
		case err == nil || cells != seen:
			if patient && (cells != seen || silence > 0) {
				quiet = lateQuiet
			}
			seen, silence = cells, 0
			continue
		}
		switch silence += quietWait; {
		case silence < quiet || midFrame && patient && silence < midFrameQuiet:
		case midFrame:
			return errors.New("the last frame never arrived whole")
		default:
			return nil
		}
	}
}

func (c *Conn) arrivals() (cells uint64, midFrame bool) {
	if vc, ok := c.vc.(interface{ Arrivals() (uint64, bool) }); ok {
		return vc.Arrivals()
	}
	return 0, false
}
