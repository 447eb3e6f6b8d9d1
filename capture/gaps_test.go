package capture_test

import (
	"bytes"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
)

func after(d time.Duration, packets []packet) []packet {
	packets = slices.Clone(packets)
	for i := range packets {
		packets[i].time = epoch.Add(d)
	}
	return packets
}

func TestOnlyTheEndsOfACaptureCutFrames(t *testing.T) {
	long, other := segment(userVC, make([]byte, 100)), segment(cell.VC{VCI: 99}, poll)
	for name, c := range map[string]struct {
		cells []packet
		want  []error
	}{
		"at the ends":       {slices.Concat(long[1:], long, long[:2]), []error{capture.ErrNoStart, nil, capture.ErrNoEnd}},
		"after a frame":     {slices.Concat(long, long[1:]), []error{nil, aal5.ErrLength}},
		"too many cells":    {slices.Concat(long[:1], long), []error{aal5.ErrLength}},
		"far from the ends": {slices.Concat(after(0, other), after(time.Minute, slices.Concat(long[1:], long[:2])), after(time.Hour, other)), []error{nil, aal5.ErrLength, nil, aal5.ErrUnfinished}},
	} {
		frames := mustRead(t, joined(erf(3, nil, each(c.cells, withoutHEC))))
		sameErrors(t, frames, c.want)
		for i, f := range frames[:min(len(frames), len(c.want))] {
			if _, isFault := c.want[i].(aal5.Fault); f.Damaged() != isFault { //nolint:errorlint // a fragment's error wraps one
				t.Errorf("%s: frame %d has %v, and Damaged is %v", name, f.Number, f.Err, f.Damaged())
			}
		}
	}
}

func TestCellsThatTheCardLostAreNoDamage(t *testing.T) {
	long := segment(userVC, make([]byte, 100))
	records := erf(3, nil, each(slices.Concat(long, long[:2], long, long[1:]), withoutHEC))
	be.PutUint16(records[5].data[12:], 1) // the loss counter
	frames := mustRead(t, joined(records))
	if sameErrors(t, frames, []error{nil, capture.ErrMissedCells, nil, aal5.ErrLength}); len(frames) != 4 || !frames[3].Damaged() {
		t.Errorf("the damage after it is not reported")
	}
}

func TestInterleavingIsToldFromLoss(t *testing.T) {
	long, short := segment(userVC, routed), segment(userVC, poll)
	for want, cells := range map[bool][]packet{
		true:  slices.Concat(short, long[:1], short, long[1:]),
		false: slices.Concat(short, long[:1], short, segment(userVC, bytes.Repeat([]byte{1}, len(routed)))[1:]),
	} {
		frames := mustRead(t, joined(cells))
		if len(frames) != 3 || frames[1].Interleaved != want || frames[2].Interleaved != want || !errors.Is(frames[2].Err, aal5.ErrLength) {
			t.Errorf("interleaved %v: %+v", want, frames)
		}
	}
}

func TestEqualCellsAreNoCopies(t *testing.T) {
	// Each frame has four equal cells in a row.
	cells := slices.Repeat(segment(userVC, make([]byte, 200)), 9)
	for _, file := range [][]byte{
		joined(erf(3, nil, each(cells, withoutHEC))),
		pcap(le, time.Microsecond, 1, each(cells, behind("020000000001 020000000002 0800", inIPv4))),
	} {
		frames, stats, err := read(bytes.NewReader(file), capture.Config{})
		if sameErrors(t, frames, make([]error, 9)); err != nil || stats.Copies != 0 {
			t.Errorf("%v, %+v", err, stats)
		}
	}
}
