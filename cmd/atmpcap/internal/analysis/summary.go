package analysis

import (
	"errors"
	"slices"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/internal/dissect"
)

// A Summary is all that was found in a capture.
type Summary struct {
	Capture  capture.Stats `json:"capture"`
	Start    time.Time     `json:"start,omitzero"`
	Seconds  float64       `json:"seconds"`
	Frames   int64         `json:"frames"`
	Notes    []string      `json:"notes"`
	Circuits []*Circuit    `json:"-"` // WriteJSON adds them as "vcs"
}

// A Circuit is both directions of one VC.
type Circuit struct {
	ID         int             `json:"-"` // in the order of first frames
	Port       capture.Port    `json:"-"` // the even one
	Channel    int             `json:"channel,omitempty"`
	VC         cell.VC         `json:"vc"`
	Protocol   string          `json:"protocol"`
	Directions []*Direction    `json:"directions"`
	Findings   []Finding       `json:"findings"`
	Events     []Finding       `json:"events,omitempty"`
	Calls      []*Call         `json:"calls,omitempty"`
	Outcomes   map[Outcome]int `json:"call_outcomes,omitempty"`

	Marks Trust `json:"-"`

	broken, lastBroken int64 // frames that could not be read, and the number of the latest
	orphans            int64 // calls with an answer to a message that is missing
	rolesHeard         [2]bool
	sides              [2]*Direction
	link               *link
	active             map[callKey]*liveCall
	unfollowed         bool
	omittedEvents      int
	omittedPackets     int // of AAL2, from the counts by CID
	omittedCalls       int
}

// A Direction is what one port sent on a VC.
type Direction struct {
	Port          capture.Port     `json:"port"`
	Frames        int64            `json:"frames"` // undamaged, whether captured whole or in part
	Bytes         int64            `json:"bytes"`
	Cells         int64            `json:"cells"`
	FramesPerSec  float64          `json:"frames_per_second"`
	BitsPerSec    float64          `json:"bits_per_second"`
	CellsPerSec   float64          `json:"cells_per_second"`
	CLP           int64            `json:"clp_frames"`
	Congested     int64            `json:"efci_frames"`
	DynamipsCRC   int64            `json:"dynamips_crc_accepted,omitempty"`
	Errors        int64            `json:"errors"`
	Faults        map[string]int64 `json:"faults,omitempty"`
	OAM           map[string]int64 `json:"oam,omitempty"`
	CIDs          map[uint8]int64  `json:"aal2_packets_by_cid,omitempty"`
	SSCOP         *Sender          `json:"sscop,omitempty"`
	faultExamples []fault
	aal2Bytes     int64 // with their headers
	interleaved   int64
}

// AAL2 packets share cells, so theirs are counted as the fewest that would hold them.
const aal2HeaderSize, aal2Room = 3, cell.PayloadSize - 1

// A fault is the first frame with one kind of error.
type fault struct {
	err      error
	partial  bool
	fragment bool
	frame    int64
}

func (d *Direction) count(f *capture.Frame, err error) {
	switch {
	case f.OAM != nil:
		if d.Cells++; err == nil {
			increment(&d.OAM, f.OAM.Function.String())
		}
	case f.Err != nil && !f.Partial():
		d.Cells += int64(len(f.Data) / cell.PayloadSize)
	default:
		d.Frames++
		d.Bytes += int64(f.Length)
		switch {
		case f.AAL2 != nil:
			d.aal2Bytes += int64(aal2HeaderSize + f.Length)
		case errors.Is(f.Err, capture.ErrFirstCell), errors.Is(f.Err, capture.ErrEndless):
			d.Cells++
		default:
			d.Cells += int64(aal5.CellCount(f.Length))
		}
	}
	d.interleaved += one(f.Interleaved)
	d.CLP += one(f.CLP)
	d.Congested += one(f.Congested)
	d.DynamipsCRC += one(f.DynamipsCRC)
	if err != nil {
		d.Errors += one(!f.Partial() && !f.Fragment())
		if increment(&d.Faults, dissect.FaultName(err)) == 1 {
			d.faultExamples = append(d.faultExamples, fault{err, f.Partial(), f.Fragment(), f.Number})
		}
	}
}

func one(b bool) int64 {
	if b {
		return 1
	}
	return 0
}

func increment[K comparable, N int | int64](m *map[K]N, key K) N {
	if *m == nil {
		*m = map[K]N{}
	}
	(*m)[key]++
	return (*m)[key]
}

func (c *Circuit) finish(seconds float64, line sharing) {
	c.Findings = []Finding{}
	for _, d := range c.sides {
		if d == nil {
			continue
		}
		d.Cells += (d.aal2Bytes + aal2Room - 1) / aal2Room
		if seconds > 0 {
			d.FramesPerSec, d.BitsPerSec, d.CellsPerSec = float64(d.Frames)/seconds, float64(d.Bytes)*8/seconds, float64(d.Cells)/seconds
		}
		c.Directions = append(c.Directions, d)
		c.findDamage(d, line)
	}
	if c.link != nil {
		c.link.finish()
	}
	if line == twoEnds && c.link == nil && len(c.Directions) == 1 {
		c.find(Info, 0, "port %d may hold both directions of this VC, which has no numbers to tell them apart by", c.Directions[0].Port)
	}
	c.findOmissions()
	urgency := map[Level]int{Problem: -2, Warning: -1}
	slices.SortStableFunc(c.Findings, func(a, b Finding) int { return urgency[a.Level] - urgency[b.Level] })
}
