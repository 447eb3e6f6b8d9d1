package q2931

import (
	"slices"
	"time"

	"github.com/atmstack/atmstack/cell"
)

func (m *Machine) available(vc cell.VC) bool {
	restarting := m.restart != nil && m.restart.scope == scope{RestartVC, vc}
	return m.vcs[vc] == nil && !restarting && (m.cfg.Reserved == nil || !m.cfg.Reserved(vc))
}

func (m *Machine) hold(c *Call, vc cell.VC) {
	c.vc = vc
	m.vcs[vc] = c
}

// assignVC gives c the next free VC on a path, among those that suit. It
// returns a cause if there is none.
func (m *Machine) assignVC(c *Call, vpi uint16, suits func(vci uint16) bool) Cause {
	for range int(m.cfg.LastVCI-m.cfg.FirstVCI) + 1 {
		vc := cell.VC{VPI: vpi, VCI: m.nextVCI}
		if m.nextVCI++; vc.VCI == m.cfg.LastVCI {
			m.nextVCI = m.cfg.FirstVCI
		}
		if suits(vc.VCI) && m.available(vc) {
			m.hold(c, vc)
			return 0
		}
	}
	return CauseNoVC
}

// waitForVC queues c for the VC of a call that is being released, if one of
// those is not spoken for.
func (m *Machine) waitForVC(c *Call) bool {
	if len(m.needVC) >= m.vcsBeingReleased() {
		return false
	}
	m.needVC = append(m.needVC, c)
	return true
}

func (m *Machine) vcsBeingReleased() (n int) {
	for _, c := range m.vcs {
		if c.phase >= phaseReleasing {
			n++
		}
	}
	return n
}

// assignFreedVCs lets waiting calls go on, or refuses those that wait in vain.
func (m *Machine) assignFreedVCs(now time.Time) {
	for len(m.needVC) > 0 {
		c := m.needVC[0]
		switch {
		case c.placed() && m.assignVC(c, m.cfg.VPI, anyVCI) == 0:
			m.sendHeld(now, c)
		case !c.placed() && m.chooseVC(now, c, c.held) == 0:
			m.offerHeld(c)
		case m.vcsBeingReleased() > 0:
			return
		default:
			m.clear(now, c, m.cleared(c, CauseNoVC, nil))
		}
		m.stopWaitingForVC(c)
	}
}

func (m *Machine) stopWaitingForVC(c *Call) {
	m.needVC = slices.DeleteFunc(m.needVC, func(other *Call) bool { return other == c })
}

func anyVCI(uint16) bool { return true }

func (m *Machine) vcOf(id ConnectionID) cell.VC {
	if id.VPAssociated {
		id.VC.VPI = m.cfg.VPI
	}
	return id.VC
}

// claimVC gives c the VC that the peer named, or returns why not.
func (m *Machine) claimVC(now time.Time, c *Call, id ConnectionID) Cause {
	vc := m.vcOf(id)
	if id.WholePath || id.AnyVCI || vc.VPI > maxVPI || vc.VCI < firstUserVCI {
		return CauseVCAssignmentFailure
	}
	if old := m.vcs[vc]; old != nil && old.phase == phaseReleased {
		m.completeRelease(now, old) // the peer has not waited for it
	} else if old != nil && old.doubtful && !old.network {
		m.forgotten(now, old) // or the network would not give its VC away
	}
	if !m.available(vc) {
		return CauseVCUnavailable
	}
	m.hold(c, vc)
	return 0
}

// chooseVC finds the VC for a SETUP from the peer, or returns why there is none.
func (m *Machine) chooseVC(now time.Time, c *Call, setup Message) Cause {
	id, named := Find[ConnectionID](setup)
	vc := m.vcOf(id)
	c.tellVC = c.network || id.AnyVCI
	switch {
	case !named && m.cfg.Side == Auto:
		// Two Auto ends may call each other at once. Their addresses decide
		// which takes the odd VCIs and which the even.
		odd := setup.Called().String() < setup.Calling().String()
		if m.assignVC(c, m.cfg.VPI, func(vci uint16) bool { return vci%2 == 1 == odd }) == 0 {
			return 0
		}
		fallthrough
	case !named:
		return m.assignVC(c, m.cfg.VPI, anyVCI)
	case c.network && vc.VPI != m.cfg.VPI, vc.VPI > maxVPI:
		return CauseVCUnavailable
	case id.AnyVCI:
		return m.assignVC(c, vc.VPI, anyVCI)
	case c.network && (vc.VCI < m.cfg.FirstVCI || vc.VCI > m.cfg.LastVCI):
		return CauseVCUnavailable
	}
	return m.claimVC(now, c, id)
}
