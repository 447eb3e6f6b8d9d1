package usbmodem

import (
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
)

// submitFrame is the host's writes for one frame, of at most 64 cells each.
func submitFrame(firstID uint32, vc cell.VC, size int) (requests []byte) {
	cells, _ := aal5.AppendCells(nil, aal5.Frame{VC: vc, SDU: make([]byte, size)})
	for some := range slices.Chunk(cells, 64) {
		requests = append(requests, header(kindSubmit, firstID, 1, 0, OutEndpoint, 0, uint32(len(some)*cell.Size))...)
		for _, c := range some {
			requests = append(requests, c[:]...)
		}
		firstID++
	}
	return requests
}

func (r *rig) arrived() []cell.Cell {
	synctest.Wait()
	cells := make([]cell.Cell, r.far.Stats().In.Sent-r.far.Stats().In.Delivered)
	for rest := cells; len(rest) > 0; {
		n, _ := r.far.ReadCells(rest)
		rest = rest[n:]
	}
	return cells
}

func TestSignallingPassesALongFrameAndCloseSendsBoth(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, 151)
		r.submit(submitFrame(1, openVC, aal5.MaxSDU), submitFrame(100, cell.SignallingVC(), 8))
		if err := r.Close(); err != nil {
			t.Error(err)
		}
		cells := r.arrived()
		place := slices.IndexFunc(cells, func(c cell.Cell) bool { return c.Header(cell.UNI).VC == cell.SignallingVC() })
		if len(cells) != 1367 || r.Stats().Sent != 1367 || place < 0 || place > 8 {
			t.Errorf("signalling was cell %d of %d", place, len(cells))
		}
	})
}

func TestCloseCountsWhatAFailedCableLost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, 151)
		r.submit(submitFrame(1, openVC, 9180))
		r.cable.Close()
		if err := r.Close(); err == nil || !strings.Contains(err.Error(), "1 frame was not sent") {
			t.Errorf("Close gave %v", err)
		}
	})
}

func TestLoopbackIsAnsweredOnOpenVCs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, cell.Unlimited)
		end, path := cell.EndPoint(), cell.VC{VPI: openVC.VPI}
		for request, answered := range map[cell.OAM]bool{
			{VC: openVC, Location: end}:                      true,
			{VC: openVC, Segment: true}:                      true,
			{VC: path, Path: true, Location: end}:            true,
			{VC: openVC, Location: [16]byte{1}}:              false,
			{VC: cell.VC{VPI: 1, VCI: 33}, Location: end}:    false,
			{VC: cell.VC{VPI: 2}, Path: true, Location: end}: false,
		} {
			request.Function, request.Request, request.Tag = cell.Loopback, true, 7
			if err := r.far.WriteCells([]cell.Cell{request.Cell()}); err != nil {
				t.Fatal(err)
			}
			var want []cell.Cell
			if answer := request; answered {
				answer.Request, answer.Location = false, end
				want = append(want, answer.Cell())
			}
			if got := r.arrived(); !slices.Equal(got, want) {
				t.Errorf("%+v was answered with % x", request, got)
			}
		}
		if s := r.Stats(); s.Received != 6 || s.Loopbacks != 3 || s.Sent != 3 {
			t.Errorf("%+v", s)
		}
	})
}
