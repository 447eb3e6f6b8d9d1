package cellemu

import (
	"context"
	"errors"
	"net"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/cell"
)

func TestRawCellsBesideFrames(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, q := linkOf(LineConfig{Rate: cell.E1})
		near, far := endpointOn(t, p, EndpointConfig{}), endpointOn(t, q, EndpointConfig{})
		out, in := ok(near.OpenCells(testVC)), ok(far.OpenCells(testVC))
		a, b := ok(near.Open(cell.VC{VCI: 99})), ok(far.Open(cell.VC{VCI: 99}))
		loopback := cell.OAM{VC: testVC, Function: cell.Loopback, Request: true, Location: cell.EndPoint()}.Cell()
		sent, began := slices.Insert(serialCells(3000), 7, loopback), time.Now()
		go putCells(t, out, sent...)
		ok(a.Write(make([]byte, 1000)))
		if wantFrame(t, b, make([]byte, 1000)); time.Since(began) > 30*time.Millisecond {
			t.Errorf("a frame waited %v", time.Since(began))
		}
		if got := takeCells(t, in, len(sent)); !slices.Equal(got, sent) || far.Stats().OAMSent != 0 || far.Stats().AAL5.InProgress != 0 {
			t.Errorf("other cells arrived than were sent; %+v", far.Stats())
		}

		if _, err := near.Open(testVC); !errors.Is(err, ErrVCInUse) || len(near.Conns()) != 1 {
			t.Errorf("opening it for frames too: %v", err)
		}
		if err := out.WriteCells(cellsOfFrame(a.VC(), []byte{1})); err == nil {
			t.Error("another VC's cell was taken")
		}
		putCells(t, out, serialCells(1000)...)
		wantError(t, out.Shutdown(within(t, time.Millisecond)), context.DeadlineExceeded, "cells were not sent")
		in.Close()
		if _, err := in.ReadCells(make([]cell.Cell, 1)); !errors.Is(err, net.ErrClosed) || !errors.Is(out.WriteCells(nil), net.ErrClosed) {
			t.Errorf("after Close: %v", err)
		}
	})
}

func TestUnreadCellsAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, peer := linkOf(LineConfig{})
		c := ok(endpointOn(t, p, EndpointConfig{ReceiveQueue: 10 * cell.Size}).OpenCells(testVC))
		putCells(t, peer, serialCells(25)...)
		synctest.Wait()
		if n := ok(c.ReadCells(make([]cell.Cell, 100))); n != 10 || c.Dropped() != 15 || c.conn.endpoint.unread != 0 {
			t.Errorf("%d cells were kept and %d dropped", n, c.Dropped())
		}
	})
}
