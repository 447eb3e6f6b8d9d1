package ilmi

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/gosnmp/gosnmp"

	"github.com/atmstack/atmstack/internal/snmp"
	"github.com/atmstack/atmstack/q2931"
)

// A switchRole hands out the prefix, and keeps the addresses of one host.
type switchRole struct {
	*Machine
	table    []q2931.Addr
	due      bool // the prefix is to be sent
	accepted bool // the host has it
	confused bool // the host sent an address without one
}

func (s *switchRole) wanted() []string {
	return []string{upTime, systemID, uniVersion, vpiBits, vciBits}
}

// met goes on with a host of any version: ilmid says 3.0 unless told
// otherwise, whatever its signalling daemon speaks.
func (s *switchRole) met(time.Time) {
	if old := s.peer.oldVersion(); old != "" {
		s.complain(fmt.Errorf("%w: the host %s; calls need it to speak %v", ErrUnsupported, old, s.cfg.Version))
	}
	s.due = true
}

func (s *switchRole) polled(now time.Time) {
	if s.confused && len(s.table) == 0 {
		s.restart(now, ErrRestarted) // ilmid never registers under a prefix that came late
	} else {
		s.due = !s.accepted
	}
}

func (s *switchRole) prefixRow(status int) []binding {
	return []binding{integer(row(prefixStatus, s.cfg.Prefix[:]), status)}
}

func (s *switchRole) advance(now time.Time) {
	if !s.due || s.request != nil {
		return
	}
	s.due = false
	s.ask(now, gosnmp.SetRequest, s.prefixRow(valid), func(_ time.Time, response *gosnmp.SnmpPacket) {
		if s.accepted = response.Error == gosnmp.NoError; !s.accepted {
			s.complain(fmt.Errorf("the far end %w the prefix (%s): it may be a switch too, or not register addresses",
				ErrRefused, snmp.ErrorName(response.Error)))
		}
	})
}

// set changes the table as all of the bindings ask, or not at all.
func (s *switchRole) set(bindings []binding) failure {
	var withdrawn []q2931.Addr
	before := len(s.table)
	for i, b := range bindings {
		addr, value, status := s.check(b)
		switch {
		case status != gosnmp.NoError:
		case value == valid:
			status = s.add(addr)
		case value == invalid:
			withdrawn = append(withdrawn, addr)
		}
		if status != gosnmp.NoError {
			s.remove(slices.Clone(s.table[before:]), fmt.Errorf("the rest of the request was %w", ErrRefused))
			return failure{status, i + 1}
		}
	}
	s.remove(withdrawn, fmt.Errorf("the host has %w it", ErrWithdrawn))
	return failure{}
}

// check reads one binding of a Set. A scope gives a value of zero, since it
// means nothing without PNNI.
func (s *switchRole) check(b binding) (addr q2931.Addr, value int64, status gosnmp.SNMPError) {
	value, _ = number(b)
	if _, isScope := indexIn(addressScope, b.Name); isScope && value >= 1 && value <= widestScope {
		return addr, 0, gosnmp.NoError
	}
	index, ok := indexIn(addressStatus, b.Name)
	switch {
	case !ok:
		return addr, 0, gosnmp.NoSuchName
	case len(index) != q2931.NSAPSize:
		s.confused = s.confused || index == nil
		s.complain(fmt.Errorf("%w an address that is not 20 bytes long", ErrRefused))
		return addr, 0, gosnmp.NoSuchName
	case value != valid && value != invalid:
		return addr, 0, gosnmp.BadValue
	case value == valid && !bytes.HasPrefix(index, s.cfg.Prefix[:]):
		s.complain(fmt.Errorf("%w the address %X: it is not under the prefix %v", ErrRefused, index, s.cfg.Prefix))
		return addr, 0, gosnmp.BadValue
	}
	addr, _ = q2931.AddrFrom([q2931.NSAPSize]byte(index), "") // only an E.164 number can be wrong
	return addr, value, gosnmp.NoError
}

func (s *switchRole) add(addr q2931.Addr) gosnmp.SNMPError {
	switch {
	case slices.Contains(s.table, addr):
	case len(s.table) == MaxAddresses:
		s.complain(fmt.Errorf("%w an address: the host has its limit of %d", ErrRefused, MaxAddresses))
		return gosnmp.GenErr
	case s.cfg.Claim != nil && !s.cfg.Claim(addr):
		s.complain(fmt.Errorf("%w the address %v: another host has it", ErrRefused, addr))
		return gosnmp.BadValue
	default:
		s.table, s.confused = append(s.table, addr), false
		s.emit(Event{Kind: EventRegistered, Addr: addr})
	}
	return gosnmp.NoError
}

func (s *switchRole) remove(addrs []q2931.Addr, why error) {
	for _, addr := range addrs {
		if i := slices.Index(s.table, addr); i >= 0 {
			s.table = slices.Delete(s.table, i, i+1)
			s.emit(Event{Kind: EventUnregistered, Addr: addr, Err: why})
		}
	}
}

func (s *switchRole) forget(why error) {
	s.remove(s.addresses(), why)
	s.due, s.accepted, s.confused = false, false, false
}

// leave does not wait for a Response: a host that misses it notices the silence.
func (s *switchRole) leave(now time.Time) {
	if s.peer != nil {
		s.ask(now, gosnmp.SetRequest, s.prefixRow(invalid), nil)
		s.request = nil
	}
}

func (s *switchRole) rows() (rows []binding) {
	for _, addr := range s.table {
		rows = append(rows, addressRow(addr, valid))
	}
	return rows
}

func (s *switchRole) addresses() []q2931.Addr { return slices.Clone(s.table) }
