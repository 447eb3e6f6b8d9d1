package q2931

import (
	"fmt"
	"slices"
)

// The first octet of a number holds its type and its numbering plan.
const (
	planBits          = 0x0f
	planE164          = 0x01
	planNSAP          = 0x02
	typeInternational = 0x10
)

// A CalledNumber is where a call goes. Of an address with both parts it holds
// the E.164 number; see [Addressing].
type CalledNumber struct{ Addr Addr }

// ID implements [Value].
func (CalledNumber) ID() ElementID { return idCalledNumber }

func (n CalledNumber) String() string { return n.Addr.String() }

func (n CalledNumber) contents() []byte {
	plan, digits := splitNumber(n.Addr)
	return append([]byte{extension | plan}, digits...)
}

func parseCalledNumber(b []byte) (Value, bool) {
	addr, ok := joinNumber(b[0], b[1:])
	return CalledNumber{addr}, ok && addr.IsValid()
}

// A CallingNumber is where a call comes from. Addr is zero if it is withheld.
type CallingNumber struct {
	Addr         Addr
	Presentation uint8 // 0 allowed, 1 restricted, 2 not available
	Screening    uint8 // 0 not checked, 1 checked, 2 checked and wrong, 3 set by the network
}

// ID implements [Value].
func (CallingNumber) ID() ElementID { return idCallingNumber }

func (n CallingNumber) String() string {
	s := n.Addr.String()
	if s == "" {
		s = "none"
	}
	return s + [...]string{"", ", restricted", ", not available", ", reserved presentation"}[n.Presentation&3] +
		[...]string{"", ", verified", ", failed verification", ", set by the network"}[n.Screening&3]
}

func (n CallingNumber) contents() []byte {
	plan, digits := splitNumber(n.Addr)
	if indicators := n.Presentation&3<<5 | n.Screening&3; indicators != 0 {
		return append([]byte{plan, extension | indicators}, digits...)
	}
	return append([]byte{extension | plan}, digits...)
}

func parseCallingNumber(b []byte) (Value, bool) {
	group, digits := cutGroup(b)
	if len(group) == 0 || len(group) > 2 {
		return nil, false
	}
	addr, ok := joinNumber(group[0], digits)
	if len(group) == 2 {
		return CallingNumber{addr, group[1] >> 5 & 3, group[1] & 3}, ok
	}
	return CallingNumber{Addr: addr}, ok
}

func splitNumber(a Addr) (plan byte, digits []byte) {
	switch {
	case a.e164 != "":
		return typeInternational | planE164, []byte(a.e164)
	case a.IsValid():
		return planNSAP, a.nsap[:]
	}
	return 0, nil
}

func joinNumber(plan byte, digits []byte) (a Addr, ok bool) {
	switch {
	case plan&planBits == planE164:
		a, err := AddrFrom([NSAPSize]byte{}, string(digits))
		return a, err == nil
	case plan&planBits == planNSAP && len(digits) == NSAPSize && digits[0] != 0:
		return Addr{nsap: [NSAPSize]byte(digits)}, true
	}
	return Addr{}, len(digits) == 0
}

const subaddressATM = 1

// A CalledSubaddress names the callee within what the called number reaches.
type CalledSubaddress struct {
	Type uint8 // 0 an OSI NSAP, 1 an ATM end system address, 2 user-specified
	Info []byte
}

// A CallingSubaddress names the caller within what the calling number reaches.
type CallingSubaddress CalledSubaddress

// ID implements [Value].
func (CalledSubaddress) ID() ElementID { return idCalledSubaddress }

// ID implements [Value].
func (CallingSubaddress) ID() ElementID { return idCallingSubaddress }

func (s CalledSubaddress) String() string {
	if addr := s.within(Addr{}); addr.IsValid() {
		return addr.String()
	}
	return fmt.Sprintf("type %d, %x", s.Type, s.Info)
}

func (s CallingSubaddress) String() string { return CalledSubaddress(s).String() }

func (s CalledSubaddress) contents() []byte { return append([]byte{extension | s.Type<<4}, s.Info...) }

func (s CallingSubaddress) contents() []byte { return CalledSubaddress(s).contents() }

// within completes a bare E.164 number, if s is an NSAP address.
func (s CalledSubaddress) within(number Addr) Addr {
	if _, private := number.NSAP(); !private && s.Type <= subaddressATM && len(s.Info) == NSAPSize && s.Info[0] != 0 {
		number.nsap = [NSAPSize]byte(s.Info)
	}
	return number
}

func parseSubaddress[T interface {
	CalledSubaddress | CallingSubaddress
	Value
}](b []byte) (Value, bool) {
	return T{Type: b[0] >> 4 & 7, Info: orNil(b[1:])}, len(b) <= 1+NSAPSize
}

// Addressing returns the numbers and subaddresses that a SETUP needs for these
// addresses. from may be zero.
func Addressing(to, from Addr) []Value {
	values := []Value{CalledNumber{to}}
	if nsap, ok := to.NSAP(); ok && to.e164 != "" {
		values = append(values, CalledSubaddress{subaddressATM, nsap[:]})
	}
	if from.IsValid() {
		values = append(values, CallingNumber{Addr: from})
	}
	if nsap, ok := from.NSAP(); ok && from.e164 != "" {
		values = append(values, CallingSubaddress{subaddressATM, nsap[:]})
	}
	return values
}

// Called returns the address that a SETUP is for, or the zero Addr. Of two
// subaddresses it takes the ATM one.
func (m Message) Called() Addr {
	number, _ := Find[CalledNumber](m)
	return m.completions(number.Addr, idCalledSubaddress)[0]
}

// Calling returns the address that a SETUP is from, or the zero Addr.
func (m Message) Calling() Addr {
	number, _ := Find[CallingNumber](m)
	return m.completions(number.Addr, idCallingSubaddress)[0]
}

// completions returns number with each subaddress that fits it, the ATM one
// first, and then by itself.
func (m Message) completions(number Addr, subaddress ElementID) (addrs []Addr) {
	for codeset, e := range codesets(m.Elements) {
		if codeset != 0 || e.ID != subaddress {
			continue
		}
		v, _ := Element{ID: idCalledSubaddress, Contents: e.Contents}.Value() // both kinds have one form
		switch sub, _ := v.(CalledSubaddress); {
		case sub.within(number) == number:
		case sub.Type == subaddressATM:
			addrs = slices.Insert(addrs, 0, sub.within(number))
		default:
			addrs = append(addrs, sub.within(number))
		}
	}
	return append(addrs, number)
}
