package cellemu_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
)

func TestTerminatedVCIsWrittenWhileItsPortIsDown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := cellemu.NewSwitch(cellemu.SwitchConfig{})
		defer s.Close()
		out, far := newLink(cell.Unlimited)
		check(s.AddPort("out", out, cellemu.SwitchPortConfig{Rate: cell.E1}))
		vc := cell.SignallingVC()
		inside, to := must(s.Terminate(cellemu.SwitchVC{Port: "out", VC: vc})), must(newEndpoint(t, far).Open(vc))
		check(s.SetPortDown("out", true))
		go func() {
			_ = inside.WriteCells(must(aal5.AppendCells(nil, aal5.Frame{VC: vc, SDU: make([]byte, 9180)})))
			time.Sleep(2 * time.Second)
			_ = inside.WriteCells(must(aal5.AppendCells(nil, aal5.Frame{VC: vc, SDU: []byte("back")})))
		}()
		time.Sleep(time.Second)
		check(s.SetPortDown("out", false))
		check(to.SetDeadline(time.Now().Add(time.Minute)))
		if n, err := to.Read(make([]byte, 9180)); n != len("back") {
			t.Errorf("once the port was back, Read gave %d, %v", n, err)
		}
	})
}
