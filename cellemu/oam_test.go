package cellemu

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu/internal/oam"
)

// oamSentTo returns the OAM cells that are waiting at a port.
func oamSentTo(t *testing.T, peer *LinkPort) (sent []cell.OAM) {
	synctest.Wait()
	in := peer.Stats().In
	for _, c := range takeCells(t, peer, int(in.Sent-in.Delivered)) {
		sent = append(sent, ok(c.OAM(cell.UNI)))
	}
	return sent
}

func TestEndpointPing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := connPair(t, LineConfig{Delay: 5 * time.Millisecond}, EndpointConfig{})
		stranger := ok(a.endpoint.Open(cell.VC{VPI: testVC.VPI, VCI: 99}))
		ping := func(c *Conn, cfg PingConfig, answered bool) {
			t.Helper()
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			if rtt, err := c.Ping(ctx, cfg); answered && rtt != 10*time.Millisecond || answered == errors.Is(err, context.DeadlineExceeded) {
				t.Errorf("%v %+v: %v, %v", c.VC(), cfg, rtt, err)
			}
		}
		for _, cfg := range []PingConfig{{}, {Segment: true}, {Path: true}, {Path: true, Segment: true}} {
			ping(a, cfg, true)
			ping(stranger, cfg, cfg.Path)
		}
		ping(a, PingConfig{Location: [16]byte{'s'}}, false)
		b.Close()
		ping(a, PingConfig{Path: true}, false)
		if len(a.endpoint.pings) != 0 {
			t.Error("pings were left behind")
		}
	})
}

func TestEndpointLoopbackInMidFrame(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, peer := connAndPeer(t, EndpointConfig{})
		request := cell.OAM{VC: testVC, Function: cell.Loopback, Request: true, Tag: 7, Location: cell.EndPoint(), Source: [16]byte{1, 2}}
		damaged := request.Cell()
		damaged[20] ^= 1
		putCells(t, peer, slices.Insert(cellsOfFrame(testVC, make([]byte, 100)), 1, damaged, request.Cell())...)
		wantFrame(t, c, make([]byte, 100))
		answer := request
		answer.Request = false
		if got := oamSentTo(t, peer); !slices.Equal(got, []cell.OAM{answer}) || c.endpoint.Stats().OAMDropped != 1 {
			t.Errorf("answered with %+v", got)
		}
	})
}

func TestEndpointAnswersAISWithRDI(t *testing.T) {
	for _, ais := range []cell.OAM{{VC: testVC}, {VC: testVC, Segment: true}, {VC: cell.VC{VPI: testVC.VPI}, Path: true}} {
		synctest.Test(t, func(t *testing.T) {
			var log bytes.Buffer
			c, peer := connAndPeer(t, EndpointConfig{Logger: slog.New(slog.NewTextHandler(&log, nil))})
			rdi := ais
			ais.Function, rdi.Function = cell.AIS, cell.RDI
			for second := range 5 {
				putCells(t, peer, slices.Repeat([]cell.Cell{ais.Cell()}, 50)...)
				if got := oamSentTo(t, peer); !slices.Equal(got, []cell.OAM{rdi}) {
					t.Fatalf("second %d: answered with %+v", second, got)
				}
				time.Sleep(time.Second + time.Millisecond)
			}
			// I.610 lets the alarm go 2.5 ± 0.5 s after the last AIS.
			time.Sleep(time.Second)
			standing := c.Stats().Alarm
			time.Sleep(time.Second)
			if standing != UpstreamFault || c.Stats().Alarm != NoAlarm || strings.Count(log.String(), "\n") != 2 || c.endpoint.oamClock != nil {
				t.Errorf("alarms %v, then %v; logged %s", standing, c.Stats().Alarm, &log)
			}
		})
	}
}

func TestEndpointDataClearsAIS(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, peer := connAndPeer(t, EndpointConfig{})
		data := cellsOfFrame(testVC, []byte{1})[0]
		putCells(t, peer, data, cell.OAM{VC: testVC, Function: cell.AIS}.Cell(), data)
		if time.Sleep(oam.Tick + 1); c.Stats().Alarm != NoAlarm {
			t.Errorf("alarm %v", c.Stats().Alarm)
		}
	})
}

func TestEndpointContinuityCheck(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, q, err := NewLink(LineConfig{Delay: time.Millisecond, Outages: []Outage{{At: 10500 * time.Millisecond, For: 10 * time.Second}}}, LineConfig{})
		cfg := EndpointConfig{ContinuityCheck: true}
		a, b := ok(endpointOn(t, ok(p, err), cfg).Open(testVC)), ok(endpointOn(t, q, cfg).Open(testVC))
		began := time.Now()
		for _, step := range []struct {
			at   time.Duration
			a, b Alarm
		}{
			{13100, NoAlarm, NoAlarm}, // the last cell came at 10 s
			{14100, RemoteDefect, LossOfContinuity},
			{20900, RemoteDefect, LossOfContinuity},
			{21600, RemoteDefect, NoAlarm},
			{24100, NoAlarm, NoAlarm},
		} {
			time.Sleep(time.Until(began.Add(step.at * time.Millisecond)))
			if x, y := a.Stats().Alarm, b.Stats().Alarm; x != step.a || y != step.b {
				t.Errorf("at %v: %v and %v, want %v and %v", time.Since(began), x, y, step.a, step.b)
			}
		}
	})
}

func TestEndpointLoopbackFloodIsBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, peer, err := NewLink(LineConfig{Rate: cell.E1}, LineConfig{})
		c := ok(endpointOn(t, ok(p, err), EndpointConfig{}).Open(testVC))
		flood := slices.Repeat([]cell.Cell{cell.OAM{VC: testVC, Function: cell.Loopback, Request: true}.Cell()}, 10_000)
		putCells(t, peer, flood...)
		synctest.Wait()
		began := time.Now()
		ok(c.Write([]byte("data")))
		c.Close()
		if s := c.endpoint.Stats(); s.OAMSent > 3*maxQueuedOAM || s.OAMSent+s.OAMDropped != 10_000 || time.Since(began) > 200*time.Millisecond {
			t.Errorf("data waited %v; %+v", time.Since(began), s)
		}
	})
}
