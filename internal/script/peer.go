package script

import (
	"bytes"
	"time"
)

const (
	usualWindow = 256
	maxHeld     = 4096 // how far beyond a gap the tester keeps count of SDs
)

// A peer follows the PDUs of both ends, and so knows what a correct peer of the
// device would send.
type peer struct {
	up        bool   // data can flow
	asked     string // the BGN, RS or ER that the device has yet to answer
	sq        int    // of the latest of those
	window    int    // the credit that the tester gives
	vtS, vtPS int
	polledS   int // N(S) of the tester's latest POLL
	vtMS      int // the device's credit

	vrR, vrH     int
	held         map[int]bool
	devicePS     int       // of the device's latest POLL
	unanswered   time.Time // when the oldest POLL with no STAT came
	answeredLate time.Time

	pending pdu // the device's BGN, RS, ER or END, which its Timer_CC repeats
	repeats int
	granted time.Time // when the tester acknowledged that
}

// peerVariables are those that a script can read but not set.
var peerVariables = map[string]func(*attempt) int{
	"now":      func(a *attempt) int { return int(a.Line.Now().Sub(a.began).Milliseconds()) },
	"sq":       func(a *attempt) int { return a.peer.sq },
	"ps":       func(a *attempt) int { return a.peer.vtPS },
	"sent":     func(a *attempt) int { return a.peer.vtS },
	"received": func(a *attempt) int { return a.peer.vrR },
	"limit":    func(a *attempt) int { return a.peer.vtMS },
	"polled":   func(a *attempt) int { return a.peer.devicePS },
	"segment":  func(a *attempt) int { return a.segment },
	"trip":     func(a *attempt) int { return int(a.RoundTrip.Milliseconds()) },
}

var answers = map[string]string{"BGN": "BGAK", "RS": "RSAK", "ER": "ERAK"}

// usual returns the fields of a PDU for which the script gives none.
func (p *peer) usual(name string) map[field]int {
	switch name {
	case "SD":
		return map[field]int{nS: p.vtS}
	case "POLL":
		return map[field]int{nS: p.vtS, nPS: (p.vtPS + 1) & seqMask}
	case "STAT", "USTAT":
		return map[field]int{nPS: p.devicePS, nR: p.vrR, nMR: (p.vrR + p.window) & seqMask}
	}
	return map[field]int{nSQ: p.sq%255 + 1, nMR: p.window} // never 0, which some devices take for "none"
}

// status returns the answer to the device's latest POLL. It names only the first gap.
func (p *peer) status() pdu {
	stat := pdu{name: "STAT", fields: p.usual("STAT")}
	if p.vrH != p.vrR {
		end := p.vrR
		for end != p.vrH && !p.held[end] {
			end = (end + 1) & seqMask
		}
		stat.list = []int{p.vrR, end}
	}
	return stat
}

func (p *peer) begin(credit int) {
	*p = peer{up: true, sq: p.sq, vtPS: p.vtPS, window: p.window, vtMS: credit, held: map[int]bool{}, pending: p.pending, repeats: p.repeats}
}

func (p *peer) sent(now time.Time, d pdu) {
	switch d.name {
	case "BGN", "RS", "ER":
		if d.fields[nSQ] != p.sq || !p.up {
			p.up, p.asked, p.sq = false, d.name, d.fields[nSQ]
		}
	case "BGAK", "RSAK", "ERAK":
		if !p.up && answers[p.pending.name] == d.name {
			p.begin(p.pending.fields[nMR])
			p.granted = now
		}
	case "END", "ENDAK", "BGREJ":
		p.up = false
	case "SD":
		if since(d.fields[nS], p.vtS) < seqMask/2 {
			p.vtS = (d.fields[nS] + 1) & seqMask
		}
	case "POLL":
		p.vtPS, p.polledS = d.fields[nPS], d.fields[nS]
	case "STAT":
		if p.keptWaiting(now) {
			p.answeredLate = now
		}
		p.unanswered = time.Time{}
	}
}

// received reports whether d only repeats the device's request.
func (p *peer) received(now time.Time, d pdu) (repeat bool) {
	if p.pending.name != "" && bytes.Equal(d.wire, p.pending.wire) {
		p.repeats++
		return true
	}
	switch d.name {
	case "", "UD", "MD":
		return false
	case "BGN", "RS", "ER", "END":
		if p.up = false; d.fields[source] == 0 {
			p.pending, p.repeats, p.granted = d, 0, time.Time{}
			return false
		}
	case "BGAK", "RSAK", "ERAK":
		if !p.up && answers[p.asked] == d.name {
			p.begin(d.fields[nMR])
		}
	case "STAT", "USTAT":
		p.vtMS = d.fields[nMR]
	case "POLL":
		if p.devicePS = d.fields[nPS]; p.unanswered.IsZero() {
			p.unanswered = now
		}
		p.extend(d.fields[nS])
	case "SD":
		p.take(d.fields[nS])
	}
	p.pending, p.repeats = pdu{}, 0
	return false
}

func (p *peer) extend(end int) {
	if ahead := since(end, p.vrR); p.up && ahead <= maxHeld && ahead > since(p.vrH, p.vrR) {
		p.vrH = end
	}
}

func (p *peer) take(n int) {
	if !p.up || since(n, p.vrR) >= maxHeld {
		return
	}
	p.extend((n + 1) & seqMask)
	for p.held[n] = true; p.held[p.vrR]; p.vrR = (p.vrR + 1) & seqMask {
		delete(p.held, p.vrR)
	}
}

func (p *peer) keptWaiting(now time.Time) bool {
	const shortestNoResponse = time.Second
	return !p.unanswered.IsZero() && now.Sub(p.unanswered) > shortestNoResponse
}

// mayHaveTimedOut reports whether the device had a right to give up. crossing is
// how long ago an answer may have been sent and still not have reached it.
func (p *peer) mayHaveTimedOut(now time.Time, crossing time.Duration) bool {
	ungranted := p.granted.IsZero() || now.Sub(p.granted) <= crossing
	return p.repeats > 0 && ungranted || p.keptWaiting(now) || now.Sub(p.answeredLate) <= crossing
}
