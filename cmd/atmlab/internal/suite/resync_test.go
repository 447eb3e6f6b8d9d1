package suite

import (
	"testing"
	"time"

	"github.com/atmstack/atmstack/internal/script"
	"github.com/atmstack/atmstack/q2931"
	"github.com/atmstack/atmstack/sscf"
	"github.com/atmstack/atmstack/sscop"
)

// resyncer returns a line to a device that answers a new BGN on a link that is up
// with a resynchronization. Its call control is behind a second link, which stays up.
func resyncer(t *testing.T) *script.Virtual {
	line, calls := echo(t, sscop.Config{}), callee(t, q2931.Config{})
	outer, inner := line.Device.(*sscf.UNI), echo(t, sscop.Config{}).Device.(*sscf.UNI)
	pass := func(from, to *sscf.UNI) {
		for msg, ok := from.NextMessage(); ok; msg, ok = from.NextMessage() {
			_ = to.Send(msg.Data) // refused only when the link is down
		}
	}
	line.User = func(now time.Time) {
		for e, ok := outer.NextEvent(); ok; e, ok = outer.NextEvent() {
			if e.Kind == sscop.ReleaseIndication && outer.Machine().State() == sscop.DataTransferReady {
				_ = outer.Establish(now) // cannot fail in this state
			}
		}
		for range 4 { // exchanges enough for any answer
			pass(outer, inner)
			for pdu := inner.AppendPDU(now, nil); len(pdu) > 0; pdu = inner.AppendPDU(now, nil) {
				calls.Device.HandlePDU(now, pdu)
			}
			calls.User(now)
			for pdu := calls.Device.AppendPDU(now, nil); len(pdu) > 0; pdu = calls.Device.AppendPDU(now, nil) {
				inner.HandlePDU(now, pdu)
			}
			pass(inner, outer)
		}
	}
	return line
}

func TestResyncing(t *testing.T) {
	results, _ := runSuite(t, resyncer(t), "resyncing", nil)
	wantNoFailure(t, results, len(results))
	for name, f := range map[string]fault{
		"ignores RSAK":          never(takes, sscop.RSAK),
		"ignores a crossing RS": never(takes, sscop.RS),
		"takes ERAK for RSAK":   change(takes, sscop.ERAK, func(p *sscop.PDU) { p.Type = sscop.RSAK }),
	} {
		t.Run(name, func(t *testing.T) {
			line := resyncer(t)
			line.Alter = f
			wantFailure(t, line, "resyncing")
		})
	}
}
