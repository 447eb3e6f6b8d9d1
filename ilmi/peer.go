package ilmi

import (
	"bytes"
	"errors"
	"slices"
	"time"

	"github.com/gosnmp/gosnmp"

	"github.com/atmstack/atmstack/q2931"
)

// A peer is the objects that were read from the other side, by name.
type peer map[string]binding

// within returns an integer object if the peer has it and it makes sense.
func (p peer) within(name string, least, most int64) (int64, bool) {
	n, ok := number(p[name])
	return n, ok && least <= n && n <= most
}

func (p peer) is(name string, value int64) bool {
	_, ok := p.within(name, value, value)
	return ok
}

// meet reads the peer's objects.
func (m *Machine) meet(now time.Time) {
	m.peer = nil
	m.read(now, m.role.wanted(), func(now time.Time, p peer) {
		if errors.Is(m.trouble, ErrSilent) || errors.Is(m.trouble, ErrRefused) {
			m.trouble = nil // that may have been another peer
		}
		m.peer, m.terms = p, p.terms(m.cfg)
		m.emit(Event{Kind: EventPeer})
		m.role.met(now)
	})
	m.request.opening = true
}

// read gets those of the named objects that the peer has. One that it lacks
// fails a whole Get, and some peers answer only the first, so what is left
// is then asked for one at a time.
func (m *Machine) read(now time.Time, names []string, done func(time.Time, peer)) {
	got := peer{}
	var get func(now time.Time, these, later []string)
	get = func(now time.Time, these, later []string) {
		var bindings []binding
		for _, name := range these {
			bindings = append(bindings, null(name))
		}
		m.ask(now, gosnmp.GetRequest, bindings, func(now time.Time, response *gosnmp.SnmpPacket) {
			for _, b := range response.Variables {
				if response.Error == gosnmp.NoError && b.Value != nil && slices.Contains(these, b.Name) {
					got[b.Name] = b
				}
			}
			if len(these) > 1 {
				later = slices.DeleteFunc(slices.Clone(these), func(name string) bool { return got[name].Value != nil })
			}
			if len(later) == 0 {
				done(now, got)
			} else {
				get(now, later[:1], later[1:])
			}
		})
	}
	get(now, names, nil)
}

// poll checks that the peer is there, and is the same one.
func (m *Machine) poll(now time.Time) {
	names := []string{upTime}
	if m.peer[systemID].Value != nil {
		names = append(names, systemID)
	}
	m.read(now, names, func(now time.Time, p peer) {
		if m.peer.replacedBy(p) {
			m.restart(now, ErrRestarted)
			return
		}
		m.peer[upTime] = p[upTime]
		m.role.polled(now)
	})
}

func (p peer) replacedBy(next peer) bool {
	before, _ := number(p[upTime])
	after, timed := number(next[upTime])
	oldID, _ := p[systemID].Value.([]byte)
	newID, named := next[systemID].Value.([]byte)
	return timed && after < before || named && !bytes.Equal(oldID, newID)
}

// terms narrows what this side can do to what the peer can.
func (p peer) terms(cfg Config) Terms {
	t := Terms{cfg.Version, cfg.VCs}
	if p.is(uniVersion, uni31) {
		t.Version = q2931.UNI31
	}
	if n, ok := p.within(vpiBits, 0, maxVPIBits); ok {
		t.VCs.MaxVPI = min(t.VCs.MaxVPI, uint16(1<<n-1))
	}
	if n, ok := p.within(highestVPI, 0, 1<<maxVPIBits-1); ok {
		t.VCs.MaxVPI = min(t.VCs.MaxVPI, uint16(n))
	}
	if n, ok := p.within(vciBits, 1, maxVCIBits); ok {
		t.VCs.LastVCI = min(t.VCs.LastVCI, uint16(int(1)<<n-1))
	}
	if n, ok := p.within(lowestVCI, 0, 1<<maxVCIBits-1); ok {
		t.VCs.FirstVCI = max(t.VCs.FirstVCI, uint16(n))
	}
	return t
}

// oldVersion returns "" if the peer speaks UNI 3.1 or later, and else what it does.
func (p peer) oldVersion() string {
	switch {
	case p.is(uniVersion, uni31), p.is(uniVersion, uni40):
		return ""
	case p.is(uniVersion, uni30):
		return "offers only UNI 3.0"
	case p.is(uniVersion, uni20):
		return "offers only UNI 2.0"
	case p[uniVersion].Value == nil:
		return "gives no UNI version, as those before 3.1 do"
	}
	return "offers no UNI signalling"
}
