//go:build linux

package kerneltest

import (
	"testing"
	"time"

	"github.com/atmstack/atmstack/sscop"
)

// With "-u 3.0", its default, atmsigd puts N(SQ) = 0 in every BGN and ER.
func TestRecoveryOfAtmsigdWhoseNSQIsZero(t *testing.T) {
	adapter, far := plugPort(t)
	var m meddler
	link := newUNILink(t, m.wrap(paths["cells"](t, far)), sscop.Config{})
	daemon := atmsigd{Adapter: adapter, Network: true, UNI: "3.0"}.start(t)
	check(t, link.Accept(patient(t)))
	for range 2 {
		link.exchange(10)
		time.Sleep(time.Second) // atmsigd has polled, and all is acknowledged both ways
		m.out.Store(&meddling{sscop.STAT, func(p *sscop.PDU) { p.NPS += 1000 }})
		link.expectReset(sscop.ErrRecovered)
	}
	link.exchange(10)

	check(t, link.Abort(patient(t)))
	if s := link.Stats(); s.PDUsSent[sscop.END] != 1 || s.PDUsReceived[sscop.ENDAK] != 1 {
		t.Errorf("want one END and its ENDAK: %+v", s)
	}
	link.expectNoErrors(daemon, "R")
}
