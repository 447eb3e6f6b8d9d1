package bearer

import (
	"testing"
	"testing/synctest"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
)

// Only the signalling class goes ahead of a CBR VC that fills the line.
func TestALinksVCGoesFirstOnTheLine(t *testing.T) {
	own, other, busy := cell.VC{VCI: 100}, cell.VC{VCI: 101}, cell.VC{VCI: 102}
	var unknown capture.Protocol
	for _, c := range []struct {
		protocol capture.Protocol
		vc       cell.VC
		first    bool
	}{{capture.SSCOP, own, true}, {capture.NNI, own, true}, {capture.SSCOP, other, false}, {unknown, own, false}} {
		synctest.Test(t, func(t *testing.T) {
			const rate, frameCells = 1000, 100
			near, far, err := cellemu.NewLink(cellemu.LineConfig{Rate: rate}, cellemu.LineConfig{})
			if err != nil {
				t.Fatal(err)
			}
			defer far.Close()
			e := closedAtEnd(t, func() (*cellemu.Endpoint, error) { return cellemu.NewEndpoint(near, cellemu.EndpointConfig{}) })
			b := Bearer{Spec: Spec{Kind: UDP}, VC: own, Protocol: c.protocol}
			bulk := closedAtEnd(t, func() (*cellemu.Conn, error) { return b.openOn(e, busy) })
			link := closedAtEnd(t, func() (*cellemu.Conn, error) { return b.openOn(e, c.vc) })
			if err := bulk.SetService(cell.Service{Class: cell.CBR}); err != nil {
				t.Fatal(err)
			}
			for _, conn := range []*cellemu.Conn{bulk, link} {
				if _, err := conn.Write(make([]byte, frameCells*48-8)); err != nil {
					t.Fatal(err)
				}
			}
			var order []cell.VC
			for buf := make([]cell.Cell, 1); len(order) < 2*frameCells; {
				if _, err := far.ReadCells(buf); err != nil {
					t.Fatal(err)
				}
				order = append(order, buf[0].Header(cell.UNI).VC)
			}
			if first := order[len(order)-1] == busy; first != c.first {
				t.Errorf("%v on %v: its frame ended before the CBR one: %v", c.protocol, c.vc, first)
			}
		})
	}
}
