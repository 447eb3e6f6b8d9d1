package suite

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/atmstack/atmstack/internal/script"
	"github.com/atmstack/atmstack/q2931"
	"github.com/atmstack/atmstack/sscop"
)

// A fault makes a correct machine look like a faulty one, by changing what it
// sends or what it is given.
type fault func(fromDevice bool, pdu []byte) [][]byte

// edit applies f to the PDUs of one type and direction. f returns false to drop one.
func edit(direction bool, t sscop.Type, f func(*sscop.PDU) bool) fault {
	return func(fromDevice bool, b []byte) [][]byte {
		var p sscop.PDU
		if fromDevice != direction || p.Decode(bytes.Clone(b)) != nil || p.Type != t {
			return [][]byte{b}
		} else if !f(&p) {
			return nil
		}
		return [][]byte{p.Append(nil)}
	}
}

const sends, takes = true, false

func change(direction bool, t sscop.Type, f func(*sscop.PDU)) fault {
	return edit(direction, t, func(p *sscop.PDU) bool { f(p); return true })
}

func never(direction bool, t sscop.Type) fault {
	return edit(direction, t, func(*sscop.PDU) bool { return false })
}

func twice(t sscop.Type) fault {
	return func(fromDevice bool, b []byte) [][]byte {
		if fromDevice && sscop.Type(b[len(b)-4]&0x0f) == t {
			return [][]byte{b, b}
		}
		return [][]byte{b}
	}
}

// rewrite changes the bytes of every PDU in one direction.
func rewrite(direction bool, f func([]byte) []byte) fault {
	return func(fromDevice bool, b []byte) [][]byte {
		if fromDevice == direction && len(b) >= 4 {
			b = f(bytes.Clone(b))
		}
		return [][]byte{b}
	}
}

func setsReserved(t sscop.Type) fault {
	return rewrite(sends, func(b []byte) []byte {
		if sscop.Type(b[len(b)-4]&0x0f) == t {
			b[len(b)-4] |= 0x20
		}
		return b
	})
}

// watching shows every well-formed PDU to f, which returns false to drop it.
func watching(f func(fromDevice bool, p *sscop.PDU) bool) fault {
	return func(fromDevice bool, b []byte) [][]byte {
		var p sscop.PDU
		if p.Decode(bytes.Clone(b)) != nil {
			return [][]byte{b}
		} else if !f(fromDevice, &p) {
			return nil
		}
		return [][]byte{p.Append(nil)}
	}
}

// resending shows f each SD that the device has sent before.
func resending(f func(*sscop.PDU) bool) fault {
	var next sscop.Seq
	return watching(func(fromDevice bool, p *sscop.PDU) bool {
		switch {
		case p.Type == sscop.BGAK || p.Type == sscop.RSAK || p.Type == sscop.ERAK:
			next = 0
		case fromDevice && p.Type == sscop.SD && p.NS < next:
			return f(p)
		case fromDevice && p.Type == sscop.SD:
			next = p.NS + 1
		}
		return true
	})
}

// takesRepeatAsNew gives each request of type t an N(SQ) of its own.
func takesRepeatAsNew(t sscop.Type) fault {
	var last, shift uint8
	return watching(func(fromDevice bool, p *sscop.PDU) bool {
		if !fromDevice && p.Type.Has(sscop.FieldNSQ) {
			if p.Type == t && p.NSQ == last {
				shift++
			}
			last, p.NSQ = p.NSQ, p.NSQ+shift
		}
		return true
	})
}

func linkFaults() map[string]fault {
	type pdu = sscop.PDU
	var count uint8
	return map[string]fault{
		"never sends ENDAK":           never(sends, sscop.ENDAK),
		"never sends RSAK":            never(sends, sscop.RSAK),
		"never sends ERAK":            never(sends, sscop.ERAK),
		"never sends USTAT":           never(sends, sscop.USTAT),
		"never sends STAT":            never(sends, sscop.STAT),
		"never sends BGAK":            never(sends, sscop.BGAK),
		"never polls":                 never(sends, sscop.POLL),
		"never starts a recovery":     never(sends, sscop.ER),
		"never sends END":             never(sends, sscop.END),
		"ignores USTAT":               never(takes, sscop.USTAT),
		"ignores ERAK":                never(takes, sscop.ERAK),
		"ignores BGREJ":               never(takes, sscop.BGREJ),
		"ignores ENDAK":               never(takes, sscop.ENDAK),
		"ignores END from SSCOP":      edit(takes, sscop.END, func(p *pdu) bool { return p.Source == sscop.SourceUser }),
		"ignores a BGN with data":     edit(takes, sscop.BGN, func(p *pdu) bool { return len(p.Data) == 0 }),
		"drops padded SDs":            edit(takes, sscop.SD, func(p *pdu) bool { return len(p.Data)%4 != 2 }),
		"sends USTAT twice":           twice(sscop.USTAT),
		"sends SDs twice":             twice(sscop.SD),
		"sends STAT twice":            twice(sscop.STAT),
		"S bit clear":                 change(sends, sscop.END, func(p *pdu) { p.Source = sscop.SourceUser }),
		"STAT N(PS) one high":         change(sends, sscop.STAT, func(p *pdu) { p.NPS++ }),
		"STAT N(PS) of 16 bits":       change(sends, sscop.STAT, func(p *pdu) { p.NPS &= 0xffff }),
		"STAT N(R) one high":          change(sends, sscop.STAT, func(p *pdu) { p.NR++ }),
		"STAT without its list":       change(sends, sscop.STAT, func(p *pdu) { p.List = nil }),
		"STAT lists one gap":          change(sends, sscop.STAT, func(p *pdu) { p.List = p.List[:min(len(p.List), 3)] }),
		"STAT list always even":       change(sends, sscop.STAT, func(p *pdu) { p.List = p.List[:len(p.List)&^1] }),
		"STAT has no later segment":   edit(sends, sscop.STAT, func(p *pdu) bool { return len(p.List) == 0 || p.List[0] == p.NR }),
		"credit never moves":          change(sends, sscop.STAT, func(p *pdu) { p.NMR = min(p.NMR, 128) }),
		"USTAT gap one long":          change(sends, sscop.USTAT, func(p *pdu) { p.List[1]++ }),
		"USTAT gap from VR(R)":        change(sends, sscop.USTAT, func(p *pdu) { p.List[0] = p.NR }),
		"USTAT N(R) always 0":         change(sends, sscop.USTAT, func(p *pdu) { p.NR = 0 }),
		"USTAT gives no credit":       change(sends, sscop.USTAT, func(p *pdu) { p.NMR = 0 }),
		"POLL N(S) one high":          change(sends, sscop.POLL, func(p *pdu) { p.NS++ }),
		"POLL N(PS) stuck":            change(sends, sscop.POLL, func(p *pdu) { p.NPS = 1 }),
		"SDs numbered from 1":         change(sends, sscop.SD, func(p *pdu) { p.NS++ }),
		"ER N(SQ) stuck":              change(sends, sscop.ER, func(p *pdu) { p.NSQ = 7 }),
		"ER repeats have new N(SQ)":   change(sends, sscop.ER, func(p *pdu) { count++; p.NSQ = count }),
		"answers RS with ERAK":        change(sends, sscop.RSAK, func(p *pdu) { p.Type = sscop.ERAK }),
		"ignores credit in STAT":      change(takes, sscop.STAT, func(p *pdu) { p.NMR = p.NR + 100 }),
		"ignores credit in USTAT":     change(takes, sscop.USTAT, func(p *pdu) { p.NMR = p.NR + 100 }),
		"ignores credit in BGN":       change(takes, sscop.BGN, func(p *pdu) { p.NMR = 100 }),
		"ignores credit in RS":        change(takes, sscop.RS, func(p *pdu) { p.NMR = 100 }),
		"ignores credit in ERAK":      change(takes, sscop.ERAK, func(p *pdu) { p.NMR = 100 }),
		"ignores STAT lists":          change(takes, sscop.STAT, func(p *pdu) { p.List = nil }),
		"reads one gap of a STAT":     change(takes, sscop.STAT, func(p *pdu) { p.List = p.List[:min(len(p.List), 3)] }),
		"resends one SD of a USTAT":   change(takes, sscop.USTAT, func(p *pdu) { p.List[1] = min(p.List[1], p.List[0]+1) }),
		"takes any N(PS)":             edit(takes, sscop.STAT, func(p *pdu) bool { return p.NPS < 1000 }),
		"takes UD for SD":             change(takes, sscop.UD, func(p *pdu) { p.Type, p.NS = sscop.SD, 1 }),
		"takes SDs beyond its window": change(takes, sscop.SD, func(p *pdu) { p.NS -= p.NS / 128 }),
		"reads 8 bits of N(S)":        change(takes, sscop.SD, func(p *pdu) { p.NS &= 0xff }),
		"reads 16 bits of N(S)":       change(takes, sscop.SD, func(p *pdu) { p.NS &= 0xffff }),
		"sends 8 bits of N(S)":        change(sends, sscop.SD, func(p *pdu) { p.NS &= 0xff }),
		"sends 8 bits of N(R)":        change(sends, sscop.STAT, func(p *pdu) { p.NR &= 0xff }),
		"reads 16 bits of a POLL":     change(takes, sscop.POLL, func(p *pdu) { p.NS &= 0xffff }),
		"reads 16 bits of N(R)":       change(takes, sscop.STAT, func(p *pdu) { p.NR &= 0xffff }),
		"reads 16 bits of N(PS)":      change(takes, sscop.STAT, func(p *pdu) { p.NPS &= 0xffff }),
		"reads 16 bits of N(MR)":      change(takes, sscop.STAT, func(p *pdu) { p.NMR &= 0xffff }),
		"reads 16 bits of an RS":      change(takes, sscop.RS, func(p *pdu) { p.NMR &= 0xffff }),
		"reads 7 bits of N(SQ)":       change(takes, sscop.RS, func(p *pdu) { p.NSQ &= 0x7f }),
		"cuts a long echo short":      change(sends, sscop.SD, func(p *pdu) { p.Data = p.Data[:min(len(p.Data), 256)] }),
		"reserved bit in POLL":        setsReserved(sscop.POLL),
		"reserved bit in SD":          setsReserved(sscop.SD),
		"reserved bit in USTAT":       setsReserved(sscop.USTAT),
		"reserved bit in ER":          setsReserved(sscop.ER),
		"reserved bit in END":         setsReserved(sscop.END),
		"spoils what it echoes":       change(sends, sscop.SD, func(p *pdu) { p.Data = append([]byte{0xff}, p.Data[1:]...) }),
		"never resends":               resending(func(*pdu) bool { return false }),
		"resends the wrong data":      resending(func(p *pdu) bool { p.Data[4]++; return true }),
		"takes a repeated BGN as new": takesRepeatAsNew(sscop.BGN),
		"takes a repeated RS as new":  takesRepeatAsNew(sscop.RS),
		"takes a repeated ER as new":  takesRepeatAsNew(sscop.ER),
		"sets a reserved bit":         rewrite(sends, func(b []byte) []byte { b[len(b)-4] |= 0x20; return b }),
		"states no padding":           rewrite(sends, func(b []byte) []byte { b[len(b)-4] &= 0x3f; return b }),
		"takes any alignment":         rewrite(takes, func(b []byte) []byte { return b[len(b)%4:] }),
		"checks reserved bits": rewrite(takes, func(b []byte) []byte {
			return b[:len(b)-int(b[len(b)-4]>>5&1)]
		}),
		"takes a long POLL": rewrite(takes, func(b []byte) []byte {
			if len(b) == 12 && b[8] == byte(sscop.POLL) {
				return b[4:]
			}
			return b
		}),
		"takes type 0 for BGN": rewrite(takes, func(b []byte) []byte {
			b[len(b)-4] = max(b[len(b)-4], byte(sscop.BGN))
			return b
		}),
	}
}

// message changes the call messages of one type and direction.
func message(direction bool, t q2931.MessageType, f func(*q2931.Message)) fault {
	return change(direction, sscop.SD, func(p *sscop.PDU) {
		if m, err := q2931.Decode(p.Data); err == nil && m.Type == t {
			f(&m)
			p.Data, _ = m.AppendBinary(nil)
		}
	})
}

func callFaults() map[string]fault {
	type msg = q2931.Message
	without := func(v q2931.Value) func(*msg) {
		return func(m *msg) {
			m.Elements = slices.DeleteFunc(m.Elements, func(e q2931.Element) bool { return e.ID == v.ID() })
		}
	}
	with := func(v q2931.Value) func(*msg) {
		return func(m *msg) { without(v)(m); m.Elements = append(m.Elements, q2931.Elements(v)...) }
	}
	unheard := func(m *msg) { m.Ref.Value = 1<<23 - 1 } // the dummy call reference
	return map[string]fault{
		"STATUS always says null":       message(sends, q2931.Status, with(q2931.StateNull)),
		"STATUS always has cause 30":    message(sends, q2931.Status, with(q2931.CauseInfo{Cause: 30})),
		"STATUS has the wrong flag":     message(sends, q2931.Status, func(m *msg) { m.Ref.FromCallee = false }),
		"always clears with cause 31":   message(sends, q2931.ReleaseComplete, with(q2931.CauseInfo{Cause: 31})),
		"names no VC":                   message(sends, q2931.CallProceeding, without(q2931.ConnectionID{})),
		"restart is not told back":      message(sends, q2931.RestartAcknowledge, without(q2931.ConnectionID{})),
		"ignores RELEASE":               message(takes, q2931.Release, unheard),
		"ignores RESTART":               message(takes, q2931.Restart, unheard),
		"ignores STATUS":                message(takes, q2931.Status, unheard),
		"ignores SETUP":                 message(takes, q2931.Setup, unheard),
		"restarts every VC for one":     message(takes, q2931.Restart, func(m *msg) { with(q2931.RestartAll)(m) }),
		"needs no bearer capability":    message(takes, q2931.Setup, with(q2931.BearerCapability{Class: q2931.BearerX})),
		"takes a SETUP with the flag":   message(takes, q2931.Setup, func(m *msg) { m.Ref.FromCallee = false }),
		"answers RELEASE COMPLETE":      message(takes, q2931.ReleaseComplete, func(m *msg) { m.Type = q2931.Release }),
		"clears for an unknown message": message(takes, 0x7a, func(m *msg) { m.Instruction = q2931.ClearCall }),
		"refuses an unknown element": message(takes, q2931.Setup, func(m *msg) {
			for i := range m.Elements {
				m.Elements[i].Instruction = q2931.ClearCall
			}
		}),
	}
}

func wantFailure(t *testing.T, line *script.Virtual, pattern string) {
	t.Helper()
	results, _ := runSuite(t, line, pattern, func(r Result) bool { return r.Verdict == script.Fail })
	if last := results[len(results)-1]; last.Verdict != script.Fail {
		t.Errorf("not found: %v", Count(results))
	} else {
		t.Logf("%s: %s", last.Name, last.Reason())
	}
}

func TestPlantedFaultsAreFound(t *testing.T) {
	for name, f := range linkFaults() {
		t.Run(name, func(t *testing.T) {
			line := echo(t, sscop.Config{})
			line.Alter = f
			wantFailure(t, line, "^sscop")
		})
	}
	for name, f := range callFaults() {
		t.Run(name, func(t *testing.T) {
			line := callee(t, q2931.Config{Side: q2931.Network})
			line.Alter = f
			wantFailure(t, line, "^q2931")
		})
	}
}

func TestTimerFaultsAreFound(t *testing.T) {
	const forever = 1000 * time.Hour
	for name, cfg := range map[string]sscop.Config{
		"no Timer_CC":          {TimerCC: forever},
		"no MaxCC":             {MaxCC: 60000},
		"no Timer_NO-RESPONSE": {TimerNoResponse: forever},
		"no Timer_IDLE":        {TimerIdle: forever},
	} {
		t.Run(name, func(t *testing.T) { wantFailure(t, echo(t, cfg), "^sscop/timers") })
	}
	t.Run("no T313", func(t *testing.T) {
		wantFailure(t, callee(t, q2931.Config{Side: q2931.User, Timers: q2931.Timers{T313: forever}}), "^q2931/timers")
	})
}

func TestAFaultIsFoundOnALineThatLoses(t *testing.T) {
	line, lose, planted := echo(t, sscop.Config{}), lossy(1, 0.005), linkFaults()["USTAT gap one long"]
	line.Delay, line.CellTime = 300*time.Millisecond, cellAt64k
	line.Alter = func(fromDevice bool, b []byte) [][]byte {
		if lose(fromDevice, b) == nil {
			return nil
		}
		return planted(fromDevice, b)
	}
	wantFailure(t, line, "^sscop")
}

func TestADeviceThatDiesEndsTheRun(t *testing.T) {
	line, dead := echo(t, sscop.Config{}), false
	line.Alter = func(_ bool, b []byte) [][]byte {
		if dead = dead || len(b) == 3; dead {
			return nil
		}
		return [][]byte{b}
	}
	cases, _ := builtIn()
	runner := NewRunner(line, DefaultPatience)
	for _, c := range cases {
		if r, err := runner.Run(c); err != nil {
			if !strings.Contains(err.Error(), "stopped answering during or before sscop/malformed/idle/three-bytes") || r.Verdict != script.Inconclusive {
				t.Errorf("got %v, %s", err, r.Text())
			}
			return
		}
	}
	t.Error("the run went on")
}
