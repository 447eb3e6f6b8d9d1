package ilmi

import (
	"time"

	"github.com/gosnmp/gosnmp"
)

const (
	retryInterval = time.Second
	pollInterval  = 5 * time.Second
	silenceLimit  = 4 * pollInterval
)

// A request keeps its identifier when it is repeated, so that the Response to
// any try counts, however long the line's delay.
type request struct {
	packet          *gosnmp.SnmpPacket
	retryAt, giveUp time.Time
	opening         bool // the first since a restart
	done            func(now time.Time, response *gosnmp.SnmpPacket)
}

// ask replaces the pending request.
func (m *Machine) ask(now time.Time, t gosnmp.PDUType, bindings []binding, done func(time.Time, *gosnmp.SnmpPacket)) {
	m.lastID = m.lastID%(1<<31-1) + 1
	m.request = &request{
		packet: &gosnmp.SnmpPacket{PDUType: t, RequestID: m.lastID, Variables: bindings},
		giveUp: now.Add(silenceLimit), done: done,
	}
	m.try(now)
}

func (m *Machine) try(now time.Time) {
	if m.announce {
		m.sendColdStart(now)
	}
	m.request.retryAt = now.Add(retryInterval)
	m.send(m.request.packet)
}

func (m *Machine) sendColdStart(now time.Time) {
	m.send(&gosnmp.SnmpPacket{
		PDUType:   gosnmp.Trap,
		Variables: []binding{{Name: upTime, Type: gosnmp.TimeTicks, Value: m.ticks(now)}},
		SnmpTrap:  gosnmp.SnmpTrap{Enterprise: atmForum, AgentAddress: "0.0.0.0", GenericTrap: coldStart, Timestamp: uint(m.ticks(now))},
	})
}

func (m *Machine) onResponse(now time.Time, p *gosnmp.SnmpPacket) {
	r := m.request
	if r == nil || p.RequestID != r.packet.RequestID {
		return
	}
	m.request, m.announce, m.pollAt = nil, false, now.Add(pollInterval)
	if r.done(now, p); m.running {
		m.role.advance(now)
	}
}

func (m *Machine) expireRequest(now time.Time) {
	switch {
	case now.Before(m.request.giveUp):
		m.try(now)
	case !m.running:
		m.request = nil
	default:
		if len(m.Addresses()) > 0 {
			m.trouble = m.silence() // EventUnregistered tells of it
		}
		m.complain(m.silence())
		m.restart(now, m.silence())
	}
}

// restart begins afresh, and tells the peer to.
func (m *Machine) restart(now time.Time, why error) {
	m.role.forget(why)
	m.announce = true
	m.meet(now)
}

// onColdStart sends no coldStart back: some peers do, and that would never end.
func (m *Machine) onColdStart(now time.Time) {
	m.role.forget(ErrRestarted)
	if m.announce = false; m.request != nil && m.request.opening {
		m.request.giveUp = now.Add(silenceLimit)
		m.try(now)
	} else {
		m.meet(now)
	}
}
