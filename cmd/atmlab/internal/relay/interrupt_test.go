package relay

import (
	"io"
	"testing"
	"time"
)

// A terminal's Ctrl-C goes to the whole pipeline, so the producer dies and stdin ends.
func TestCtrlCThatAlsoKillsTheProducerIsNoEndOfInput(t *testing.T) {
	for _, signalLate := range []time.Duration{0, 30 * time.Millisecond} {
		for _, told := range []string{aborted, abortedCall} {
			onLine(t, fast, func(r *rig) {
				out, in := io.Pipe()
				var sender, receiver *command
				if told == aborted {
					receiver, sender = r.listen(file(0)), r.dial(out)
				} else {
					receiver, sender = r.answer(file(0)), r.call(out)
				}
				must(io.WriteString(in, "the first half"))
				time.Sleep(time.Second)
				time.AfterFunc(signalLate, sender.interrupt)
				in.Close()
				sender.ends(unfinished)
				receiver.ends(told)
			})
		}
	}
}

func TestSenderInterruptedWhileDiallingFailsTheListener(t *testing.T) {
	onLine(t, far, func(r *rig) {
		listener, caller := r.listen(file(0)), r.dial(file(20_000))
		time.Sleep(900 * time.Millisecond) // the BGN has arrived, the BGAK has not
		caller.interrupt()
		caller.ends("never sent")
		listener.ends(aborted)
	})
}

func TestCalleeInterruptedWithItsFileUnsentFails(t *testing.T) {
	onLine(t, fast, func(r *rig) {
		callee := r.answer(file(20_000), func(c *Calls) { c.Stay = false })
		time.Sleep(time.Second)
		callee.interrupt()
		callee.ends("not sent")
	})
}

func TestReceiverThatRestartedIsToldThatItMissedTheStart(t *testing.T) {
	onLine(t, fast, func(r *rig) {
		out, in := io.Pipe()
		sender, first := r.listen(out, release), r.dial(file(0), stay)
		must(io.WriteString(in, "the first half"))
		time.Sleep(2 * time.Second) // it is acknowledged
		r.kill(0, first)
		second := r.dial(file(0), stay)
		time.Sleep(time.Second)
		must(io.WriteString(in, "the rest"))
		in.Close()
		sender.ends("in mid-stream")
		second.ends(aborted)
	})
}
