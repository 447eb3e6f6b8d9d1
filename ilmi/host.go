package ilmi

import (
	"fmt"
	"slices"
	"time"

	"github.com/gosnmp/gosnmp"

	"github.com/atmstack/atmstack/internal/snmp"
	"github.com/atmstack/atmstack/q2931"
)

// maxPrefixWait bounds the pause between the coldStarts of a host that has no prefix.
const maxPrefixWait = time.Minute

// A hostRole registers one address, under the first prefix that the switch accepts it for.
type hostRole struct {
	*Machine
	prefixes   []Prefix
	registered q2931.Addr
	offered    q2931.Addr // the last that was sent to the switch, which may hold it
	offering   *request
	due        bool  // the address is to be sent
	refusal    error // of the last prefix by this side, or of the address by the switch

	prefixWait time.Duration
	remindAt   time.Time
}

func (h *hostRole) wanted() []string {
	return []string{upTime, systemID, uniVersion, deviceType, vpiBits, vciBits, highestVPI, lowestVCI, registration}
}

// obstacle returns why this peer is of no use, or nil.
func (h *hostRole) obstacle() error {
	switch old := h.peer.oldVersion(); {
	case h.peer.is(deviceType, deviceUser):
		return fmt.Errorf("%w: the far end is a host too, and only a switch hands out a prefix", ErrUnsupported)
	case old != "":
		return fmt.Errorf("%w: the switch %s, and this host needs 3.1 or 4.0", ErrUnsupported, old)
	case h.peer.is(registration, notSupported):
		return fmt.Errorf("%w: the switch says that it does not register addresses on this port", ErrUnsupported)
	}
	return nil
}

func (h *hostRole) met(now time.Time) {
	h.prefixWait, h.remindAt = pollInterval, now.Add(pollInterval)
	if err := h.obstacle(); err != nil {
		h.complain(err)
	}
}

// polled tries a refused address again, or asks again for a prefix in case the
// coldStart was lost. That makes the switch start over, so the pauses grow
// until they outlast the line's delay.
func (h *hostRole) polled(now time.Time) {
	switch {
	case h.obstacle() != nil:
	case len(h.prefixes) > 0:
		h.due = h.due || !h.registered.IsValid()
	case !now.Before(h.remindAt):
		if h.refusal == nil {
			h.complain(ErrNoPrefix)
		}
		h.prefixWait = min(2*h.prefixWait, maxPrefixWait)
		h.remindAt = now.Add(h.prefixWait)
		h.sendColdStart(now)
	}
}

func (h *hostRole) advance(now time.Time) {
	if !h.due || h.request != nil || h.obstacle() != nil || len(h.prefixes) == 0 {
		return
	}
	prefix := h.prefixes[0]
	addr := prefix.Addr(h.cfg.ESI)
	h.due, h.offered = false, addr
	h.ask(now, gosnmp.SetRequest, []binding{addressRow(addr, valid)}, func(_ time.Time, response *gosnmp.SnmpPacket) {
		switch {
		case len(h.prefixes) == 0 || h.prefixes[0] != prefix: // withdrawn meanwhile
		case response.Error != gosnmp.NoError && len(h.prefixes) > 1: // it may be from the switch's last run
			h.unregister(fmt.Errorf("the switch has %w it", ErrRefused))
			h.prefixes, h.due = h.prefixes[1:], true
		case response.Error != gosnmp.NoError:
			err := fmt.Errorf("the switch %w the address %v (%s): another host may have it, or the switch's table may be full",
				ErrRefused, addr, snmp.ErrorName(response.Error))
			h.offered, h.refusal = q2931.Addr{}, err
			h.unregister(err)
			h.complain(err)
		case h.registered != addr:
			h.registered = addr
			h.emit(Event{Kind: EventRegistered, Addr: addr})
		}
	})
	h.offering = h.request
}

func (h *hostRole) set(bindings []binding) failure {
	next := slices.Clone(h.prefixes)
	for i, b := range bindings {
		index, ok := indexIn(prefixStatus, b.Name)
		status, _ := number(b)
		switch {
		case !ok:
			return failure{gosnmp.NoSuchName, i + 1}
		case len(index) != len(Prefix{}) || index[0] == 0:
			h.refusal = fmt.Errorf("%w: the switch's prefix is not the 13 bytes of an NSAP address; native E.164 is not supported", ErrUnsupported)
			h.complain(h.refusal)
			return failure{gosnmp.BadValue, i + 1}
		case status == invalid:
			next = slices.DeleteFunc(next, func(p Prefix) bool { return p == Prefix(index) })
		case status != valid:
			return failure{gosnmp.BadValue, i + 1}
		case slices.Contains(next, Prefix(index)):
		case len(next) == maxPrefixes:
			return failure{gosnmp.GenErr, i + 1}
		default:
			next = append(next, Prefix(index))
		}
	}
	same := len(h.prefixes) > 0 && len(next) > 0 && next[0] == h.prefixes[0]
	if !same {
		h.refusal = nil
		h.unregister(fmt.Errorf("the switch has %w the prefix", ErrWithdrawn))
	}
	// A switch that repeats a prefix may have emptied its table.
	h.prefixes, h.due = next, h.due || !same || h.request == nil || h.request != h.offering
	return failure{}
}

func (h *hostRole) unregister(why error) {
	if h.registered.IsValid() {
		h.emit(Event{Kind: EventUnregistered, Addr: h.registered, Err: why})
		h.registered = q2931.Addr{}
	}
}

func (h *hostRole) forget(why error) {
	h.unregister(why)
	h.prefixes, h.offered, h.due, h.refusal = nil, q2931.Addr{}, false, nil
}

func (h *hostRole) leave(now time.Time) {
	if h.offered.IsValid() && len(h.prefixes) > 0 {
		h.ask(now, gosnmp.SetRequest, []binding{addressRow(h.offered, invalid)}, func(time.Time, *gosnmp.SnmpPacket) {})
	}
}

func (h *hostRole) rows() (rows []binding) {
	for _, p := range h.prefixes {
		rows = append(rows, integer(row(prefixStatus, p[:]), valid))
	}
	return rows
}

func (h *hostRole) addresses() []q2931.Addr {
	if !h.registered.IsValid() {
		return nil
	}
	return []q2931.Addr{h.registered}
}
